"""Convert columns of text to numbers, and refuse a cell that is not plainly one number."""

import numpy as np

from mixsim.core.errors import InputError, quote
from mixsim.core.values import LARGEST
from mixsim.readers.data.doubts import first_possible_band, first_possible_thousands
from mixsim.readers.data.footer import MOST_FOOTER_ROWS
from mixsim.readers.data.layout import FileLayout
from mixsim.readers.data.numbers import (
    NO_VALUE,
    OTHER_MARK,
    ParsedColumn,
    first_with_comma,
    is_missing,
    is_number,
    parse_column,
    proven_marks,
    rows_of_two_units,
    spread_sample,
)
from mixsim.readers.data.rows import FileRows, ReadOptions


class Converter:
    """A converter settles the decimal mark of each column of a file, parses the column, and checks it."""

    def __init__(self, layout: FileLayout, source: str, options: ReadOptions, file: FileRows) -> None:
        self.layout = layout
        self.names = [name or f"column {position + 1}" for position, name in enumerate(layout.names)]
        self.source = source
        self.options = options
        self.likely_decimal = file.likely_decimal
        self.stores_numbers = file.stores_numbers
        self.last_lines = list(layout.lines[-MOST_FOOTER_ROWS:])  # before any summary is left out
        self.marks_by_column = [proven_marks(spread_sample(cells)) for cells in layout.columns]
        self.marks_in_file: set[str] = set().union(*self.marks_by_column)

    def _describe_cell(self, position: int, row: int) -> str:
        """Return a cell's place and text, with which a message about it begins."""
        cell = quote(self.layout.columns[position][row])
        name = quote(self.names[position])
        return f"{self.source}:{self.layout.lines[row]}: row {row + 1}, column {name}: {cell}"

    def decimal(self, position: int) -> str:
        """Return a column's decimal mark, or raise InputError if nothing settles it.

        The user's flag decides first, then the column's own cells, the other columns, and the format.
        """
        if self.options.decimal:
            return self.options.decimal
        if self.marks_by_column[position]:
            return self.marks_by_column[position][0]
        comma_row = first_with_comma(self.layout.columns[position])
        if comma_row is None and self.likely_decimal == ".":
            return "."
        if len(self.marks_in_file) == 1:
            return next(iter(self.marks_in_file))
        if comma_row is None:
            return "."
        if self.likely_decimal == ",":
            return ","
        remedy = "Add --decimal , if the comma is a decimal mark, or --decimal . if it marks thousands."
        raise InputError(f"{self._describe_cell(position, comma_row)} is ambiguous. {remedy}")

    def parse(self, position: int) -> ParsedColumn:
        """Return a column's numbers, with NaN for any cell that is not one."""
        decimal = self.decimal(position)
        return ParsedColumn(parse_column(self.layout.columns[position], decimal), decimal)

    def check(self, position: int, column: ParsedColumn) -> None:
        """Refuse a column that is to be used, unless each cell is missing or is plainly one number."""
        cells = self.layout.columns[position]
        is_usable = np.abs(column.values) <= LARGEST
        for row in np.flatnonzero(~is_usable).tolist():
            if not is_missing(cells[row]):
                raise self._bad_cell_error(position, row, column.values[row])
        if clash := rows_of_two_units(cells, column.values):
            first, row = clash
            raise InputError(
                f"{self._describe_cell(position, row)} is not in the units of {quote(cells[first])}. Write "
                "the column in one unit."
            )
        self._refuse_two_readings(position, column)

    def _footer_hint(self, row: int) -> str:
        """Return a sentence that suggests --footer if the row is among the last, and otherwise ""."""
        line = self.layout.lines[row]
        if row == 0 or line not in self.last_lines:
            return ""
        count = len(self.last_lines) - self.last_lines.index(line)
        return f" If the data end above it, add --footer {count}."

    def _bad_cell_error(self, position: int, row: int, value: float) -> InputError:
        """Return the error for a cell that is neither missing nor a usable number."""
        cell = self.layout.columns[position][row]
        hint = self._footer_hint(row)
        if cell == NO_VALUE:
            return InputError(
                f"{self.source}:{self.layout.lines[row]}: column {position + 1} has a formula with no stored "
                f"value. Open the file in a spreadsheet and save it, or choose other --columns.{hint}"
            )
        if not np.isnan(value):
            problem = f"is beyond ±{LARGEST:g}"
        elif is_number(cell):
            problem = "has the other decimal mark (see --decimal)"
        else:
            problem = "is not a number"
        remedy = f"Correct it, leave it blank if it is missing, or choose other --columns.{hint}"
        if self.options.na is not None and not is_number(cell):
            remedy += f" If it is a code for a missing value, add --na {quote(cell.strip())}."
        return InputError(f"{self._describe_cell(position, row)} {problem}. {remedy}")

    def _is_settled(self, position: int, mark: str) -> bool:
        """Return whether the flag, the format or the other columns show that `mark` is the decimal mark."""
        if self.options.decimal or (self.stores_numbers and mark == "."):
            return True
        others = self.marks_by_column[:position] + self.marks_by_column[position + 1 :]
        return set().union(*others) == {mark}

    def _refuse_two_readings(self, position: int, column: ParsedColumn) -> None:
        """Refuse a cell such as 1.029 or 50-, if its column suggests another meaning."""
        cells = self.layout.columns[position]
        mark = column.decimal
        row = first_possible_thousands(cells, mark)
        if row is not None and not self._is_settled(position, mark):
            raise InputError(
                f"{self._describe_cell(position, row)} stands among whole numbers, and is ambiguous. Add "
                f"--decimal {OTHER_MARK[mark]} if '{mark}' marks thousands, or --decimal {mark} if it is the "
                "decimal mark."
            )
        if self.options.dash:
            return
        row = first_possible_band(cells, column.values)
        if row is not None:
            raise InputError(
                f"{self._describe_cell(position, row)} could be a negative number or an open-ended band. Add "
                "--dash minus if it is negative. Otherwise write one number for it, or choose other "
                "--columns."
            )
