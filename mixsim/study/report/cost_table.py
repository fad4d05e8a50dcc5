"""Build the table of `compare`: time, iterations, Norms and non-convergence, as Yuen lays them out.

Each cell has a row for each of its last ten replicates, and then the sum, the average and its standard error
over all replicates. The column `experiment` names the row.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mixsim.engine.summaries import Scored, measure_values
from mixsim.report.blocks import MARK, Block, Table
from mixsim.report.text import fixed, level
from mixsim.study.report.marks import rounded
from mixsim.study.results.grid import describe, symbol
from mixsim.study.results.records import Estimate, Key
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.checks import DIFFERS

COST_MEASURES = {  # with the header of each
    "seconds": "Time (ms)",
    "iterations": "Iterations",
    "norms": "Norms",
    "not_converged": "N.C.",
}
COST_NOTES = [
    "Norms sums the errors of the means (Euclidean) and covariances (spectral) against each generated "
    "cluster's own. N.C. is 1 for a run that did not converge.",
    "Time is the processor time of the fit alone, without compilation.",
]
_COUNTS = ("iterations", "not_converged")  # whole numbers, which only a method that iterates has
_BRIEF_DECIMALS = {"norms": 4, "iterations": 2, "not_converged": 3, "seconds": 3}
_FULL_NAMES = {
    "norms": "Norms",
    "iterations": "Iterations",
    "not_converged": "Non-convergence",
    "seconds": "Time (ms)",
}
_ROW_NAMES = {"mcse": "standard error", "published": "printed average"}
_REPLICATES_SHOWN = 10


def cost_frame(scored: Scored, estimates: pd.DataFrame, printed: Mapping[Key, float]) -> pd.DataFrame:
    """Return table.csv, indexed by cell. `estimates` is summary.csv, with the same index."""
    cells = range(len(scored.design.cells))
    return pd.concat([_cell_frame(scored, cell, estimates.loc[[cell]], printed) for cell in cells])


def _cell_frame(
    scored: Scored, position: int, estimates: pd.DataFrame, printed: Mapping[Key, float]
) -> pd.DataFrame:
    cell = scored.design.cells[position]
    stop = min(scored.counts[series.key] for series in cell.series.values())
    first = max(stop - _REPLICATES_SHOWN, 0)
    experiments = [*map(str, range(first + 1, stop + 1)), "sum", "average", "mcse"]
    if printed:
        experiments.append("published")

    columns = cell.factors | {"experiment": experiments}
    rows = {(row["method"], row["measure"]): row for row in estimates.to_dict("records")}
    for method, series in cell.series.items():
        last_replicates = measure_values(scored.design, series, scored.between(series, first, stop))
        for measure in COST_MEASURES:
            row = rows[method, measure]
            total = row["estimate"] * row["replicates"]
            if measure in _COUNTS:
                total = np.round(total)
            column = [*last_replicates[measure], total, row["estimate"], row["mcse"]]
            if printed:
                column.append(printed.get(Key(position, method, measure), np.nan))
            columns[f"{method}_{measure}"] = column
    return pd.DataFrame(columns, index=[position] * len(experiments))


def has_printed_row(frame: pd.DataFrame) -> bool:
    """Return whether table.csv is that of `compare` and has a paper's averages."""
    return "experiment" in frame and bool((frame.experiment == "published").any())


def rows_by_cell(summary: StudySummary, frame: pd.DataFrame) -> dict[int, pd.DataFrame]:
    """Split table.csv into the rows of each cell, by the cell's position."""
    positions = [summary.position(row) for row in frame.to_dict("records")]
    return {int(str(position)): rows for position, rows in frame.groupby(positions)}


def experiment_tables(summary: StudySummary, frame: pd.DataFrame, *, by_measure: bool) -> list[Block]:
    """Return the single experiments of each cell, as one wide table or, for a page, one table a measure."""
    blocks: list[Block] = []
    for cell, rows in rows_by_cell(summary, frame).items():
        place = ""
        if len(summary.cells) > 1:
            place = f" at {describe({factor: summary.cells[cell][factor] for factor in summary.varying})}"
        if by_measure:
            for measure, name in _FULL_NAMES.items():
                table = _measure_table(summary, cell, measure, rows)
                blocks.append(replace(table, caption=f"{name} in single experiments{place}", folded=True))
        else:
            caption = f"Time, iterations, Norms and non-convergence in single experiments{place}"
            blocks.append(replace(_full_table(summary, cell, rows), caption=caption, folded=True))
    return blocks


