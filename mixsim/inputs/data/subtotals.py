"""Totals and means that stand above or among the observations, as a spreadsheet's subtotals do."""

import numpy as np

from mixsim.core.arrays import Bools
from mixsim.inputs.data.footer import MOST_ROWS, Parsed
from mixsim.inputs.data.layout import Layout
from mixsim.inputs.data.numbers import last_place
from mixsim.inputs.data.row_labels import TOTAL_OR_MEAN


def labelled_rows(layout: Layout, columns: dict[int, Parsed]) -> list[int]:
    """Those with such a word in a cell, unless so many have one that it names a kind of observation."""
    rows: set[int] = set()
    for position, cells in enumerate(layout.columns):
        words = (
            {cells[row] for row in np.flatnonzero(np.isnan(columns[position].values))}
            if position in columns
            else set(cells)
        )
        if TOTAL_OR_MEAN.search("\n".join(words).casefold()):
            labels = {word for word in words if TOTAL_OR_MEAN.search(word.casefold())}
            rows |= {row for row, cell in enumerate(cells) if cell in labels}
    return sorted(rows) if 3 * len(rows) <= len(layout.lines) + 1 else []


def _summarises(layout: Layout, columns: dict[int, Parsed], row: int, group: slice | Bools) -> bool:
    filled = {position: column for position, column in columns.items() if np.isfinite(column.values[row])}
    for position, column in filled.items():
        values, own = column.values[group], column.values[row]
        values = values[np.isfinite(values)]
        slack = 0.51 * last_place(layout.columns[position][row], column.decimal) + 1e-12 * abs(own)
        if not values.size or min(abs(values.sum() - own), abs(values.mean() - own)) > slack:
            return False
    return bool(filled)


def subtotal_rows(layout: Layout, columns: dict[int, Parsed], labelled: list[int]) -> list[int]:
    """The labelled rows that are the sum or mean of the run above them, of the run below, or of all others.

    None if they only close the table, which is footer.py's case.
    """
    observed = np.ones(len(layout.lines), bool)
    observed[labelled] = False
    edges = np.flatnonzero(np.diff(observed, prepend=False, append=False)).reshape(-1, 2)
    found, inner = [], False
    for row in labelled:
        after = int(np.searchsorted(edges[:, 0], row))
        above, below = (slice(*edges[i]) if 0 <= i < len(edges) else slice(0, 0) for i in (after - 1, after))
        if any(_summarises(layout, columns, row, group) for group in (above, below, observed)):
            found.append(row)
            inner |= after != 1 or len(layout.lines) - row > MOST_ROWS
    return found if inner else []
