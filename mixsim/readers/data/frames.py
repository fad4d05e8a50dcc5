"""Turn the arrays, lists, mappings and tables that Python users hold into a pandas frame."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from mixsim.core.errors import quote
from mixsim.readers.data.numbers import is_missing

SHAPE_REMEDY = "Give n values, or n rows of p."
REAL_KINDS = "biuf"  # NumPy's codes for booleans, signed and unsigned integers, and floats


def _unmasked(data: Any) -> Any:
    """Replace the masked values of a masked array with NaN or None. Other data are returned as they are."""
    if not np.ma.isMA(data):
        return data
    if not np.ma.is_masked(data):
        return np.asarray(data)
    dtype: type = object
    if data.dtype.kind in REAL_KINDS:
        dtype = float
    array: np.ndarray[Any, Any] = np.array(np.ma.getdata(data), dtype)
    array[np.ma.getmaskarray(data)] = None
    return array


def _from_array(data: Any) -> pd.DataFrame:
    """Return an array of shape (n,) or (n, p) as a frame with numbered columns."""
    array = np.asarray(_unmasked(data))
    if array.ndim not in (1, 2):
        raise ValueError(f"the data have shape {array.shape}. {SHAPE_REMEDY}")
    if array.ndim == 1 and array.dtype == object and any(map(is_list_like, array)):
        return _from_rows(list(array))
    if array.ndim == 1:
        array = array[:, None]
    names = [f"column {position + 1}" for position in range(array.shape[1])]
    return pd.DataFrame(array, columns=names, copy=False)


def _fits_with(row: Any, first: Any) -> bool:
    """Return whether a row can stand in one table with the first. A missing value stands for a whole row."""
    if not is_list_like(row):
        return is_absent(row)
    if isinstance(row, Mapping):
        return isinstance(first, Mapping)
    return len(row) == len(first)


def _from_rows(rows: list[Any]) -> pd.DataFrame:
    """Return a list of values, or of rows, as a frame. Mappings and named tuples name the columns."""
    if set(map(type, rows)) <= {list, tuple} and len(set(map(len, rows))) == 1:
        return _from_array(np.array(rows, object))
    present = [i for i, row in enumerate(rows) if is_list_like(row)]
    if not present:
        return _from_array(np.fromiter(rows, object, len(rows)))
    first = rows[present[0]]
    for number, row in enumerate(rows, start=1):
        if not _fits_with(row, first):
            raise ValueError(f"row {number} is not of the others' length, {len(first)}. {SHAPE_REMEDY}")
    if isinstance(first, Mapping | pd.Series):
        records: list[dict[Any, Any]] = [{} for _ in rows]
        for i in present:
            records[i] = dict(rows[i])
        return pd.DataFrame(records)
    cells = np.full((len(rows), len(first)), None)
    for i in present:
        cells[i] = np.fromiter(_unmasked(rows[i]), object, len(first))
    frame = _from_array(cells)
    if getattr(first, "_fields", None):
        return frame.set_axis(list(first._fields), axis=1)
    return frame


def _from_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    """Return a mapping of names to columns as a frame."""
    if all(isinstance(column, pd.Series | Mapping) for column in columns.values()):
        return pd.DataFrame(dict(columns))  # these align by their index
    lengths = {name: len(column) for name, column in columns.items() if is_list_like(column)}
    has_single_value = len(lengths) < len(columns)
    if has_single_value or len(set(lengths.values())) > 1:
        shown = ", ".join(f"{quote(name)} has {lengths.get(name, 1)}" for name in columns)
        raise ValueError(f"each key needs a list of the same n values, but {shown}.")
    return pd.DataFrame({name: _unmasked(column) for name, column in columns.items()})


def as_frame(data: Any) -> pd.DataFrame:
    """Return data as a frame with one row for each observation. Raise ValueError if they are no table."""
    if hasattr(data, "to_pandas") and not isinstance(data, pd.DataFrame | pd.Series):  # Arrow, Polars, xarray
        data = data.to_pandas()
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        if data.dtype == object and any(map(is_list_like, data)):
            return _from_rows(list(data))
        return pd.Series(data).to_frame(getattr(data, "name", None) or "column 1")
    if isinstance(data, Mapping):
        return _from_columns(data)
    dtype = getattr(data, "dtype", None)
    if fields := getattr(dtype, "names", None):  # a structured array
        return _from_columns({name: data[name] for name in fields})
    if hasattr(data, "toarray"):  # a sparse matrix
        return _from_array(data.toarray())
    if isinstance(data, str | bytes | os.PathLike):
        raise ValueError("the data are a name, not numbers. Read a file first, as with pandas.read_csv.")
    if hasattr(data, "__array__") or isinstance(data, memoryview):
        return _from_array(data)
    if not isinstance(data, Iterable):
        raise ValueError(f"the data are {quote(data)}. {SHAPE_REMEDY}")
    return _from_rows(list(data))


def is_absent(cell: Any) -> bool:
    """Return whether a value is masked, is missing to pandas, or is text such as NA."""
    return cell is np.ma.masked or pd.isna(cell) is True or (isinstance(cell, str) and is_missing(cell))
