"""A small table of words and numbers, read as tolerantly as any data file."""

import math
from pathlib import Path

from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.decode import warn_of_guess
from mixsim.inputs.data.numbers import is_missing, is_number, parse_column
from mixsim.inputs.data.rows import GUESSED_ENCODING, ReadOptions
from mixsim.inputs.data.table import read_layout


class Records:
    def __init__(self, path: Path) -> None:
        self._layout, self._converter, _ = read_layout(path, ReadOptions())
        self.source, self.names = str(path), self._layout.names
        if GUESSED_ENCODING in self._layout.notes:
            warn_of_guess(self.source)
        self.places = [f"{path}:{line}" for line in self._layout.lines]
        for position, name in enumerate(self.names):
            if name and name in self.names[:position]:
                raise InputError(f"{path}: two columns are named {quote(name)}. Keep one.")

    def find(self, *names: str) -> str | None:
        """The column that has one of these names, in any case."""
        return next((own for name in names for own in self.names if own.casefold() == name.casefold()), None)

    def texts(self, name: str | None) -> list[str]:
        cells = self._layout.columns[self.names.index(name)] if name else [""] * len(self.places)
        return [" ".join(cell.split()) for cell in cells]

    def decimal(self, name: str) -> str:
        return self._converter.decimal(self.names.index(name))

    def numbers(self, name: str | None) -> list[float | None]:
        """None where missing. Any other word is refused."""
        if not name:
            return [None] * len(self.places)
        cells = self.texts(name)
        values = parse_column(cells, self.decimal(name))[0].tolist()
        for place, cell, value in zip(self.places, cells, values, strict=True):
            if not (math.isfinite(value) or is_missing(cell)):
                raise InputError(
                    f"{place}: {name}: {quote(cell)} is not a number. Write one number, or leave it blank."
                )
        return [None if math.isnan(value) else value for value in values]

    def levels(self, name: str) -> list[str | int | float]:
        """Numbers if all are, and otherwise words. Blank where missing."""
        cells = self.texts(name)
        if not all(is_number(cell) or is_missing(cell) for cell in cells) or all(map(is_missing, cells)):
            return list(cells)
        return [
            "" if value is None else int(value) if value.is_integer() else value
            for value in self.numbers(name)
        ]
