"""What NumPy and pandas users hold, as named columns of numbers."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mixsim.core.arrays import Floats
from mixsim.core.errors import quote
from mixsim.core.values import LARGEST
from mixsim.inputs.data.converter import spread_sample
from mixsim.inputs.data.doubts import first_possible_band, first_possible_thousands
from mixsim.inputs.data.numbers import (
    decimal_evidence,
    first_with_comma,
    is_missing,
    parse_column,
    rows_of_two_units,
)

_SHAPE = "Give n values, or n rows of p."


def _unmasked(data: Any) -> Any:
    """None stands for each masked value."""
    if not np.ma.isMA(data):
        return data
    if not np.ma.is_masked(data):
        return np.asarray(data)
    array = np.array(np.ma.getdata(data), float if data.dtype.kind in "biuf" else object)
    array[np.ma.getmaskarray(data)] = None
    return array


def _from_array(data: Any) -> pd.DataFrame:
    array = np.asarray(_unmasked(data))
    if array.ndim not in (1, 2):
        raise ValueError(f"the data have shape {array.shape}. {_SHAPE}")
    if array.ndim == 1 and array.dtype == object and any(map(pd.api.types.is_list_like, array)):
        return _from_rows(list(array))
    array = array[:, None] if array.ndim == 1 else array
    return pd.DataFrame(array, columns=[f"column {a + 1}" for a in range(array.shape[1])], copy=False)


def _from_rows(rows: list[Any]) -> pd.DataFrame:
    """A missing value in place of a row is a row of them."""
    if set(map(type, rows)) <= {list, tuple} and len(set(map(len, rows))) == 1:
        return _from_array(np.array(rows, object))
    is_row = list(map(pd.api.types.is_list_like, rows))
    if not any(is_row):
        return _from_array(np.fromiter(rows, object, len(rows)))
    first = rows[is_row.index(True)]
    names = list(first._fields) if hasattr(first, "_fields") else None
    for number, (row, whole) in enumerate(zip(rows, is_row, strict=True), 1):
        if whole and isinstance(row, Mapping) and isinstance(first, Mapping):
            continue
        if (len(row) != len(first) or isinstance(row, Mapping)) if whole else not _is_absent(row):
            raise ValueError(f"row {number} is not of the others' length, {len(first)}. {_SHAPE}")
    if isinstance(first, Mapping | pd.Series):
        return pd.DataFrame([dict(row) if whole else {} for row, whole in zip(rows, is_row, strict=True)])
    cells = np.full((len(rows), len(first)), None)
    for i in np.flatnonzero(is_row):
        cells[i] = np.fromiter(_unmasked(rows[i]), object, len(first))
    frame = _from_array(cells)
    return frame.set_axis(names, axis=1) if names else frame


def _from_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    if all(isinstance(column, pd.Series | Mapping) for column in columns.values()):
        return pd.DataFrame(dict(columns))  # these align by their index
    sizes = {name: len(c) if pd.api.types.is_list_like(c) else None for name, c in columns.items()}
    if len(set(sizes.values())) > 1 or None in sizes.values():
        shown = ", ".join(f"{quote(name)} has {1 if n is None else n}" for name, n in sizes.items())
        raise ValueError(f"each key needs a list of the same n values, but {shown}.")
    return pd.DataFrame({name: _unmasked(column) for name, column in columns.items()})


def _frame(data: Any) -> pd.DataFrame:
    if hasattr(data, "to_pandas") and not isinstance(data, pd.DataFrame | pd.Series):  # Arrow, Polars, xarray
        data = data.to_pandas()
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        if data.dtype == object and any(map(pd.api.types.is_list_like, data)):
            return _from_rows(list(data))
        return pd.Series(data).to_frame(getattr(data, "name", None) or "column 1")
    if isinstance(data, Mapping):
        return _from_columns(data)
    if fields := getattr(getattr(data, "dtype", None), "names", None):
        return _from_columns({name: data[name] for name in fields})
    if hasattr(data, "toarray"):
        return _from_array(data.toarray())
    if isinstance(data, str | bytes | os.PathLike):
        raise ValueError("the data are a name, not numbers. Read a file first, as with pandas.read_csv.")
    if hasattr(data, "__array__") or isinstance(data, memoryview):
        return _from_array(data)
    if not isinstance(data, Iterable):
        raise ValueError(f"the data are {quote(data)}. {_SHAPE}")
    return _from_rows(list(data))


def _is_absent(cell: Any) -> bool:
    return cell is np.ma.masked or pd.isna(cell) is True or (isinstance(cell, str) and is_missing(cell))


def _place(column: pd.Series, row: int) -> str:
    return f"row {row + 1} of {quote(column.name)}: {quote(column.iloc[[row]].tolist()[0])}"


def _written_numbers(column: pd.Series, words: dict[int, str]) -> Floats:
    """The text cells, by the rules for a file's. NaN where there is no number."""
    rows, cells = list(words), list(words.values())
    evidence = decimal_evidence(spread_sample(cells))
    if not any(evidence.values()) and (comma := first_with_comma(cells)) is not None:
        raise ValueError(f"{_place(column, rows[comma])} could be two numbers. Convert the column to floats.")
    values = parse_column(cells, max(evidence, key=evidence.__getitem__))[0]
    if clash := rows_of_two_units(cells, values):
        first, other = clash
        raise ValueError(
            f"{_place(column, rows[other])} is not in the units of {quote(cells[first])}. Use one unit."
        )
    return values


