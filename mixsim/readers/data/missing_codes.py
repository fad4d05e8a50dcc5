"""The values that `--na` declares missing, such as -999 or *.

A code is VALUE for every column, or COLUMN=VALUE for one. Words are replaced as the rows are read, so that
they cannot pass for names or text. Numbers are replaced later, and only among the measurements, so that a
row whose ID is 99 keeps it.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, quote
from mixsim.readers.data.columns import find_column
from mixsim.readers.data.numbers import is_number, parse_column
from mixsim.readers.data.rows import Row

_REPLACEMENT = "NA"


class MissingCode(NamedTuple):
    """A value that means missing."""

    text: str
    column: int | None  # its position in the file, or None for every column


def _code(given: str, names: list[str]) -> MissingCode:
    name, equals, value = given.rpartition("=")
    if equals and name.strip() and value.strip():
        with suppress(InputError):  # with no such column, the whole is the code
            return MissingCode(value.strip(), find_column(name.strip(), names, ""))
    return MissingCode(given.strip(), None)


def _number_in(text: str, decimal: str) -> float:
    """Read a code as a number, with the column's decimal mark if a point will not do. A word gives NaN."""
    for mark in (".", decimal):
        number = float(parse_column([text], mark)[0])
        if not np.isnan(number):
            return number
    return np.nan


class MissingCodes:
    """Replaces the codes in one file, and counts them for the notes."""

    def __init__(self, given: Sequence[str]) -> None:
        self._given = [text for text in dict.fromkeys(given) if text.strip()]  # a blank is missing anyway
        self._words = {text.strip().casefold(): text for text in self._given if not is_number(text.strip())}
        self._words_found = dict.fromkeys(self._given, 0)
        self._found_by_column: dict[str, list[str]] = {text: [] for text in self._given}

    def in_rows(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Return the rows with each word that is a code replaced."""
        if not self._words:
            return rows
        return ((line, list(map(self._replaced, cells))) for line, cells in rows)

    def _replaced(self, cell: str) -> str:
        given = self._words.get(cell.strip().casefold())
        if given is None:
            return cell
        self._words_found[given] += 1
        return _REPLACEMENT

    def in_column(
        self, position: int, names: list[str], cells: list[str], values: Floats, decimal: str
    ) -> None:
        """Replace the codes in both the text and the numbers of one column."""
        for given in self._given:
            code = _code(given, names)
            if code.column not in (None, position):
                continue
            rows = np.flatnonzero(values == _number_in(code.text, decimal)).tolist()
            if code.column is not None and not is_number(code.text):
                rows = [
                    row for row, cell in enumerate(cells) if cell.strip().casefold() == code.text.casefold()
                ]
            values[rows] = np.nan
            for row in rows:
                cells[row] = _REPLACEMENT
            if rows:
                self._found_by_column[given].append(f"{len(rows):,} in {quote(names[position])}")

    def notes(self) -> list[str]:
        """Say how many cells each code made missing."""
        notes = []
        for given in self._given:
            found = ", ".join(self._found_by_column[given])
            if self._words_found[given]:
                found = f"{self._words_found[given]:,}"
            notes.append(f"Cells taken as missing by --na {given}: {found or 'none'}.")
        return notes

    def by_column_name(self, names: list[str]) -> list[str]:
        """Return the codes as a saved fit keeps them, in which a column has its name and not its position."""
        texts = []
        for code in (_code(given, names) for given in self._given):
            if code.column is None:
                texts.append(code.text)
            else:
                texts.append(f"{names[code.column]}={code.text}")
        return texts
