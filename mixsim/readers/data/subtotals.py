"""This module finds totals and means that stand above or among the observations, as subtotals do."""

from bisect import bisect_left

import numpy as np

from mixsim.core.arrays import Bools
from mixsim.readers.data.coincidence import rounding_tolerance
from mixsim.readers.data.footer import MOST_FOOTER_ROWS
from mixsim.readers.data.layout import Layout
from mixsim.readers.data.numbers import ParsedColumns, last_place
from mixsim.readers.data.row_labels import TOTAL_OR_MEAN


def rows_labelled_as_totals(layout: Layout, columns: ParsedColumns) -> list[int]:
    """Return the rows that have a word such as "total" or "mean" in some cell.

    If over a third of the rows have one, the word names a kind of observation, and no row is returned.
    """
    rows: set[int] = set()
    for position, cells in enumerate(layout.columns):
        if position in columns:
            words = {cells[row] for row in np.flatnonzero(np.isnan(columns[position].values))}
        else:
            words = set(cells)
        if TOTAL_OR_MEAN.search("\n".join(words).casefold()):  # one search rules out most columns
            labels = {word for word in words if TOTAL_OR_MEAN.search(word.casefold())}
            rows |= {row for row, cell in enumerate(cells) if cell in labels}
    if 3 * len(rows) > len(layout.lines) + 1:
        return []
    return sorted(rows)


def _summarises(layout: Layout, columns: ParsedColumns, row: int, group: slice | Bools) -> bool:
    """Return whether a row has numbers, and each is the sum or the mean of its column over `group`."""
    filled = {position: column for position, column in columns.items() if np.isfinite(column.values[row])}
    for position, column in filled.items():
        values = column.values[group]
        values = values[np.isfinite(values)]
        if not values.size:
            return False
        value = column.values[row]
        tolerance = rounding_tolerance(value, last_place(layout.columns[position][row], column.decimal))
        if min(abs(values.sum() - value), abs(values.mean() - value)) > tolerance:
            return False
    return bool(filled)


def _runs(is_observation: Bools) -> list[slice]:
    """Return each unbroken run of observations."""
    edges = np.flatnonzero(np.diff(is_observation, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def subtotal_rows(layout: Layout, columns: ParsedColumns, labelled: list[int]) -> list[int]:
    """Return the labelled rows that are the sum or mean of the run above, the run below, or all other rows.

    If all such rows only close the table, none is returned, since footer.py judges those.
    """
    is_observation = np.ones(len(layout.lines), bool)
    is_observation[labelled] = False
    runs = _runs(is_observation)
    found = []
    all_in_footer = True
    for row in labelled:
        runs_above = bisect_left(runs, row, key=lambda run: run.start)
        adjacent_runs = runs[max(runs_above - 1, 0) : runs_above + 1]
        groups: list[slice | Bools] = [*adjacent_runs, is_observation]
        if any(_summarises(layout, columns, row, group) for group in groups):
            found.append(row)
            if runs_above != 1 or len(layout.lines) - row > MOST_FOOTER_ROWS:
                all_in_footer = False
    if all_in_footer:
        return []
    return found
