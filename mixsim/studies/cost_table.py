"""Build the table of `compare`: time, iterations, Norms and non-convergence, as Yuen lays them out.

Each cell has a row for each of its last ten replicates, and then the sum, the average and its standard error
over all replicates. The column `experiment` names the row.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mixsim.engine.summaries import Scored, measure_values
from mixsim.outputs.blocks import MARK, Block, Heading, Table
from mixsim.outputs.text import fixed, with_error
from mixsim.studies.grid import describe
from mixsim.studies.records import Key
from mixsim.studies.summary import StudySummary
from mixsim.verdicts.checks import DIFFERS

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


def cost_tables(summary: StudySummary, frame: pd.DataFrame, *, brief: bool = False) -> list[Block]:
    """Return a table for each cell of table.csv. A `brief` table has one row for each method."""
    blocks: list[Block] = []
    for cell, rows in rows_by_cell(summary, frame).items():
        if len(summary.cells) > 1:
            blocks.append(Heading(describe(summary.cells[cell])))
        if brief:
            blocks.append(_brief_table(summary, cell, rows))
        else:
            blocks.append(_full_table(summary, cell, rows))
    return blocks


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


def _brief_table(summary: StudySummary, cell: int, rows: pd.DataFrame) -> Table:
    """Return a row for each method, with our average beside the printed one. Printed times are left out."""
    printed = rows[rows.experiment == "published"]
    measures_in_print = []
    if not printed.empty:
        measures_in_print = [measure for measure in _BRIEF_DECIMALS if measure != "seconds"]

    header = ["method"]
    for measure in _BRIEF_DECIMALS:
        header.append(COST_MEASURES[measure])
        if measure in measures_in_print:
            header.append("printed")

    lines = []
    for method in _methods_that_ran(summary, cell):
        line = [method]
        for measure, decimals in _BRIEF_DECIMALS.items():
            key = Key(cell, method, measure)
            line.append(_average_text(summary, key, rows, decimals))
            if measure in measures_in_print:
                line.append(fixed(printed[f"{method}_{measure}"].iloc[0], decimals) + _mark(summary, key))
        lines.append(line)
    return Table(header, lines, left=1)


def _average_text(summary: StudySummary, key: Key, rows: pd.DataFrame, decimals: int) -> str:
    if not _applies(key, rows):
        return "N/A"
    estimate = summary.estimate(*key)
    average = _in_table_units(estimate.value, key.measure)
    return with_error(average, _in_table_units(estimate.mcse, key.measure), decimals)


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
