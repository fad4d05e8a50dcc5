"""Find a fit's variables among the columns of new data, for `Fit.predict`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mixsim.core.arrays import Floats
from mixsim.core.errors import quote
from mixsim.readers.data.arrays import named_columns
from mixsim.readers.data.frames import as_frame, is_absent


@dataclass(frozen=True)
class FittedColumns:
    """Reads new data as an (n, p) array of the fit's variables. Raises ValueError if they are not there."""

    names: tuple[str, ...]
    unused_names: tuple[str, ...]  # the columns of the fitted data that held no numbers

    def __call__(self, data: Any) -> Floats:
        """Return the fit's variables in the fit's order, with NaN in the gaps."""
        frame = as_frame(data)
        positions = self._positions(list(map(str, frame.columns)))
        return np.column_stack([_numbers(frame.iloc[:, position]) for position in positions])

    def _positions(self, given: list[str]) -> list[int]:
        """Match the columns by name if both data sets have names, and otherwise by position."""
        in_order = list(range(len(self.names)))
        if tuple(given) == self.names:
            return in_order
        if _are_unnamed(given) or _are_unnamed([*self.names, *self.unused_names]):
            if len(given) == len(self.names):
                return in_order
            is_like_fitted_array = set(given) == {*self.names, *self.unused_names}
            if not is_like_fitted_array:
                raise ValueError(
                    f"the fit has {len(self.names)} variable(s), and the new data have {len(given)} "
                    f"column(s). Give an array of shape (n, {len(self.names)})."
                )
        for name in self.names:
            if name not in given:
                raise ValueError(
                    f"the new data lack the fit's column {quote(name)}. Add the column, or give an array "
                    "with the columns in the fit's order."
                )
            if given.count(name) > 1 or self.names.count(name) > 1:
                raise ValueError(f"several columns are named {quote(name)}. Give each its own name.")
        return [given.index(name) for name in self.names]


def _are_unnamed(names: list[str]) -> bool:
    """Return whether these are the names that `as_frame` gives to the columns of an array."""
    return set(names) == {f"column {position + 1}" for position in range(len(names))}


def _numbers(column: pd.Series) -> Floats:
    """Read one column. A column with no value is allowed here, as a few new rows may all lack it."""
    if all(map(is_absent, column)):
        return np.full(len(column), np.nan)
    # A spare column of numbers lets the reader name a column of words, where it would otherwise refuse all.
    frame = pd.DataFrame({0: column.reset_index(drop=True), 1: 0.0}).set_axis([column.name, ""], axis=1)
    read = named_columns(frame)
    if read.other_names:
        raise ValueError(f"the column {quote(column.name)} holds no numbers. Convert it to floats.")
    return read.values[:, 0]
