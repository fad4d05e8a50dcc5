"""`readings` runs each reading's studies, and compares their estimates with the printed values."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator, Field

from mixsim.core.values import Settings, as_list, plain
from mixsim.engine.checkpoint import Checkpoint, open_checkpoint
from mixsim.engine.progress import Progress
from mixsim.engine.runner import run as run_design
from mixsim.engine.workers import Workers
from mixsim.papers.qiu_tamhane.readings.report import PRESENTER, best_first, report_body, report_notes, scores
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.bundled import ROOT
from mixsim.readers.config.common import Described
from mixsim.readers.config.document import Document, load
from mixsim.report.blocks import Report
from mixsim.report.folder import open_folder, run_record
from mixsim.report.notes import NoteKind, notes_of
from mixsim.report.ownership import Origin
from mixsim.report.presenter import Printout, deliver
from mixsim.study.config.design import Study, build_design, study_kind
from mixsim.study.estimates import estimates_of
from mixsim.study.verdicts.judging import summary_of

_Configs = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1, max_length=100)]


class Reading(Settings):
    """A reading is one interpretation of a paper, given as the keys that it sets in the paper's configs."""

    configs: _Configs | None = None
    set: dict[str, Any] = {}
    set_table2: dict[str, Any] = {}


class ReadingsConfig(Described):
    """A `readings` config names the readings to compare, and what they have in common."""

    readings: Annotated[dict[str, Reading], Field(min_length=1, max_length=100)]
    configs: _Configs = ["table1", "table2"]  # for a reading that names none
    set: dict[str, Any] = {}  # for every reading


@dataclass(frozen=True)
class ReadingsJob:
    """A job is a checked config, with the studies of each of its readings."""

    document: Document
    config: ReadingsConfig
    catalogue: Catalogue
    studies: dict[str, list[Study]]  # by the name of the reading


def _study_source(document: Document, name: str) -> Path | str:
    """Return the file of this name beside the config. If there is none, the name may be a bundled one."""
    beside = document.folder / name
    if beside.is_file():
        return beside
    return name


def _studies_of(
    document: Document, config: ReadingsConfig, catalogue: Catalogue, name: str, seed: int
) -> list[Study]:
    """Build the studies of the reading `name`. `seed` replaces the seed in each study's own config."""
    reading = config.readings[name]
    place = document.places.get(("readings", name), document.source)
    studies = []
    for number, source in enumerate(reading.configs or config.configs, 1):
        study_document = load(_study_source(document, source), seed=seed)
        changes = config.set | reading.set
        if number == 2:
            changes |= reading.set_table2
        for key, value in changes.items():
            study_document.assign(key, value, place, flag=True)
        study = build_design(study_document, study_kind(study_document), catalogue)
        if not study.printed:
            raise document.error(
                ("readings", name),
                f"{source} has no printed value for these cells and methods. Give it `published`.",
            )
        document.files += study_document.files
        studies.append(study)
    return studies


def prepare(document: Document, catalogue: Catalogue) -> ReadingsJob:
    """Check a config and every study that it names, before any study runs."""
    document.require_study("readings")
    config = document.validate(ReadingsConfig, document.values)
    studies = {name: _studies_of(document, config, catalogue, name, config.seed) for name in config.readings}
    return ReadingsJob(document, config, catalogue, studies)


def _run_study(reading: str, study: Study, checkpoint: Checkpoint, workers: Workers) -> pd.DataFrame:
    """Run one study of a reading, and return its rows of cells.csv, one for each printed value."""
    scored = run_design(study, checkpoint, workers, quiet=True)
    summary = summary_of(estimates_of(study, scored).saved)
    table: int | str = study.name
    if isinstance(study.config.published, int):
        table = study.config.published
    rows = []
    for verdict in summary.verdicts:
        _, method, measure = verdict.key
        check = verdict.check
        factors = summary.levels_in_print(verdict)
        estimate, mcse, _ = summary.estimate_in_print(verdict)
        replicates = sum(summary.estimate(cell, method, measure).replicates for cell in verdict.cells)
        fits = sum(scored.counts[study.cells[cell].series[method].key] for cell in verdict.cells)
        row = {
            "reading": reading,
            "seed": study.config.seed,
            "table": table,
            "eta": factors["eta"],
            "n": factors["n"],
            "method": method,
            "estimate": estimate,
            "mcse": mcse,
            "replicates": replicates,
            "failures": fits - replicates,
            "published": check.published,
            "z": check.z,
            "measure": measure,
            "cell": check.cell,
        }
        rows.append(row | factors)
    return pd.DataFrame(rows)


def _readings_to_repeat(table: pd.DataFrame) -> list[str]:
    """Return the first reading, which is the reference, and the best of the others."""
    names = [table.reading.iloc[0]]
    others = table.iloc[1:]
    if not others.empty:
        names.append(best_first(others).reading.iloc[0])
    return names


def _run_readings(job: ReadingsJob, checkpoint: Checkpoint, workers: Workers) -> pd.DataFrame:
    """Run every reading on the config's seed and two of them on the next seed, and return cells.csv."""
    progress = Progress(job.document.name)
    frames = []
    for number, (name, studies) in enumerate(job.studies.items(), 1):
        progress.say(f"{number} of {len(job.studies)}: {name}")
        frames += [_run_study(name, study, checkpoint, workers) for study in studies]
    for name in _readings_to_repeat(scores(pd.concat(frames))):
        progress.say(f"on a fresh seed: {name}")
        studies = _studies_of(job.document, job.config, job.catalogue, name, job.config.seed + 1)
        frames += [_run_study(name, study, checkpoint, workers) for study in studies]
    return pd.concat(frames, ignore_index=True)


def _name_from_folder(document: Document, name: str, folder: Path) -> str:
    """Name a study so that it is found from `folder`. A bundled study keeps its name."""
    path = Path(_study_source(document, name))
    if not path.is_file() or path.resolve().is_relative_to(ROOT.resolve()):
        return name
    return Path(os.path.relpath(path, folder)).as_posix()


def _stored_config(job: ReadingsJob, folder: Path) -> dict[str, Any]:
    """Return the config for run.json, which must run again from the results folder."""
    values = plain(job.config) | {"study": "readings"}
    for section in (values, *values["readings"].values()):
        if "configs" in section:
            section["configs"] = [
                _name_from_folder(job.document, name, folder) for name in section["configs"]
            ]
    return values


def run(job: ReadingsJob, out: Path, workers: Workers, formats: tuple[str, ...], *, fresh: bool) -> Printout:
    """Run the readings, write their folder, and return their report."""
    with (
        open_folder(out / job.document.name) as folder,
        open_checkpoint(folder.checkpoint, fresh=fresh) as checkpoint,
    ):
        cells = _run_readings(job, checkpoint, workers)
        title = job.config.title or job.document.name
        plugins = [path.name for path in job.catalogue.files]
        files = {
            "report.json": Report(
                title,
                report_body(cells),
                notes_of(report_notes(cells), NoteKind.RUN) + notes_of(job.config.notes, NoteKind.CONFIG),
            ),
            "table.csv": scores(cells),
            "cells.csv": cells,
            "run.json": run_record(_stored_config(job, folder.path), plugins=plugins),
        }
        return deliver(folder, files, Origin.of("readings", job.document), PRESENTER, formats)
