"""Columns of text to numbers."""

import numpy as np

from mixsim.core.errors import InputError, quote
from mixsim.core.values import LARGEST
from mixsim.inputs.data.doubts import first_possible_band, first_possible_thousands
from mixsim.inputs.data.footer import MOST_ROWS, Parsed
from mixsim.inputs.data.layout import Layout
from mixsim.inputs.data.numbers import (
    NO_VALUE,
    first_with_comma,
    is_missing,
    is_number,
    parse_column,
    proven_marks,
    rows_of_two_units,
)
from mixsim.inputs.data.rows import ReadOptions, Rows

_EVIDENCE_CELLS = 5000


def spread_sample(cells: list[str]) -> list[str]:
    return cells[:: max(1, len(cells) // _EVIDENCE_CELLS)]


class Converter:
    """Settles each column's decimal mark: by its own cells, else by the file's, else by the format."""

    def __init__(
        self, layout: Layout, names: list[str], source: str, options: ReadOptions, rows: Rows
    ) -> None:
        self.layout, self.names, self.source = layout, names, source
        self.chosen, self.dash = options.decimal, options.dash
        self.likely, self.typed = rows.likely_decimal, rows.typed
        self.last_lines = list(layout.lines[-MOST_ROWS:])  # before any summary is left out
        self.marks = [proven_marks(spread_sample(cells)) for cells in layout.columns]
        self.marks_in_file = {mark for marks in self.marks for mark in marks}

    def place(self, position: int, row: int) -> str:
        cell, name = quote(self.layout.columns[position][row]), quote(self.names[position])
        return f"{self.source}:{self.layout.lines[row]}: row {row + 1}, column {name}: {cell}"

    def decimal(self, position: int) -> str:
        """Return a column's decimal mark. Raises InputError if nothing settles it."""
        if self.chosen:
            return self.chosen
        if self.marks[position]:
            return self.marks[position][0]
        comma = first_with_comma(self.layout.columns[position])
        if len(self.marks_in_file) == 1 and (comma is not None or self.likely != "."):
            return next(iter(self.marks_in_file))
        if comma is None or self.likely == ",":
            return "." if comma is None else ","
        remedy = "Add --decimal , if the comma is a decimal mark, or --decimal . if it marks thousands."
        raise InputError(f"{self.place(position, comma)} is ambiguous. {remedy}")

    def parse(self, position: int) -> Parsed:
        decimal = self.decimal(position)
        return Parsed(parse_column(self.layout.columns[position], decimal)[0], decimal)

    def _is_settled(self, position: int, mark: str) -> bool:
        """Whether the flag, the format or the other columns show that `mark` is the decimal mark."""
        if self.chosen or (self.typed and mark == "."):
            return True
        others = self.marks[:position] + self.marks[position + 1 :]
        return {other for marks in others for other in marks} == {mark}

    def _refuse_two_readings(self, position: int, column: Parsed) -> None:
        cells, mark = self.layout.columns[position], column.decimal
        row = first_possible_thousands(cells, mark)
        if row is not None and not self._is_settled(position, mark):
            other = {".": ",", ",": "."}[mark]
            raise InputError(
                f"{self.place(position, row)} stands among whole numbers, and is ambiguous. Add --decimal "
                f"{other} if '{mark}' marks thousands, or --decimal {mark} if it is the decimal mark."
            )
        if not self.dash and (row := first_possible_band(cells, column.values)) is not None:
            raise InputError(
                f"{self.place(position, row)} could be a negative number or an open-ended band. Add --dash "
                "minus if it is negative. Otherwise write one number for it, or choose other --columns."
            )

    def check(self, position: int, column: Parsed) -> None:
        """Refuse a column that is to be used, unless each cell is missing or is plainly one number."""
        cells, values = self.layout.columns[position], column.values
        for row in np.flatnonzero(~(np.abs(values) <= LARGEST)).tolist():
            if not is_missing(cells[row]):
                line = self.layout.lines[row]
                closing = sum(last >= line for last in self.last_lines) if line in self.last_lines else 0
                footer = f" If the data end above it, add --footer {closing}." * bool(closing and row)
                if cells[row] == NO_VALUE:
                    raise InputError(
                        f"{self.source}:{line}: column {position + 1} has a formula with no "
                        "stored value. Open "
                        f"the file in a spreadsheet and save it, or choose other --columns.{footer}"
                    )
                remedy = f"Correct it, leave it blank if it is missing, or choose other --columns.{footer}"
                problem = (
                    "has the other decimal mark (see --decimal)"
                    if is_number(cells[row])
                    else "is not a number"
                )
                problem = problem if np.isnan(values[row]) else f"is beyond ±{LARGEST:g}"
                raise InputError(f"{self.place(position, row)} {problem}. {remedy}")
        if clash := rows_of_two_units(cells, values):
            first, row = clash
            raise InputError(
                f"{self.place(position, row)} is not in the units of {quote(cells[first])}. Write "
                "the column in one unit."
            )
        self._refuse_two_readings(position, column)
