"""Read a small table of words and numbers, as tolerantly as any data file."""

import math
import re
import unicodedata
from pathlib import Path

from mixsim.core.decode import warn_of_guess
from mixsim.core.errors import InputError, quote
from mixsim.core.fractions import fraction_value
from mixsim.readers.data.numbers import OTHER_MARK, is_missing, is_number, parse_column
from mixsim.readers.data.rows import ReadOptions
from mixsim.readers.data.table import read_text_table


class Records:
    """A file's columns by name. `places` holds each row's file and line, for messages.

    With `fractions`, a cell such as 1/3 is read by `numbers`, though it stays text as a factor's level.
    """

    def __init__(self, path: Path, *, fractions: bool = False) -> None:
        table = read_text_table(path, ReadOptions(), fractions=fractions)
        self._fractions = fractions
        self._columns = table.layout.columns
        self._converter = table.converter
        self.source = str(path)
        self.names = table.layout.names
        self.places = [f"{path}:{line}" for line in table.layout.lines]
        if table.guessed_encoding:
            warn_of_guess(self.source)
        for position, name in enumerate(self.names):
            if name and name in self.names[:position]:
                raise InputError(f"{path}: two columns are named {quote(name)}. Keep one.")

    def find(self, *names: str) -> str | None:
        """Return the file's spelling of the first of these names that it has in any case, or None."""
        for name in names:
            for spelling in self.names:
                if spelling.casefold() == name.casefold():
                    return spelling
        return None

    def texts(self, name: str | None) -> list[str]:
        """Return a column's cells with their spacing tidied. Without a name, every cell is blank."""
        if not name:
            return [""] * len(self.places)
        cells = [" ".join(cell.split()) for cell in self._columns[self.names.index(name)]]
        # An accented letter has two encodings that look alike, so each text keeps its first spelling.
        spellings: dict[str, str] = {}
        return [spellings.setdefault(unicodedata.normalize("NFC", cell), cell) for cell in cells]

    def decimal(self, name: str) -> str:
        """Return a column's decimal mark."""
        return self._converter.decimal(self.names.index(name))

    def numbers(self, name: str | None) -> list[float | None]:
        """Return a column's numbers, with None where one is missing. Any other word is refused."""
        if not name:
            return [None] * len(self.places)
        cells = self.texts(name)
        values = parse_column(cells, self.decimal(name)).tolist()
        numbers: list[float | None] = []
        for place, cell, value in zip(self.places, cells, values, strict=True):
            if math.isfinite(value):
                numbers.append(value)
            elif self._fractions and (fraction := fraction_value(cell)) is not None:
                numbers.append(fraction)
            elif is_missing(cell):
                numbers.append(None)
            else:
                raise InputError(
                    f"{place}: {name}: {quote(cell)} is not a number. Write one number, or leave it blank."
                )
        return numbers

    def counts(self, name: str | None) -> list[float | None]:
        """Return a column of counts, as `numbers` does. Refuse 1.000 if the file has both decimal marks."""
        if name and OTHER_MARK[self.decimal(name)] in self._converter.marks_in_file:
            for place, cell in zip(self.places, self.texts(name), strict=True):
                if re.fullmatch(rf"[1-9]\d{{0,2}}[{self.decimal(name)}]000", cell):
                    raise InputError(
                        f"{place}: {name}: {quote(cell)} is ambiguous, because the file uses both decimal "
                        "marks. Write the count with digits only."
                    )
        return self.numbers(name)

    def levels(self, name: str) -> list[str | int | float]:
        """Return a factor's levels as numbers, with "" where missing. If any is a word, all stay text."""
        cells = self.texts(name)
        filled = [cell for cell in cells if not is_missing(cell)]
        if not filled or not all(map(is_number, filled)):
            return list(cells)
        return [_as_level(number) for number in self.numbers(name)]


def _as_level(number: float | None) -> str | int | float:
    if number is None:
        return ""
    if number.is_integer():
        return int(number)
    return number