def _measure_table(summary: StudySummary, cell: int, measure: str, rows: pd.DataFrame) -> Table:
    methods = _methods_that_ran(summary, cell)
    names = [_ROW_NAMES.get(experiment, experiment) for experiment in rows.experiment]
    columns = [_column_texts(summary, Key(cell, method, measure), rows) for method in methods]
    return Table(["Experiment", *methods], list(zip(names, *columns, strict=True)), left=1)


def _full_table(summary: StudySummary, cell: int, rows: pd.DataFrame) -> Table:
    """Return the paper's layout, with four columns for each method."""
    header = ["Experiment"]
    lines = [[_ROW_NAMES.get(experiment, experiment)] for experiment in rows.experiment]
    for method in _methods_that_ran(summary, cell):
        first_header, *other_headers = COST_MEASURES.values()
        header += [f"{method}: {first_header}", *other_headers]
        for measure in COST_MEASURES:
            texts = _column_texts(summary, Key(cell, method, measure), rows)
            for line, text in zip(lines, texts, strict=True):
                line.append(text)
    return Table(header, lines, left=1)


def _column_texts(summary: StudySummary, key: Key, rows: pd.DataFrame) -> list[str]:
    applies = _applies(key, rows)
    texts = []
    for experiment, value in zip(rows.experiment, rows[f"{key.method}_{key.measure}"], strict=True):
        if not applies:
            text = "N/A"
        elif key.measure in _COUNTS and experiment not in ("average", "mcse", "published"):
            text = fixed(value, 0)
        else:
            text = fixed(_in_table_units(value, key.measure))
        if experiment == "published":
            text += _mark(summary, key)
        texts.append(text)
    return texts


def averages_table(summary: StudySummary, frame: pd.DataFrame) -> Table:
    """Return a row for each cell and method, with our averages beside the printed ones, times aside."""
    measures_in_print = []
    if has_printed_row(frame):
        measures_in_print = [measure for measure in _BRIEF_DECIMALS if measure != "seconds"]

    header = [*map(symbol, summary.varying), "method"]
    for measure in _BRIEF_DECIMALS:
        header.append(COST_MEASURES[measure])
        if measure in measures_in_print:
            header.append(summary.theirs)

    lines = []
    for cell, rows in rows_by_cell(summary, frame).items():
        printed = rows[rows.experiment == "published"]
        for method in _methods_that_ran(summary, cell):
            line = [*(level(summary.cells[cell][factor]) for factor in summary.varying), method]
            for measure, decimals in _BRIEF_DECIMALS.items():
                key = Key(cell, method, measure)
                line.append(_average_text(summary, key, rows, decimals))
                if measure in measures_in_print:
                    line.append(fixed(printed[f"{method}_{measure}"].iloc[0], decimals) + _mark(summary, key))
            lines.append(line)
    caption = "Average Norms, iterations, share not converged (N.C.) and time"
    return Table(header, lines, left=len(summary.varying) + 1, caption=caption)


def _average_text(summary: StudySummary, key: Key, rows: pd.DataFrame, decimals: int) -> str:
    if not _applies(key, rows):
        return "N/A"
    value, mcse, replicates = summary.estimate(*key)
    average = Estimate(_in_table_units(value, key.measure), _in_table_units(mcse, key.measure), replicates)
    return rounded(average, decimals)


def _methods_that_ran(summary: StudySummary, cell: int) -> list[str]:
    return [method for method in summary.methods if Key(cell, method, "mcr") in summary.estimates]


def _applies(key: Key, rows: pd.DataFrame) -> bool:
    """Return whether the method has this measure. A method whose counts are all zero does not iterate."""
    if key.measure not in _COUNTS:
        return True
    counts = rows[[f"{key.method}_{measure}" for measure in _COUNTS]]
    return bool(counts.fillna(0).to_numpy().any())


def _in_table_units(value: float, measure: str) -> float:
    if measure == "seconds":
        return 1000 * value
    return value


def _mark(summary: StudySummary, key: Key) -> str:
    """Return the mark for a printed value that differs from ours, or "" for any other."""
    if key in summary.in_print and summary.in_print[key].check.verdict == DIFFERS:
        return f" {MARK}"
    return ""
