"""Find the header and the first row of data among the first rows of a file.

From the top, a file may have titles, a header, rows of units, and then data. Only the data are required.
"""

from collections import Counter
from statistics import mode
from typing import NamedTuple

from mixsim.core.errors import InputError, quote
from mixsim.readers.data.numbers import is_missing, is_number, stands_for_number
from mixsim.readers.data.numeric_headers import RowRole, is_row_of_years, role_of_first_row
from mixsim.readers.data.rows import SampleRow, filled_width, later_part
from mixsim.readers.data.units import is_units_row

_MOST_UNIT_ROWS = 2


class TableStart(NamedTuple):
    """The positions in the sample of the header and of the data. Any rows between hold units."""

    header: int | None
    first_data: int


NO_HEADER = TableStart(header=None, first_data=0)


def _header_or_data_error(sample: list[SampleRow], position: int, source: str) -> InputError:
    """Return the error that asks the user whether a row is a header."""
    line, cells = sample[position]
    remedy = "Add --header or --no-header"
    if position > 0:
        remedy += f", with --skip {line - 1}"
    return InputError(f"{source}:{line}: {quote(', '.join(cells))} could be a header or data. {remedy}.")


def _second_header_error(sample: list[SampleRow], position: int, source: str) -> InputError:
    """Return the error that asks the user whether the row under a header is another header."""
    line, cells = sample[position]
    line_above = sample[position - 1].line
    return InputError(
        f"{source}:{line}: {quote(', '.join(cells))} could be a second header or data. Add "
        f"--header --skip {line - 1} if it holds the names, or --header --skip {line_above - 1} if it "
        "is data."
    )


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    """Return the positions of the columns in which at least half of the filled cells are numbers."""
    numbers: Counter[int] = Counter()
    filled: Counter[int] = Counter()
    for cells in later_part(rows):
        numbers.update(position for position, cell in enumerate(cells) if stands_for_number(cell))
        filled.update(position for position, cell in enumerate(cells) if not is_missing(cell))
    return [position for position, count in numbers.items() if 2 * count >= filled[position]]


def _kinds_of_cells(cells: list[str], numeric_columns: list[int]) -> set[str]:
    """Return which of "number" and "text" a row holds in the numeric columns."""
    kinds = set()
    for position in numeric_columns:
        if position >= len(cells) or is_missing(cells[position]):
            continue
        if stands_for_number(cells[position]):
            kinds.add("number")
        else:
            kinds.add("text")
    return kinds


def _counts_from_zero(cells: list[str]) -> bool:
    """Return whether a row reads 0, 1, 2, ..., which is how pandas heads columns that have no names."""
    if len(cells) < 2:
        return False
    count = len(cells)
    if not cells[0]:  # the blank above pandas' index
        count -= 1
    return [cell.strip() for cell in cells if cell.strip()] == [str(number) for number in range(count)]


def _first_data_row(sample: list[SampleRow], source: str) -> int:
    """Return the position of the first row that looks like data. That row may yet prove to be a header."""
    rows = [row.cells for row in sample]
    numeric = _numeric_columns(rows)
    first = next((i for i, cells in enumerate(rows) if _kinds_of_cells(cells, numeric) == {"number"}), None)
    if first is None:
        raise InputError(f"{source}: no column of numbers was found. Check --delimiter and --skip.")

    # Rows of missing values, or with a stray word, are data too if a header lies above them.
    for position in reversed(range(first)):
        is_wider_than_a_title = 2 * filled_width(rows[position]) >= max(numeric) + 1
        if is_wider_than_a_title and _kinds_of_cells(rows[position], numeric) == {"text"}:
            return position + 1

    while first > 0 and all(map(is_missing, rows[first - 1])):
        first -= 1
    above = max(first - 1, 0)
    if first > 0 and _kinds_of_cells(rows[above], numeric) == {"number", "text"}:
        if role_of_first_row(rows[above], rows[first:]) is not RowRole.HEADER:
            raise _header_or_data_error(sample, above, source)
    elif _counts_from_zero(rows[above]):
        raise _header_or_data_error(sample, above, source)
    return first


