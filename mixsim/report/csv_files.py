"""Write and read our CSV files, in which a user's text stays text, even in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pandas as pd

from mixsim.core.exact_csv import read_exactly
from mixsim.core.levels import TextLevels

_FORMULA_STARTS = ("=", "+", "-", "@")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_TEXT_COLUMNS = (
    "method",
    "versus",
    "scenario",
    "weights",
    "counts",
    "partition",
    "reading",
    "flags",
    "note",
    "reason",
    "experiment",
)


def to_csv(frame: pd.DataFrame) -> str:
    """Return a frame as CSV, without its index."""
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            cells = [_escape(value) for value in frame.iloc[:, position]]
            safe.isetitem(position, pd.array(cells, dtype=object))
    safe.columns = pd.Index([_escape(name) for name in frame.columns])
    return safe.to_csv(index=False, lineterminator="\n")


def csv_line(values: Iterable[Any]) -> bytes:
    """Return one row of CSV, without its line end."""
    line = io.StringIO()
    csv.writer(line).writerow(map(_escape, values))
    return line.getvalue().removesuffix("\r\n").encode()


def read_frame(source: Any, texts: TextLevels | None = None) -> pd.DataFrame:
    """Read a CSV file of ours, in which the factors' levels in `texts` are text, whatever they look like.

    Only an empty cell is missing, since None or NA may be a label.
    """
    texts = texts or {}
    as_text = dict.fromkeys([*_TEXT_COLUMNS, *map(_escape, texts)], str)
    frame = read_exactly(source, dtype=as_text, keep_default_na=False, na_values=[""])
    frame = frame.rename(columns=_unescape)
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            values = {cell: _cell_value(cell, texts.get(str(name))) for cell in column.dropna().unique()}
            frame[name] = column.map(values)
    return frame


def _cell_value(cell: Any, texts: set[str] | None) -> Any:
    """Restore a cell of a text column. A factor that has `texts` may have numbers among its levels too."""
    text = _unescape(str(cell))
    if texts and text not in texts:
        with suppress(ValueError):
            return int(text)
        with suppress(ValueError):
            return float(text)
    return text


def _escape(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and _looks_like_a_formula(value):
        return "'" + value
    return value


def _unescape(text: str) -> str:
    if text.startswith("'") and _looks_like_a_formula(text[1:]):
        return text[1:]
    return text


def _looks_like_a_formula(text: str) -> bool:
    return text.lstrip().startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text.strip())
