"""What NumPy and pandas users hold, as named columns of numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mixsim.core.arrays import Floats
from mixsim.core.errors import quote
from mixsim.inputs.data.numbers import is_missing

_SHAPE = "Give n values, or n rows of p."


def _frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(data).to_frame(getattr(data, "name", None) or "column 1")
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        return pd.DataFrame(dict(data) if isinstance(data, Mapping) else data)
    data = data.toarray() if hasattr(data, "toarray") else data
    if isinstance(data, list | tuple) and any(item is np.ma.masked or np.ma.isMA(item) for item in data):
        data = [np.ma.asarray(item, float).filled(np.nan) for item in data]
    try:
        array = np.asarray(data, object if np.ma.is_masked(data) else None)
    except ValueError:
        raise ValueError(f"the rows are of different lengths. {_SHAPE}") from None
    if np.ma.is_masked(data):
        array = array.copy()
        array[np.ma.getmaskarray(data)] = None
    if array.ndim not in (1, 2):
        raise ValueError(f"the data have shape {array.shape}. {_SHAPE}")
    array = array[:, None] if array.ndim == 1 else array
    return pd.DataFrame(array, columns=[f"column {a + 1}" for a in range(array.shape[1])], copy=False)


def _numbers(column: pd.Series) -> Floats | None:
    """NaN where missing. None for a column of dates or words."""
    kind = column.dtype.kind
    if kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    if kind == "c":
        raise ValueError(f"{quote(column.name)} holds complex numbers. Give their two parts as two columns.")
    if kind in "mM":
        return None
    values, strays = np.full(len(column), np.nan), []
    for row, (cell, absent) in enumerate(zip(column, column.isna(), strict=True)):
        try:
            values[row] = np.nan if absent or cell is np.ma.masked else float(cell)
        except (TypeError, ValueError):
            strays += [] if isinstance(cell, str) and is_missing(cell) else [row]
    if strays and len(strays) <= np.isfinite(values).sum():
        cell = quote(column.iloc[strays[0]])
        raise ValueError(
            f"row {strays[0] + 1} of {quote(column.name)}: {cell} is not a number. Correct "
            "it, or make it NaN."
        )
    return None if strays else values


def named_columns(data: Any) -> tuple[list[str], Floats, list[str]]:
    """The names and values (n, p) of the columns of numbers, and the names of the others."""
    frame = _frame(data)
    columns = [(str(name), _numbers(frame.iloc[:, a])) for a, name in enumerate(frame.columns)]
    used = [(name, values) for name, values in columns if values is not None]
    if not used:
        raise ValueError(f"no column holds numbers. {_SHAPE}")
    others = [name for name, values in columns if values is None]
    return [name for name, _ in used], np.column_stack([values for _, values in used]), others
