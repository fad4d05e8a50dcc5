"""Read an xlsx workbook as rows of cells.

openpyxl's iter_rows pads each row out to its last formatted cell, which may be in column 16,384. So this
module, and no other, calls the parser beneath iter_rows. That parser is private, so openpyxl is capped.
"""

import io
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from mixsim.core.errors import InputError, quote, suggest
from mixsim.readers.data.limits import check_shape, check_unpacked_size
from mixsim.readers.data.numbers import NO_VALUE, is_number, stands_for_number
from mixsim.readers.data.rows import SAMPLE_ROWS, FileRows, ReadOptions, Row

_MOST_GAPS = 5_000_000  # empty cells within a table that is almost all empty


class _Parser(WorkSheetParser):
    """A parser that marks a formula that has no stored value, which openpyxl would read as a blank."""

    def parse_cell(self, element: Any) -> Any:
        """Parse one cell as openpyxl does, and mark it if it is such a formula."""
        cell = super().parse_cell(element)
        # A formula whose stored result is empty text has a text type.
        if cell["value"] is None and cell["data_type"] == "n" and element.find(FORMULA_TAG) is not None:
            cell["value"] = NO_VALUE
        return cell


def filled_rows(sheet: Any) -> Iterator[tuple[int, dict[int, Any]]]:
    """Yield the number of each row that holds something, and its values by column number. Both start at 1."""
    book = sheet.parent
    with sheet._get_source() as xml:
        parser = _Parser(
            xml,
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        for line, cells in parser.parse():
            values = {cell["column"]: cell["value"] for cell in cells if cell["value"] is not None}
            if any(str(value).strip() for value in values.values()):
                yield line, values


def _sheets(raw: bytes, source: str) -> dict[str, Any]:
    """Open a workbook, and return its sheets by title."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"{source}: not an xlsx workbook ({error}). Save it as xlsx or CSV, or unpack it."
        ) from None
    return {sheet.title: sheet for sheet in book.worksheets}


def _filled_rows(sheet: Any, source: str) -> Iterator[tuple[int, dict[int, Any]]]:
    """Yield a sheet's filled rows, and report any failure to parse them as a damaged workbook."""
    from mixsim.readers.data.workbook import filled_rows

    try:
        yield from filled_rows(sheet)
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"{source}: the workbook is damaged ({error}). Save it again.") from None


def _has_numbers(sheet: Any, source: str) -> bool:
    rows = islice(_filled_rows(sheet, source), SAMPLE_ROWS)
    return any(stands_for_number(str(value)) for _, values in rows for value in values.values())


def _choose_sheet(sheets: dict[str, Any], wanted: str | None, source: str) -> str:
    """Return the title of the sheet that the user named, or else of the only sheet with numbers."""
    if wanted is None:
        chosen = [title for title, sheet in sheets.items() if _has_numbers(sheet, source)]
        if not chosen:
            chosen = list(sheets)[:1]
    else:
        chosen = [title for title in sheets if title.casefold() == wanted.casefold()]
        if not chosen:
            raise InputError(f"{source}: no sheet {quote(wanted)}. {suggest(wanted, sheets)}")
    if len(chosen) != 1:
        raise InputError(
            f"{source}: sheets {', '.join(map(quote, chosen))} hold numbers. Choose with --sheet."
        )
    return chosen[0]


def _table_width(rows: dict[int, dict[int, str]], source: str) -> int:
    """Return the last column that holds something. Refuse a table that a stray cell makes enormous."""
    from openpyxl.utils import get_column_letter

    width = 0
    widest_line = 0
    filled = 0
    size = 0
    for line, cells in rows.items():
        last = max(column for column, cell in cells.items() if cell.strip())
        if last > width:
            width = last
            widest_line = line
        filled += len(cells)
        size += sum(map(len, cells.values()))
    check_unpacked_size(source, size)  # a workbook holds a repeated text only once
    check_shape(source, len(rows), width)
    gaps = len(rows) * width - filled
    if gaps > max(_MOST_GAPS, 20 * filled):
        raise InputError(
            f"{source}:{widest_line}: cell {get_column_letter(width)}{widest_line} makes the table {width:,} "
            f"columns wide, with {gaps:,} empty cells, and the limit is {_MOST_GAPS:,}. Clear the cells that "
            "lie far to the right of the data."
        )
    return width


def workbook_rows(raw: bytes, source: str, options: ReadOptions) -> FileRows:
    """Return the rows of the sheet that holds the data. Cells that are only formatted do not count."""
    sheets = _sheets(raw, source)
    title = _choose_sheet(sheets, options.sheet, source)
    texts: dict[int, dict[int, str]] = {}
    has_numbers_as_text = False
    for line, values in _filled_rows(sheets[title], source):
        if line > (options.skip or 0):
            texts[line] = {column: str(value) for column, value in values.items()}
            if not has_numbers_as_text:
                has_numbers_as_text = any(
                    isinstance(value, str) and is_number(value) for value in values.values()
                )
    width = _table_width(texts, source)

    def rows() -> Iterator[Row]:
        for line, cells in texts.items():
            yield line, [cells.get(column, "") for column in range(1, width + 1)]

    notes = []
    if len(sheets) > 1:
        notes.append(f"Read the sheet {quote(title)}.")
    return FileRows(rows(), likely_decimal=".", notes=notes, stores_numbers=not has_numbers_as_text)
