"""`darwin`: Symons' analysis of a config's data under each of its priors."""

from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np

from mixsim.commands.darwin import report
from mixsim.commands.darwin.presenter import PRESENTER
from mixsim.commands.darwin.printed import printed_partitions
from mixsim.core.arrays import Floats
from mixsim.core.values import plain
from mixsim.inputs.config.darwin import DarwinConfig
from mixsim.inputs.config.document import Document
from mixsim.inputs.data.rows import ReadOptions
from mixsim.inputs.data.table import read_table
from mixsim.methods.partition.model import check_dimension
from mixsim.methods.partition.posterior import analyse, sorted_order
from mixsim.outputs.folder import open_folder, run_record
from mixsim.outputs.ownership import Origin
from mixsim.outputs.report import Printout, deliver
from mixsim.outputs.text import page


@dataclass(frozen=True)
class DarwinJob:
    name: str
    config: DarwinConfig
    names: list[str]
    values: Floats  # (rows, p), NaN where missing
    notes: list[str]
    origin: Origin


def _read(document: Document, config: DarwinConfig) -> tuple[list[str], Floats, list[str]]:
    if not isinstance(config.data, str):
        values = np.array(config.data, float).reshape(len(config.data), -1 if config.data else 1)
        return (
            ["value"] if values.shape[1] == 1 else [f"variable {a + 1}" for a in range(values.shape[1])],
            values,
            [],
        )
    path = document.file("data")
    if config.data != "-" and not path.exists():
        raise document.error(("data",), f"there is no file {path}. Give a file, or a list like [1, 2, 3].")
    table = read_table(path, ReadOptions(config.columns, **dict(config.read)))
    if ("data",) in document.from_flags:
        document.identity = table.identity
    return table.names, table.values, table.notes


def prepare(document: Document) -> DarwinJob:
    document.require_study("darwin")
    config = document.validate(DarwinConfig, document.values)
    names, values, notes = _read(document, config)
    points = values[~np.isnan(values).any(axis=1)]
    n, p = points.shape
    for position, prior in enumerate(config.priors):
        with document.blame():
            check_dimension(config, prior, p, n, ("priors", position), ("data",))
    if (points == points[0]).all():
        raise document.error(
            ("data",), "all observations are equal, so there is nothing to partition. Check them."
        )
    if max(config.lowest or [0]) > n:
        raise document.error(("lowest",), f"there are only {n} observations. Use 0 to {n}.")
    return DarwinJob(document.name, config, names, values, notes, Origin.of("darwin", document))


def run(job: DarwinJob, out: Path, jobs: int | None, formats: tuple[str, ...]) -> tuple[Printout, list[str]]:
    """Returns the report and the warnings within it."""
    config, complete = job.config, np.flatnonzero(~np.isnan(job.values).any(axis=1))
    order = complete[sorted_order(job.values[complete].T)]
    options = {key: getattr(config, key) for key in ("top", "restarts", "sweeps", "exact_up_to", "seed")}
    posteriors = joblib.Parallel(jobs or -1, backend="threading")(
        joblib.delayed(analyse)(job.values[order].T, config, prior, **options) for prior in config.priors
    )
    analysis = report.Analysis(config, job.names, job.values, order, posteriors, printed_partitions(config))
    warnings = job.notes + report.prior_warnings(analysis)
    notes = report.method_notes(analysis) + warnings + config.notes
    markdown = page(config.title or job.name, *report.markdown_parts(analysis), notes=notes)
    files = {
        "table.md": markdown,
        "table.csv": report.table_frame(analysis),
        "partitions.csv": report.partitions_frame(analysis),
        "observations.csv": report.observations_frame(analysis),
        "run.json": run_record(plain(config) | {"study": "darwin"}, columns=job.names),
    }
    with open_folder(out / job.name) as folder:
        return deliver(folder, files, job.origin, PRESENTER, formats), warnings
