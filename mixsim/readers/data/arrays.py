"""Read data that are already in Python as named columns of numbers."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mixsim.core.arrays import Floats
from mixsim.core.errors import quote
from mixsim.core.values import LARGEST
from mixsim.readers.data.doubts import first_possible_band, first_possible_thousands
from mixsim.readers.data.frames import REAL_KINDS, SHAPE_REMEDY, as_frame, is_absent
from mixsim.readers.data.numbers import (
    decimal_evidence,
    first_with_comma,
    parse_column,
    rows_of_two_units,
    spread_sample,
)


class NamedColumns(NamedTuple):
    """The columns of numbers in a data set, and names its other columns."""

    names: list[str]
    values: Floats  # (n, p), NaN where missing
    other_names: list[str]


def _describe_cell(column: pd.Series, row: int) -> str:
    """Return a cell's place and value, with which a message about it begins."""
    value = column.iloc[[row]].tolist()[0]  # tolist gives a Python value, which prints without its dtype
    return f"row {row + 1} of {quote(column.name)}: {quote(value)}"


def _parse_texts(column: pd.Series, texts: dict[int, str]) -> Floats:
    """Read a column's text cells, given by row, as a file's would be read. A word gives NaN."""
    rows = list(texts)
    cells = list(texts.values())
    evidence = decimal_evidence(spread_sample(cells))
    if not any(evidence.values()) and (comma := first_with_comma(cells)) is not None:
        raise ValueError(
            f"{_describe_cell(column, rows[comma])} could be two numbers. Convert the column to floats."
        )
    decimal = max(evidence, key=lambda mark: evidence[mark])
    values = parse_column(cells, decimal)
    if clash := rows_of_two_units(cells, values):
        first, other = clash
        cell = _describe_cell(column, rows[other])
        raise ValueError(f"{cell} is not in the units of {quote(cells[first])}. Use one unit.")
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
            f"{_describe_cell(column, row)} stands among whole numbers, so its point may mark thousands. "
            "Convert the column to floats."
        )
    if (row := first_possible_band(texts, values)) is not None:
        raise ValueError(
            f"{_describe_cell(column, row)} could be a negative number or an open-ended band. "
            "Convert the column to floats, or leave it out."
        )


def _object_value(cell: Any) -> float:
    """Return the real number that an object other than text stands for, or NaN."""
    if cell is np.ma.masked or isinstance(cell, complex | np.datetime64 | np.timedelta64):
        return np.nan
    try:
        return float(cell)
    except OverflowError:
        return np.inf
    except (TypeError, ValueError):
        return np.nan


def _mixed_numbers(column: pd.Series) -> Floats | None:
    """Return the numbers in a column of text or other objects, or None if most of its cells are words."""
    cells = column.tolist()
    values = np.full(len(cells), np.nan)
    texts = {}
    for row, cell in enumerate(cells):
        if isinstance(cell, str):
            texts[row] = cell
        else:
            values[row] = _object_value(cell)
    values[list(texts)] = _parse_texts(column, texts)
    word_rows = [row for row in np.flatnonzero(np.isnan(values)).tolist() if not is_absent(cells[row])]
    if len(word_rows) > np.isfinite(values).sum():
        return None
    if word_rows:
        raise ValueError(
            f"{_describe_cell(column, word_rows[0])} is not a number. Correct it, or make it NaN."
        )
    if texts:
        _refuse_two_readings(column, cells, values)
    return values


def _numbers(column: pd.Series) -> Floats | None:
    """Return a column's numbers, with NaN where one is missing, or None for a column of dates or words."""
    kind = column.dtype.kind
    if kind == "c":
        raise ValueError(f"{quote(column.name)} holds complex numbers. Give their two parts as two columns.")
    if kind in "mM":  # durations and dates
        return None
    if kind in REAL_KINDS or pd.api.types.infer_dtype(column, skipna=False) == "floating":
        return column.to_numpy(float, na_value=np.nan)
    return _mixed_numbers(column)


def named_columns(data: Any) -> NamedColumns:
    """Return the columns of numbers in an array, frame, list or mapping. Raise ValueError if it has none."""
    frame = as_frame(data)
    names = []
    columns = []
    other_names = []
    for position, name in enumerate(map(str, frame.columns)):
        column = frame.iloc[:, position]
        values = _numbers(column)
        if values is None or np.isnan(values).all():
            other_names.append(name)
            continue
        is_too_large = np.abs(values) > LARGEST
        if is_too_large.any():
            cell = _describe_cell(column, int(is_too_large.argmax()))
            raise ValueError(f"{cell} is not finite, or beyond ±{LARGEST:g}. Remove it, or make it NaN.")
        names.append(name)
        columns.append(values)
    if not columns:
        raise ValueError(f"no column holds numbers. {SHAPE_REMEDY}")
    return NamedColumns(names, np.column_stack(columns), other_names)