def _refuse_two_readings(column: pd.Series, cells: list[Any], values: Floats) -> None:
    """Refuse the text cells about which the reader of files would ask. Other cells serve as evidence."""
    texts = []
    for cell, value in zip(cells, values.tolist(), strict=True):
        if isinstance(cell, str):
            texts.append(cell)
        elif value.is_integer():
            texts.append(str(int(value)))
        else:
            texts.append(f"{value:e}")  # in this form its point cannot be taken to mark thousands
    if not decimal_evidence(texts)[","] and (row := first_possible_thousands(texts, ".")) is not None:
        raise ValueError(
            f"{_place(column, row)} stands among whole numbers, so its point may mark thousands. "
            "Convert the column to floats."
        )
    if (row := first_possible_band(texts, values)) is not None:
        raise ValueError(
            f"{_place(column, row)} could be a negative number or an open-ended band. "
            "Convert the column to floats, or leave it out."
        )


def _numbers(column: pd.Series) -> Floats | None:
    """NaN where missing. None for a column of dates or words."""
    kind = column.dtype.kind
    if kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    if kind == "c":
        raise ValueError(f"{quote(column.name)} holds complex numbers. Give their two parts as two columns.")
    if kind in "mM":
        return None
    if pd.api.types.infer_dtype(column, skipna=False) == "floating":
        return column.to_numpy(float, na_value=np.nan)
    cells, values, words = column.tolist(), np.full(len(column), np.nan), {}
    for row, cell in enumerate(cells):
        if isinstance(cell, str):
            words[row] = cell
        elif not (cell is np.ma.masked or isinstance(cell, complex | np.datetime64 | np.timedelta64)):
            try:
                values[row] = float(cell)
            except (TypeError, ValueError, OverflowError) as error:
                values[row] = np.inf if isinstance(error, OverflowError) else np.nan
    values[list(words)] = _written_numbers(column, words)
    strays = [row for row in np.flatnonzero(np.isnan(values)).tolist() if not _is_absent(cells[row])]
    if strays and len(strays) <= np.isfinite(values).sum():
        raise ValueError(f"{_place(column, strays[0])} is not a number. Correct it, or make it NaN.")
    if strays:
        return None
    if words:
        _refuse_two_readings(column, cells, values)
    return values


def named_columns(data: Any) -> tuple[list[str], Floats, list[str]]:
    """The names and values (n, p) of the columns of numbers, and the names of the others."""
    frame, names, used, others = _frame(data), [], [], []
    for position, name in enumerate(map(str, frame.columns)):
        values = _numbers(column := frame.iloc[:, position])
        if values is None or np.isnan(values).all():
            others.append(name)
            continue
        if (far := np.abs(values) > LARGEST).any():
            place = _place(column, int(far.argmax()))
            raise ValueError(f"{place} is not finite, or beyond ±{LARGEST:g}. Remove it, or make it NaN.")
        names.append(name)
        used.append(values)
    if not used:
        raise ValueError(f"no column holds numbers. {_SHAPE}")
    return names, np.column_stack(used), others