def has_unnamed_row_names(sample: list[SampleRow], first_data: int) -> bool:
    """Return whether the header is one cell short because, as R writes it, it skips the row names."""
    body = [row.cells for row in sample[first_data:]]
    if first_data == 0 or not body:
        return False
    header = sample[first_data - 1].cells
    if any(len(cells) != len(header) + 1 for cells in body):
        return False
    row_names = [cells[0].strip() for cells in body]
    are_distinct = len(set(row_names)) == len(row_names)
    are_counts_or_words = all(name.isdecimal() or not is_number(name) for name in row_names)
    last_column_is_used = any(cells[-1].strip() for cells in body)  # and is no mere trailing delimiter
    return are_distinct and are_counts_or_words and last_column_is_used


def start_below_header(sample: list[SampleRow]) -> TableStart:
    """Find where the data start, given that the first row is certainly the header.

    Words above two or more numeric columns are then taken for units, whatever they say.
    """
    rows = [row.cells for row in sample]
    middle_row = rows[len(rows) // 2]
    numeric = [position for position, cell in enumerate(middle_row) if is_number(cell)]
    first_data = 1
    for cells in rows[1:-1][:_MOST_UNIT_ROWS]:
        if any(map(stands_for_number, cells)):
            break
        word_count = sum(position < len(cells) and not is_missing(cells[position]) for position in numeric)
        if word_count < 2 and not is_units_row(cells, rows[0]):
            break
        first_data += 1
    return TableStart(0, first_data)


def detect_start(sample: list[SampleRow], source: str) -> TableStart:
    """Work out where the header and the data are. Raise InputError if a row could be either."""
    rows = [row.cells for row in sample]
    first = _first_data_row(sample, source)
    above = first - 1
    for header in range(max(above - _MOST_UNIT_ROWS, 0), above):
        if all(is_units_row(cells, rows[header]) for cells in rows[header + 1 : first]):
            return TableStart(header, first)

    width = mode(map(filled_width, rows[first:]))
    has_header = first > 0 and (len(rows[above]) >= width or has_unnamed_row_names(sample, first))
    if has_header and 2 * filled_width(rows[above]) > width:
        if first + 1 < len(rows) and is_units_row(rows[first], rows[above]):
            return TableStart(above, first + 1)
        if is_row_of_years(rows[first], rows[first + 1 :]):
            raise _second_header_error(sample, first, source)
        return TableStart(above, first)

    # The row above is absent or may be only a title, so the first row of numbers may be the header.
    role = role_of_first_row(rows[first], rows[first + 1 :])
    if role is RowRole.UNCLEAR:
        raise _header_or_data_error(sample, first, source)
    if role is RowRole.HEADER:
        return TableStart(first, first + 1)
    if has_header:
        return TableStart(above, first)
    return TableStart(None, first)


def header_in_comment(sample: list[SampleRow], comments: list[SampleRow], source: str) -> SampleRow | None:
    """Return the names in a comment just above bare numbers, as numpy.savetxt writes them, or None."""
    comments_above = [comment for comment in comments if comment.line < sample[0].line]
    if not comments_above:
        return None
    line, cells = comments_above[-1]
    width = len(sample[0].cells)
    first_name = cells[0].removeprefix("#").strip()
    names = [first_name, *cells[1:]]
    if not first_name and len(names) > width:  # the # was a cell of its own
        del names[0]
    is_sentence = width == 1 and " " in first_name
    if len(names) != width or any(map(is_number, names)) or is_sentence:
        return None
    try:
        start = detect_start(sample, source)
    except InputError:
        return None
    if start != NO_HEADER:
        return None
    return SampleRow(line, names)
