"""An xlsx workbook to rows of cells."""

import io
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from mixsim.core.errors import InputError, quote, suggest
from mixsim.inputs.data.numbers import NO_VALUE, stands_for_number
from mixsim.inputs.data.rows import SAMPLE_ROWS, ReadOptions, Row, Rows


def _sheets(raw: bytes, source: str, *, values: bool) -> list[Any]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            return list(openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values).worksheets)
    except Exception as error:
        raise InputError(
            f"{source}: not an xlsx workbook ({error}). Save it as xlsx or CSV, or unpack it."
        ) from None


def _text(stored: Any, written: Any) -> str:
    if stored.value is not None:
        return str(stored.value)
    # A formula whose stored result is empty text has a text type.
    return NO_VALUE if written.data_type == "f" and stored.data_type == "n" else ""


def _cells(stored: Any, written: Any, source: str) -> Iterator[Row]:
    for sheet in (stored, written):
        sheet.reset_dimensions()  # some programs record them wrongly
    try:
        for line, pair in enumerate(zip(stored.iter_rows(), written.iter_rows(), strict=True), 1):
            cells = list(map(_text, *pair))
            yield line, cells if any(cells) else []
    except Exception as error:
        raise InputError(f"{source}: the workbook is damaged ({error}). Save it again.") from None


def workbook_rows(raw: bytes, source: str, options: ReadOptions) -> Rows:
    pairs = zip(_sheets(raw, source, values=True), _sheets(raw, source, values=False), strict=True)
    sheets = {stored.title: (stored, written) for stored, written in pairs}

    def has_numbers(title: str) -> bool:
        rows = islice(_cells(*sheets[title], source), SAMPLE_ROWS)
        return any(stands_for_number(cell) for _, cells in rows for cell in cells)

    if options.sheet is None:
        chosen = list(filter(has_numbers, sheets)) or list(sheets)[:1]
    elif not (chosen := [title for title in sheets if title.casefold() == options.sheet.casefold()]):
        raise InputError(f"{source}: no sheet {quote(options.sheet)}. {suggest(options.sheet, sheets)}")
    if len(chosen) != 1:
        raise InputError(
            f"{source}: sheets {', '.join(map(quote, chosen))} hold numbers. Choose with --sheet."
        )
    rows: Iterator[Row] = islice(_cells(*sheets[chosen[0]], source), options.skip or 0, None)
    return Rows(rows, ".", [f"Read the sheet {quote(chosen[0])}."] * (len(sheets) > 1))
