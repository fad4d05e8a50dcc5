"""`darwin` reads a config's data, and applies Symons' analysis under each of its priors."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import plain
from mixsim.methods.partition.model import check_dimension
from mixsim.methods.partition.posterior import analyse, sorted_order
from mixsim.papers.symons import analysis as frames
from mixsim.papers.symons import report
from mixsim.papers.symons.analysis import Analysis
from mixsim.papers.symons.config import DarwinConfig
from mixsim.papers.symons.presenter import PRESENTER
from mixsim.readers.config.document import Document
from mixsim.readers.data.rows import ReadOptions
from mixsim.readers.data.table import read_table
from mixsim.report.blocks import Report
from mixsim.report.folder import open_folder, run_record
from mixsim.report.notes import NoteKind, Severity, notes_of
from mixsim.report.ownership import Origin
from mixsim.report.presenter import Printout, deliver


class Data(NamedTuple):
    """The observations to analyse, from a file or from a list in the config."""

    names: list[str]  # of the variables
    values: Floats  # (rows, p), NaN where missing
    notes: list[str]  # on how the file was read

    @property
    def complete_rows(self) -> Ints:
        """Return the positions of the rows that have no missing value."""
        return np.flatnonzero(~np.isnan(self.values).any(axis=1))


@dataclass(frozen=True)
class DarwinJob:
    """A job is a checked config with its data."""

    name: str
    config: DarwinConfig
    data: Data
    origin: Origin


def _listed_data(rows: list[list[float]]) -> Data:
    """Take the data that the config lists. An empty list counts as no rows of one variable."""
    values = np.array(rows, float)
    if not rows:
        values = values.reshape(0, 1)
    dimensions = values.shape[1]
    if dimensions == 1:
        return Data(["value"], values, notes=[])
    return Data([f"variable {number}" for number in range(1, dimensions + 1)], values, notes=[])


def _read_data(document: Document, config: DarwinConfig) -> Data:
    if not isinstance(config.data, str):
        return _listed_data(config.data)
    path = document.file("data")
    if config.data != "-" and not path.exists():
        raise document.error(("data",), f"there is no file {path}. Give a file, or a list like [1, 2, 3].")
    table = read_table(path, ReadOptions(config.columns, **dict(config.read)))
    if ("data",) in document.from_flags:  # the results then belong to that file, not to the config
        document.identity = table.identity
    return Data(table.names, table.values, table.notes)


def prepare(document: Document) -> DarwinJob:
    """Check a config, read its data, and check that they suit its priors."""
    document.require_study("darwin")
    config = document.validate(DarwinConfig, document.values)
    data = _read_data(document, config)
    points = data.values[data.complete_rows]
    n, p = points.shape
    for position, prior in enumerate(config.priors):
        with document.blame():
            check_dimension(config, prior, p, n, ("priors", position), ("data",))
    if (points == points[0]).all():
        raise document.error(
            ("data",), "all observations are equal, so there is nothing to partition. Check them."
        )
    if config.lowest and max(config.lowest) > n:
        raise document.error(("lowest",), f"there are only {n} observations. Use 0 to {n}.")
    return DarwinJob(document.name, config, data, Origin.of("darwin", document))


def _analyse(config: DarwinConfig, data: Data, jobs: int | None) -> Analysis:
    """Find the posterior under each prior, with the priors in parallel."""
    complete = data.complete_rows
    order = complete[sorted_order(data.values[complete].T)]
    options = {key: getattr(config, key) for key in ("top", "restarts", "sweeps", "exact_up_to", "seed")}
    parallel = joblib.Parallel(jobs or -1, backend="threading")  # -1 means every core
    posteriors = parallel(
        joblib.delayed(analyse)(data.values[order].T, config, prior, **options) for prior in config.priors
    )
    return Analysis(config, data.values, order, posteriors)


def run(job: DarwinJob, out: Path, jobs: int | None, formats: tuple[str, ...]) -> tuple[Printout, list[str]]:
    """Write the job's results, and return its report and the warnings among the report's notes."""
    config = job.config
    analysis = _analyse(config, job.data, jobs)
    warnings = notes_of(job.data.notes, NoteKind.DATA)
    warnings += notes_of(report.prior_warnings(analysis), NoteKind.FIT, Severity.FAILURE)
    notes = report.reading_notes(config) + notes_of(report.method_notes(analysis), NoteKind.RUN)
    notes += warnings + notes_of(config.notes, NoteKind.CONFIG)
    files = {
        "report.json": Report(config.title or job.name, report.report_body(analysis), notes),
        "table.csv": frames.table_frame(analysis),
        "partitions.csv": frames.partitions_frame(analysis),
        "observations.csv": frames.observations_frame(analysis),
        "run.json": run_record(plain(config) | {"study": "darwin"}, columns=job.data.names),
    }
    with open_folder(out / job.name) as folder:
        return deliver(folder, files, job.origin, PRESENTER, formats), [note.text for note in warnings]
