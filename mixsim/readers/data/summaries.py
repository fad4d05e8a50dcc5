"""Leave a table's subtotals and footer out of its data, and tell the user that it did."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from mixsim.core.arrays import Bools
from mixsim.core.errors import InputError
from mixsim.readers.data.coincidence import rounding_tolerance
from mixsim.readers.data.footer import MOST_FOOTER_ROWS, count_footer_rows
from mixsim.readers.data.layout import FileLayout
from mixsim.readers.data.numbers import ParsedColumns, last_place
from mixsim.readers.data.row_labels import TOTAL_OR_MEAN


def rows_labelled_as_totals(layout: FileLayout, columns: ParsedColumns) -> list[int]:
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


def _summarises(layout: FileLayout, columns: ParsedColumns, row: int, group: slice | Bools) -> bool:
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


def subtotal_rows(layout: FileLayout, columns: ParsedColumns, labelled: list[int]) -> list[int]:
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


def _remove(layout: FileLayout, columns: ParsedColumns, rows: list[int]) -> None:
    """Delete rows from both the text and the numbers."""
    layout.remove(rows)
    for position, column in columns.items():
        columns[position] = replace(column, values=np.delete(column.values, rows))


def _remove_last(layout: FileLayout, columns: ParsedColumns, count: int) -> str:
    """Delete the last `count` rows, and return the start of a sentence that says so."""
    row_count = len(layout.lines)
    first_line = layout.lines[-count]
    _remove(layout, columns, list(range(row_count - count, row_count)))
    return f"Left out the last {count} row(s), from line {first_line}"


def drop_summaries(layout: FileLayout, columns: ParsedColumns, source: str, footer: int | None) -> list[str]:
    """Remove the summary rows from `layout` and `columns`, and return notes on what was done.

    `footer` is the user's --footer. It gives the number of last rows to remove, and 0 keeps every row.
    """
    if footer == 0:
        return []
    notes = []
    if footer is not None:
        row_count = len(layout.lines)
        if footer >= row_count:
            raise InputError(f"{source}: --footer {footer} leaves none of the {row_count} rows. Lower it.")
        left_out = _remove_last(layout, columns, footer)
        notes.append(f"{left_out}.")

    labelled = rows_labelled_as_totals(layout, columns)
    labelled_lines = {layout.lines[row] for row in labelled}
    subtotals = subtotal_rows(layout, columns, labelled)
    if subtotals:
        notes.append(
            f"Left out {len(subtotals):,} row(s) of totals or means, first on line "
            f"{layout.lines[subtotals[0]]}. --footer 0 keeps them."
        )
        _remove(layout, columns, subtotals)

    if footer is None:
        count = count_footer_rows(layout, columns, source)
        if count:
            left_out = _remove_last(layout, columns, count)
            notes.append(f"{left_out}, which summarise the rows above. --footer 0 keeps them.")

    if labelled_lines and (kept := labelled_lines.intersection(layout.lines)):
        notes.append(
            f"{len(kept):,} row(s) labelled like a total or mean are kept as data, first on line {min(kept)}."
        )
    return notes
