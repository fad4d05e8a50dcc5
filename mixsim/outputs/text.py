"""Markdown and CSV in which users' text stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from tabulate import tabulate

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_MARKUP = re.compile(r"[\\`*\[\]<>|~$]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])|^[#+=]|^-(?![\d.]|inf)")
_MOST_DECIMALS = 9  # an error below this is the arithmetic's own
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def one_line(text: object) -> str:
    """With no line break, and nothing that a terminal would act on."""
    return _CONTROL.sub(" ", str(text))


def markdown_text(text: object) -> str:
    return _MARKUP.sub(lambda match: "\\" + match[0], one_line(text).strip())


def csv_text(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if (
        isinstance(value, str)
        and value.lstrip()[:1] in tuple("=+-@")
        and not _NUMBER.fullmatch(value.strip())
    ):
        return "'" + value
    return value


def from_csv_text(text: str) -> str:
    return text[1:] if csv_text(text[1:]) == text else text


def to_csv(frame: pd.DataFrame) -> str:
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(
                position, pd.array([csv_text(value) for value in frame.iloc[:, position]], dtype=object)
            )
    safe.columns = pd.Index([csv_text(name) for name in frame.columns])
    return safe.to_csv(index=False, lineterminator="\n")


def csv_line(values: Iterable[Any]) -> bytes:
    """One row, without its line end."""
    line = io.StringIO()
    csv.writer(line).writerow(map(csv_text, values))
    return line.getvalue().removesuffix("\r\n").encode()


def fixed(value: float | None, decimals: int = 4) -> str:
    """Blank for a missing value."""
    if value is None or math.isnan(value):
        return ""
    return f"{value:z.{decimals}f}" if abs(value) < 1e9 else f"{value:.{decimals}e}"


def with_error(value: float, error: float, decimals: int = 4) -> str:
    """With more decimals where the usual ones would show a real error as 0."""
    if math.isnan(value):
        return "none"
    decimals = next((d for d in range(decimals, _MOST_DECIMALS + 1) if round(error, d)), decimals)
    return f"{fixed(value, decimals)} ({fixed(error, decimals) or 'n/a'})"


def level(value: Any) -> str:
    """A factor's level, or any other value that a user gave."""
    if value is None or value != value:
        return ""
    return f"{value:.10g}" if isinstance(value, float) else one_line(value)


def listed(items: Iterable[object], most: int = 12) -> str:
    """As in a sentence: a, b and c."""
    words = list(map(level, items))
    words = words if len(words) <= most else [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * bool(count != 1)


def bullets(notes: Iterable[str]) -> str:
    return "\n".join(f"- {markdown_text(note)}" for note in notes)


def markdown_table(headers: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 0) -> str:
    """Every header and cell is escaped. The first `left` columns align left, the others right."""
    cells = [[markdown_text(cell) for cell in row] for row in rows]
    aligned = ["left" if column < left else "right" for column in range(len(headers))] if cells else None
    titles = [markdown_text(header) for header in headers]
    return tabulate(cells, titles, tablefmt="pipe", disable_numparse=True, colalign=aligned)


def page(title: str, *parts: str, notes: Iterable[str] = ()) -> str:
    """A heading, parts that are markdown already, and a list of plain-text notes."""
    return "\n\n".join(filter(None, [f"# {markdown_text(title)}", *parts, bullets(notes)])) + "\n"
