"""`replay` draws one replicate's sample directly, and fits every method to it."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mixsim.core.arrays import Ints
from mixsim.core.errors import InputError, suggest
from mixsim.core.levels import matching_levels, require_one_level
from mixsim.engine.design import Cell, Design, Series
from mixsim.engine.tasks import first_error, run_trial, score
from mixsim.measures.base import Samples, Trial
from mixsim.measures.records import DROPPED_ROWS
from mixsim.methods.base import ERROR, FLAGS
from mixsim.plugins.catalogue import Catalogue
from mixsim.plugins.measures import matched_fit
from mixsim.readers.config.document import Document
from mixsim.report.blocks import Block, Paragraph, Report, Table
from mixsim.report.folder import open_folder, run_record
from mixsim.report.notes import Note, NoteKind, Severity
from mixsim.report.ownership import Origin
from mixsim.report.presenter import Printout, deliver
from mixsim.report.text import counted, fixed, level, listed
from mixsim.study.config.design import Study, build_design, study_kind
from mixsim.study.replay.presenter import PRESENTER
from mixsim.study.results.grid import describe

# A level may itself hold commas, so a comma starts a new choice only if `FACTOR=` follows it.
_BETWEEN_CHOICES = re.compile(r",(?=[^,=]+=)")


def _narrow(design: Design, cells: list[Cell], choice: str) -> list[Cell]:
    """Keep the cells that fit one choice, such as n=50."""
    factor, _, text = choice.partition("=")
    factor = factor.strip()
    text = text.strip()
    if factor not in cells[0].factors:
        raise InputError(
            f"--cell {choice}: the design has no such factor. {suggest(factor, cells[0].factors)}"
        )
    meant = matching_levels(text, (cell.factors[factor] for cell in design.cells))
    kept = [cell for cell in cells if cell.factors[factor] in meant]
    if not kept:
        levels = ", ".join(dict.fromkeys(level(cell.factors[factor]) for cell in cells))
        raise InputError(f"--cell {choice}: the design has no such level. Choose from: {levels}.")
    try:
        require_one_level(text, list(dict.fromkeys(cell.factors[factor] for cell in kept)))
    except ValueError as error:
        raise InputError(f"--cell {choice}: {error}") from None
    return kept


def _choice_of(design: Design, cell: Cell) -> str:
    """Write the --cell value that chooses this cell, by the factors that vary in the design."""
    choices = []
    for factor, value in cell.factors.items():
        levels = {str(other.factors[factor]) for other in design.cells}
        if len(levels) > 1:
            choices.append(f"{factor}={level(value)}")
    return ",".join(choices)


def choose_cell(design: Design, flags: tuple[str, ...]) -> Cell:
    """Return the cell that fits every --cell flag. Raise InputError unless there is just one."""
    cells = design.cells
    for flag in flags:
        for choice in _BETWEEN_CHOICES.split(flag):
            cells = _narrow(design, cells, choice)
    if len(cells) > 1:
        example = _choice_of(design, cells[0])
        raise InputError(f"{design.name}: {len(cells)} cells match. Choose one, such as --cell '{example}'.")
    return cells[0]


@dataclass(frozen=True)
class _Replayed:
    """One method's fit to the sample. Its trial holds a block of just one replicate."""

    method: str
    trial: Trial
    scores: dict[str, float]

    @property
    def failed(self) -> bool:
        """Say whether the method raised an error, and so gave no fit."""
        return bool(self.trial.fits.flags[0] & ERROR)

    @property
    def flags(self) -> list[str]:
        """Name the flags that the fit raised."""
        bits = FLAGS | {"error": ERROR}
        return [name for name, bit in bits.items() if self.trial.fits.flags[0] & bit]

    def matched_labels(self) -> Ints:
        """Renumber the fitted clusters as the true ones that they were matched to. Any others come after."""
        labels = self.trial.fits.labels[0]
        matched = self.trial.matching[0].tolist()
        unmatched = [cluster for cluster in range(labels.max() + 1) if cluster not in matched]
        new_numbers = np.argsort(matched + unmatched)
        return np.append(new_numbers, -1)[labels]  # the label -1, for no cluster, picks the appended -1

    def record(self) -> dict[str, Any]:
        """Return the method's entry in fits.json: its scores, flags and parameters."""
        fit = matched_fit(self.trial, 0)
        scores = {name: value for name, value in self.scores.items() if math.isfinite(value)}
        parameters = {name: getattr(fit, name).tolist() for name in ("weights", "means", "covariances")}
        if fit.df is not None:
            parameters["df"] = fit.df.tolist()
        return scores | {"flags": self.flags} | parameters


