"""Columns of text to numbers."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, quote
from mixsim.core.values import LARGEST
from mixsim.inputs.data.footer import MOST_ROWS, Parsed
from mixsim.inputs.data.layout import Layout
from mixsim.inputs.data.numbers import (
    NO_VALUE,
    decimal_evidence,
    first_with_comma,
    is_missing,
    is_number,
    parse_column,
    rows_of_two_units,
)

_EVIDENCE_CELLS = 5000


def spread_sample(cells: list[str]) -> list[str]:
    return cells[:: max(1, len(cells) // _EVIDENCE_CELLS)]


class Converter:
    """Settles each column's decimal mark: by its own cells, else by the file's, else by the format."""

    def __init__(
        self, layout: Layout, names: list[str], source: str, chosen: str | None, likely: str | None
    ) -> None:
        self.layout, self.names, self.source, self.chosen, self.likely = layout, names, source, chosen, likely
        self.last_lines = list(layout.lines[-MOST_ROWS:])  # before any summary is left out
        self.evidence = [decimal_evidence(spread_sample(cells)) for cells in layout.columns]

    def place(self, position: int, row: int) -> str:
        cell, name = quote(self.layout.columns[position][row]), quote(self.names[position])
        return f"{self.source}:{self.layout.lines[row]}: row {row + 1}, column {name}: {cell}"

    def decimal(self, position: int) -> str:
        own, cells = self.evidence[position], self.layout.columns[position]
        if self.chosen or any(own.values()):
            return self.chosen or max(own, key=lambda mark: own[mark])
        in_file = [mark for mark in own if any(counts[mark] for counts in self.evidence)]
        comma = first_with_comma(cells)
        if len(in_file) == 1 and (comma is not None or self.likely != "."):
            return in_file[0]
        if comma is None or self.likely == ",":
            return "." if comma is None else ","
        remedy = "Add --decimal , if the comma is a decimal mark, or --decimal . if it marks thousands."
        raise InputError(f"{self.place(position, comma)} is ambiguous. {remedy}")

    def parse(self, position: int) -> Parsed:
        decimal = self.decimal(position)
        return Parsed(parse_column(self.layout.columns[position], decimal)[0], decimal)

    def check(self, position: int, values: Floats) -> None:
        """Refuse a column that is to be used, if a cell of it is neither a number nor missing."""
        cells = self.layout.columns[position]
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
