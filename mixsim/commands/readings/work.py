"""`readings`: a paper's tables under each way of filling in what it leaves unsaid."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim.commands.readings.report import PRESENTER, best_first, readings_markdown, scores
from mixsim.core.values import plain
from mixsim.engine.checkpoint import Checkpoint, open_checkpoint
from mixsim.engine.progress import Progress
from mixsim.engine.runner import run as run_design
from mixsim.engine.summaries import summarise
from mixsim.engine.workers import Workers
from mixsim.inputs.config.bundled import ROOT
from mixsim.inputs.config.document import Document, load
from mixsim.inputs.config.readings import ReadingsConfig
from mixsim.inputs.design import Study, build_design, study_kind
from mixsim.inputs.plugins import Catalogue
from mixsim.outputs.folder import open_folder, run_record
from mixsim.outputs.ownership import Origin
from mixsim.outputs.report import Printout, deliver
from mixsim.outputs.text import page
from mixsim.studies.summary import StudySummary


@dataclass(frozen=True)
class ReadingsJob:
    document: Document
    config: ReadingsConfig
    catalogue: Catalogue
    designs: dict[str, list[Study]]


def _beside(document: Document, name: str) -> Path | str:
    return document.folder / name if (document.folder / name).is_file() else name


def _designs(
    document: Document, config: ReadingsConfig, catalogue: Catalogue, name: str, seed: int
) -> list[Study]:
    reading, designs = config.readings[name], []
    place = document.places.get(("readings", name), document.source)
    for number, source in enumerate(reading.configs or config.configs, 1):
        study = load(_beside(document, source), seed=seed)
        for key, value in (config.set | reading.set | (reading.set_table2 if number == 2 else {})).items():
            study.assign(key, value, place, flag=True)
        design = build_design(study, study_kind(study), catalogue)
        if not design.printed:
            raise document.error(
                ("readings", name),
                f"{source} has no printed value for these cells and methods. Give it `published`.",
            )
        document.files += study.files
        designs.append(design)
    return designs


def prepare(document: Document, catalogue: Catalogue) -> ReadingsJob:
    document.require_study("readings")
    config = document.validate(ReadingsConfig, document.values)
    designs = {name: _designs(document, config, catalogue, name, config.seed) for name in config.readings}
    return ReadingsJob(document, config, catalogue, designs)


def _cells(name: str, design: Study, checkpoint: Checkpoint, workers: Workers) -> pd.DataFrame:
    scored = run_design(design, checkpoint, workers, quiet=True)
    view = StudySummary(design.name, design.resolved(), summarise(scored).summary, design.own_shares)
    view.set_against(design.printed)
    table, rows = design.config.published if isinstance(design.config.published, int) else design.name, []
    for (cell, method, measure), _, check in view.verdicts:
        factors, (estimate, mcse, count) = view.cells[cell], view.figures[cell, method, measure]
        row = {
            "reading": name,
            "seed": design.config.seed,
            "table": table,
            "eta": factors["eta"],
            "n": factors["n"],
            "method": method,
        }
        failures = scored.counts[design.cells[cell].series[method].key] - count
        row |= {"estimate": estimate, "mcse": mcse, "replicates": count, "failures": failures}
        rows.append(
            row
            | {"published": check.published, "z": check.z, "measure": measure, "cell": check.cell}
            | factors
        )
    return pd.DataFrame(rows)


def _stored(job: ReadingsJob, folder: Path) -> dict[str, Any]:
    """The config, with the user's own studies named so that they are found from the results folder."""

    def from_folder(name: str) -> str:
        path = _beside(job.document, name)
        is_own = Path(path).is_file() and not Path(path).resolve().is_relative_to(ROOT.resolve())
        return Path(os.path.relpath(path, folder)).as_posix() if is_own else name

    values = plain(job.config) | {"study": "readings"}
    for holder in (values, *values["readings"].values()):
        holder |= {"configs": list(map(from_folder, holder["configs"]))} if "configs" in holder else {}
    return values


def run(job: ReadingsJob, out: Path, workers: Workers, formats: tuple[str, ...], *, fresh: bool) -> Printout:
    """The first reading is the reference. It and the best of the others run again on the next seed."""
    config, progress, frames = job.config, Progress(job.document.name), []
    with (
        open_folder(out / job.document.name) as folder,
        open_checkpoint(folder.checkpoint, fresh=fresh) as saved,
    ):
        for number, (name, designs) in enumerate(job.designs.items(), 1):
            progress.say(f"{number} of {len(job.designs)}: {name}")
            frames += [_cells(name, design, saved, workers) for design in designs]
        for name in [next(iter(job.designs)), *best_first(scores(pd.concat(frames)).iloc[1:]).reading[:1]]:
            progress.say(f"on a fresh seed: {name}")
            again = _designs(job.document, config, job.catalogue, name, config.seed + 1)
            frames += [_cells(name, design, saved, workers) for design in again]
        cells = pd.concat(frames, ignore_index=True)
        parts, notes = readings_markdown(cells)
        files = {
            "table.md": page(config.title or job.document.name, *parts, notes=notes + config.notes),
            "table.csv": scores(cells),
            "cells.csv": cells,
            "run.json": run_record(
                _stored(job, folder.path), plugins=[path.name for path in job.catalogue.files]
            ),
        }
        return deliver(folder, files, Origin.of("readings", job.document), PRESENTER, formats)