def _replay(method: str, series: Series, sample: Samples) -> _Replayed:
    trial = run_trial(series, sample)
    scores = score(series, trial)[:, 0].tolist()
    return _Replayed(method, trial, dict(zip(series.columns, scores, strict=True)))


def _report(title: str, fits: list[_Replayed]) -> Report:
    """Show each method's scores, with a note for each error that a method raised."""
    rows = []
    notes = []
    for fit in fits:
        mcr = fixed(fit.scores["mcr"])
        norms = fixed(fit.scores["norms"])
        iterations = fixed(fit.scores["iterations"], 0)
        rows.append([fit.method, mcr, norms, iterations, " ".join(fit.flags)])
        error = first_error(fit.trial)
        if error:
            notes.append(Note(f"{fit.method}: {error}", NoteKind.FIT, Severity.FAILURE, fit.method))
    table = Table(["method", "mcr", "norms", "iterations", "flags"], rows, left=1)
    return Report(title, [table, *_remarks(fits)], notes)


def _remarks(fits: list[_Replayed]) -> list[Block]:
    """Say how background points and dropped rows are counted, where the sample has any."""
    sample = fits[0].trial.samples
    remarks: list[Block] = []
    if sample.scenario.background:
        points = counted(sample.scenario.background, "background point")
        remarks.append(Paragraph(f"The scores leave out {points}. In data.csv their true cluster is 0."))
    dropping = [fit.method for fit in fits if fit.scores.get(DROPPED_ROWS, 0) > 0]
    if dropping:
        rows = counted(int(np.isnan(sample.data[0]).any(axis=0).sum()), "incomplete row")
        remarks.append(
            Paragraph(f"{listed(dropping)} dropped {rows}. A dropped row counts as misclassified.")
        )
    return remarks


def _record(cell: Cell, replicate: int, sample: Samples, fits: list[_Replayed]) -> dict[str, Any]:
    """Build fits.json. A random layout's true parameters are in no config, so they are given here."""
    record = {
        "cell": cell.factors,
        "replicate": replicate,
        "methods": {fit.method: fit.record() for fit in fits},
    }
    if cell.scenario.population.is_random and sample.truth is not None:
        record["truth"] = {name: values[0].tolist() for name, values in sample.truth._asdict().items()}
    return record


def _data_frame(sample: Samples, fits: list[_Replayed]) -> pd.DataFrame:
    """Build data.csv: the variables, the true cluster, and each method's cluster, counted from 1."""
    variables = sample.data[0]
    frame = pd.DataFrame(variables.T, columns=[f"x{number}" for number in range(1, len(variables) + 1)])
    frame["truth"] = sample.labels[0] + 1
    for fit in fits:
        # A method may be labelled x1 or truth, and must not replace that column.
        frame.insert(len(frame.columns), fit.method, fit.matched_labels() + 1, allow_duplicates=True)
    return frame


def _stored_config(design: Study) -> dict[str, Any]:
    config = design.resolved()
    if isinstance(design.config.published, str):  # a replay's folder has no copy of that file
        config["published"] = None
    return config


def replay_replicate(
    document: Document,
    catalogue: Catalogue,
    choices: tuple[str, ...],
    replicate: int,
    out: Path,
    formats: tuple[str, ...],
) -> tuple[Printout, Path]:
    """Rebuild a replicate, counted from 1, in the chosen cell. Return its report and its folder."""
    design = build_design(document, study_kind(document), catalogue)
    cell = choose_cell(design, choices)
    sample = Samples(cell.scenario, replicate - 1, replicate)
    fits = [_replay(method, series, sample) for method, series in cell.series.items()]
    successful = [fit for fit in fits if not fit.failed]
    files = {
        "report.json": _report(f"{design.name}, replicate {replicate} at {describe(cell.factors)}", fits),
        "data.csv": _data_frame(sample, successful),
        "fits.json": _record(cell, replicate, sample, successful),
        "run.json": run_record(_stored_config(design), plugins=design.plugins),
    }
    with open_folder(out / design.name / "replay") as folder:
        return deliver(folder, files, Origin.of("replay", document), PRESENTER, formats), folder.path
