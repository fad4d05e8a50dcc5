"""This module leaves a table's subtotals and footer out of its data, and tells the user that it did."""

from dataclasses import replace

import numpy as np

from mixsim.core.errors import InputError
from mixsim.readers.data.footer import count_footer_rows
from mixsim.readers.data.layout import Layout
from mixsim.readers.data.numbers import ParsedColumns
from mixsim.readers.data.subtotals import rows_labelled_as_totals, subtotal_rows


def _remove(layout: Layout, columns: ParsedColumns, rows: list[int]) -> None:
    """Delete rows from both the text and the numbers."""
    layout.remove(rows)
    for position, column in columns.items():
        columns[position] = replace(column, values=np.delete(column.values, rows))


def _remove_last(layout: Layout, columns: ParsedColumns, count: int) -> str:
    """Delete the last `count` rows, and return the start of a sentence that says so."""
    row_count = len(layout.lines)
    first_line = layout.lines[-count]
    _remove(layout, columns, list(range(row_count - count, row_count)))
    return f"Left out the last {count} row(s), from line {first_line}"


def drop_summaries(layout: Layout, columns: ParsedColumns, source: str, footer: int | None) -> list[str]:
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
