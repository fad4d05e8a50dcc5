"""`readings`: Qiu & Tamhane's two tables under each way of filling in what the paper leaves unsaid."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mixsim.commands.readings.report import readings_markdown, scores
from mixsim.commands.verify.qiu_tamhane import cell_z
from mixsim.core.values import plain
from mixsim.engine.checkpoint import Checkpoint, open_checkpoint
from mixsim.engine.progress import Progress
from mixsim.engine.runner import run as run_design
from mixsim.engine.summaries import summarise
from mixsim.engine.workers import Workers
from mixsim.inputs.config.document import Document, load
from mixsim.inputs.config.readings import ReadingsConfig
from mixsim.inputs.design import Study, build_design
from mixsim.inputs.printed import printed_error_rates
from mixsim.outputs.folder import open_folder, run_record
from mixsim.outputs.ownership import Origin
from mixsim.outputs.text import page, to_csv


@dataclass(frozen=True)
class ReadingsJob:
    document: Document
    config: ReadingsConfig
    designs: dict[str, list[Study]]


def _designs(document: Document, config: ReadingsConfig, name: str, seed: int) -> list[Study]:
    reading, designs = config.readings[name], []
    place = document.places.get(("readings", name), document.source)
    for table, source in enumerate(reading.configs, 1):
        beside = document.folder / source
        study = load(beside if beside.is_file() else source, seed=seed)
        for key, value in (config.set | reading.set | (reading.set_table2 if table == 2 else {})).items():
            study.assign(key, value, place)
        document.files += study.files
        design = build_design(study, "simulate")
        if design.config.published != table or not printed_error_rates(design):
            problem = f"{source} must be the paper's Table {table}, with methods labelled mm and kmeans"
            raise document.error(("readings", name), f"{problem}. Start from a copy of table{table}.")
        designs.append(design)
    return designs


def prepare(document: Document) -> ReadingsJob:
    document.require_study("readings")
    config = document.validate(ReadingsConfig, document.values)
    designs = {name: _designs(document, config, name, config.seed) for name in config.readings}
    return ReadingsJob(document, config, designs)


def _cells(name: str, design: Study, checkpoint: Checkpoint, workers: Workers) -> pd.DataFrame:
    summary = summarise(run_design(design, checkpoint, workers, quiet=True)).summary
    printed, rows = printed_error_rates(design), []
    for row in summary[summary.measure == "mcr"].to_dict("records"):
        if (published := printed.get((row["eta"], row["n"], row["method"]))) is not None:
            z = cell_z(row["estimate"], row["mcse"], max(row["replicates"], 1), published, row["n"])
            kept = {
                key: row[key] for key in ("eta", "n", "method", "estimate", "mcse", "replicates", "failures")
            }
            where = {"reading": name, "seed": design.config.seed, "table": design.config.published}
            rows.append(where | kept | {"published": published, "z": z})
    return pd.DataFrame(rows)


def run(job: ReadingsJob, out: Path, workers: Workers, *, fresh: bool) -> str:
    """The first reading is the reference. It and the best of the others run again on the next seed."""
    config, progress, frames = job.config, Progress(job.document.name), []
    with (
        open_folder(out / job.document.name) as folder,
        open_checkpoint(folder.checkpoint, fresh=fresh) as saved,
    ):
        for number, (name, designs) in enumerate(job.designs.items(), 1):
            progress.say(f"{number} of {len(job.designs)}: {name}")
            frames += [_cells(name, design, saved, workers) for design in designs]
        ranked = (
            scores(pd.concat(frames)).iloc[1:].sort_values(["cells", "z_squared"], ascending=[False, True])
        )
        for name in [next(iter(job.designs)), *ranked.reading[:1]]:
            progress.say(f"on a fresh seed: {name}")
            again = _designs(job.document, config, name, config.seed + 1)
            frames += [_cells(name, design, saved, workers) for design in again]
        cells = pd.concat(frames, ignore_index=True)
        parts, notes = readings_markdown(cells)
        markdown = page(config.title or job.document.name, *parts, notes=notes + config.notes)
        files = {"table.md": markdown, "table.csv": to_csv(scores(cells)), "cells.csv": to_csv(cells)}
        folder.publish(
            files | {"run.json": run_record(plain(config) | {"study": "readings"})},
            Origin.of("readings", job.document),
        )
    return markdown
