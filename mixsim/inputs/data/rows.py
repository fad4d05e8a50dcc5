"""Delimited text to rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal, TypeVar

from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.decode import WESTERN, decode
from mixsim.inputs.data.limits import MOST_LINES_IN_A_ROW, check_shape
from mixsim.inputs.data.numbers import is_missing, is_number, tidy
from mixsim.inputs.data.unit_names import NUMBER_AND_UNIT

SAMPLE_ROWS = 500
_FEWEST_SAMPLE_ROWS = 30
_SAMPLE_SIZE = 200_000  # cells of rows, or characters of lines
GUESSED_ENCODING = f"Not UTF-8, so read as {WESTERN}. If names look wrong, use --encoding."
_ONE_COLUMN = "\x1f"  # a delimiter that text does not contain
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?|[-+]?[1-9]\d{0,2}(\.\d{3})+,\d+")
_GROUPED_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?|[-+]?\d{1,3}(\.\d+)?")

Row = tuple[int, list[str]]  # its line in the file, from 1, and its cells
Item = TypeVar("Item")


@dataclass(frozen=True)
class ReadOptions:
    """None means: work it out from the file."""

    columns: str | list[str] | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: bool | None = None
    skip: int | None = None
    encoding: str | None = None
    sheet: str | None = None
    footer: int | None = None
    dash: Literal["minus"] | None = None


@dataclass(frozen=True)
class Rows:
    rows: Iterator[Row]
    likely_decimal: str | None  # what the format suggests, for numbers like 1,234 that could be either
    notes: list[str]
    named: bool = False  # the format itself says that the first row holds names
    spaced: bool = False  # spaces part the cells
    index_columns: int = 0  # how many of the first columns the format marks as labels of the rows
    line_count: int = 0  # of a text file, so that its size can be checked before it is split
    typed: bool = False  # the format stores numbers as numbers, so a point is a decimal point


def take_sample(items: Iterable[Item], size_of: Callable[[Item], int]) -> list[Item]:
    """Take the first rows or lines, from which the format is worked out. A wide file gives fewer."""
    sample, size = [], 0
    for item in islice(items, SAMPLE_ROWS):
        sample.append(item)
        size += size_of(item)
        if size > _SAMPLE_SIZE and len(sample) >= _FEWEST_SAMPLE_ROWS:
            break
    return sample


def sample_rows(rows: Iterator[Row]) -> list[Row]:
    """Take the first rows, from which the layout is worked out."""
    return take_sample(rows, lambda row: len(row[1]))


def _split(lines: Any, delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _try_split(lines: list[str], delimiter: str) -> list[list[str]]:
    """Split lines at a delimiter that may be the wrong one, and may leave a cell too long for `csv`."""
    try:
        return list(_split(lines, delimiter))
    except csv.Error:
        return [line.split(delimiter) for line in lines]


def _usual_width(lines: list[str], delimiter: str) -> int:
    """The number of cells in most rows. Titles are at the top, so the later rows decide."""
    widths = [len(cells) for cells in _try_split(lines, delimiter)]
    return Counter(widths[len(widths) // 3 :]).most_common(1)[0][0]


def _commas_are_in_numbers(lines: list[str], options: ReadOptions, source: str) -> bool:
    """Whether lines like 3,6 are one column, rather than two columns of whole numbers."""
    # No number has hundreds of characters, and testing the lines of a wide file is slow.
    first = next((i for i, line in enumerate(lines) if len(line) < 400 and is_number(line)), None)
    if first is None:
        return False
    numbers = [tidy(line) for line in lines[first:] if any(c.isdigit() for c in line)]
    if not any("," in line for line in numbers):
        return False
    decimal_commas = all(map(_COMMA_NUMBER.fullmatch, numbers))
    if not decimal_commas and not all(map(_GROUPED_NUMBER.fullmatch, numbers)):
        return False
    if options.decimal == ",":
        return True
    if first and options.header is not False:
        return len(_try_split([lines[first - 1]], ",")[0]) == 1  # the header tells how many columns there are
    if options.decimal == ".":
        return False
    if any("," not in line or re.search(r",0\d", line) for line in numbers):
        return True
    raise InputError(
        f"{source}: {quote(numbers[0])} could be one number or two columns. "
        "Add --decimal , for one number, or --delimiter , for two columns."
    )


def _is_one_column_with_units(lines: list[str]) -> bool:
    """Whether lines like 3,6 cm stand under one name."""
    found = [NUMBER_AND_UNIT.fullmatch(line) for line in lines]
    first = next((i for i, match in enumerate(found) if match), 0)
    if not first or "," in (name := lines[first - 1]):
        return False
    units, known = [match[3] for match in found if match], sum(not is_missing(line) for line in lines[first:])
    # Under two words, letters that differ are a second column.
    return 2 * len(units) > known if len(name.split()) == 1 else units.count(units[0]) == known


def _parts_numbers(lines: list[str], delimiter: str) -> bool:
    return any(is_number(cell) for cells in _try_split(lines[len(lines) // 3 :], delimiter) for cell in cells)


def _detect_delimiter(lines: list[str], options: ReadOptions, source: str) -> str:
    for delimiter in "\t;|":
        # A mark that most rows have within a note is no delimiter.
        if _usual_width(lines, delimiter) > 1 and (
            _parts_numbers(lines, delimiter) or not _parts_numbers(lines, ",")
        ):
            return delimiter
    if _is_one_column_with_units(lines) or _commas_are_in_numbers(lines, options, source):
        return _ONE_COLUMN
    last = lines[-1].split()
    spaced_numbers = len(last) > 1 and all(is_number(cell) and cell[-1] != "," for cell in last)
    if not spaced_numbers and _usual_width(lines, ",") > 1:
        return ","
    if _usual_width(lines, " ") == 1 or not any(map(is_number, last)):
        return _ONE_COLUMN
    # 1 234.5 is one number if a header names one column, or if the group has a leading zero.
    if all(map(is_number, lines[1:])) and (
        len(lines[0].split()) == 1 or any(re.search(r"\d 0\d", x) for x in lines)
    ):
        return _ONE_COLUMN
    return " "


def _numbered_rows(lines: Iterator[str], first_line: int, delimiter: str, source: str) -> Iterator[Row]:
    has_ended = False

    def watched_lines() -> Iterator[str]:
        nonlocal has_ended
        yield from lines
        has_ended = True

    reader, line = _split(watched_lines(), delimiter), first_line
    remedy = "Look for a quote that is never closed, or shorten the cell."
    try:
        for cells in reader:
            next_line = first_line + reader.line_num
            # `csv` reads past the last line only within a quote, which has then swallowed the rows below.
            if has_ended and next_line - line > 1:
                raise InputError(f"{source}:{line}: a quote is never closed. Close it or remove it.")
            if next_line - line > MOST_LINES_IN_A_ROW:
                raise InputError(
                    f"{source}:{line}: quoted text runs over more than {MOST_LINES_IN_A_ROW} lines, which is "
                    f"the limit. {remedy}"
                )
            yield line, cells
            line = next_line
    except csv.Error:
        raise InputError(
            f"{source}:{line}: a cell is longer than {csv.field_size_limit():,} characters, which is the "
            f"limit. {remedy}"
        ) from None


def text_rows(raw: bytes, source: str, options: ReadOptions) -> Rows:
    """Split delimited text into rows, working out the encoding and the delimiter unless they are given."""
    text, guessed = decode(raw, source, options.encoding)
    notes = []
    if guessed:
        notes.append(GUESSED_ENCODING)
    line_count = max(text.count("\n"), text.count("\r"))
    check_shape(source, line_count, 1)
    file, skip = io.StringIO(text, newline=None), options.skip or 0
    delimiter = _NAMED_DELIMITERS.get(options.delimiter or "", options.delimiter)
    if declared := re.match(r'"?sep=(.)"?\s*[\r\n]', text):  # Excel's way to name the delimiter
        delimiter, skip = delimiter or declared[1], max(skip, 1)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"{source}: {quote(delimiter)} is no delimiter. Give one character, tab or space.")
    if delimiter is None:
        lines = (line for line in islice(file, skip, None) if line.strip() and not line.startswith("# "))
        sample = [line.rstrip("\n") for line in take_sample(lines, len)]
        delimiter = ","
        if sample:
            # Trying each delimiter on an enormous line would take minutes, so its width is checked first.
            longest = max(sample, key=len)
            check_shape(source, 1, max(map(longest.count, "\t;|,")) + 1)
            delimiter = _detect_delimiter(sample, options, source)
        file.seek(0)
    rows = _numbered_rows(islice(file, skip, None), skip + 1, delimiter, source)
    likely_decimal = {";": ",", ",": "."}.get(delimiter)
    return Rows(rows, likely_decimal, notes, spaced=delimiter == " ", line_count=line_count)
