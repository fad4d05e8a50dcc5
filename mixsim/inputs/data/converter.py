"""Columns of text to numbers."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, quote
from mixsim.core.values import LARGEST
from mixsim.inputs.data.footer import Parsed
from mixsim.inputs.data.layout import Layout
from mixsim.inputs.data.numbers import (
    decimal_evidence,
    is_missing,
    is_number,
    is_plain,
    parse_column,
    sign_of,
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
        self.evidence = [decimal_evidence(spread_sample(cells)) for cells in layout.columns]

    def place(self, position: int, row: int) -> str:
        cell, name = quote(self.layout.columns[position][row]), quote(self.names[position])
        return f"{self.source}:{self.layout.lines[row]}: row {row + 1}, column {name}: {cell}"

    def decimal(self, position: int) -> str:
        own, cells = self.evidence[position], self.layout.columns[position]
        if self.chosen or any(own.values()):
            return self.chosen or max(own, key=lambda mark: own[mark])
        in_file = [mark for mark in own if any(counts[mark] for counts in self.evidence)]
        comma = (
            None
            if is_plain(cells)
            else next((i for i, c in enumerate(cells) if "," in c and is_number(c)), None)
        )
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
        remedy = "Correct it, leave it blank if it is missing, or choose other --columns."
        for row in np.flatnonzero(~(np.abs(values) <= LARGEST)).tolist():
            if not is_missing(cells[row]):
                problem = (
                    "has the other decimal mark (see --decimal)"
                    if is_number(cells[row])
                    else "is not a number"
                )
                problem = problem if np.isnan(values[row]) else f"is beyond ±{LARGEST:g}"
                raise InputError(f"{self.place(position, row)} {problem}. {remedy}")
        if is_plain(cells):
            return
        signs = {sign_of(cells[row]): row for row in np.flatnonzero(np.abs(values) > 0)[::-1].tolist()}
        # Accounts often mark the currency on some rows only. 0.2 beside 20% could be either size.
        if len(signs.keys() - {""} if signs.keys().isdisjoint("%‰") else signs) > 1:
            first, row = sorted(signs.values())[-2:]
            raise InputError(
                f"{self.place(position, row)} is not in the units of {quote(cells[first])}. Write "
                "the column in one unit."
            )
