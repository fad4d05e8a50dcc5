"""This module reads only the filled cells of a worksheet.

openpyxl's iter_rows pads each row out to its last formatted cell, which may be in column 16,384. So this
module, and no other, calls the parser beneath iter_rows. That parser is private, so openpyxl is capped.
"""

from collections.abc import Iterator
from typing import Any

from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from mixsim.readers.data.numbers import NO_VALUE


class _Parser(WorkSheetParser):
    """This parser marks a formula that has no stored value, which openpyxl would read as a blank."""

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
