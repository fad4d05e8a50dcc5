"""Delimited text to rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.decode import WESTERN, decode
from mixsim.inputs.data.numbers import is_missing, is_number, tidy
from mixsim.inputs.data.unit_names import NUMBER_AND_UNIT

SAMPLE_ROWS = 500
GUESSED_ENCODING = f"Not UTF-8, so read as {WESTERN}. If names look wrong, use --encoding."
_ONE_COLUMN = "\x1f"  # a delimiter that text does not contain
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?|[-+]?[1-9]\d{0,2}(\.\d{3})+,\d+")
_GROUPED_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?|[-+]?\d{1,3}(\.\d+)?")

Row = tuple[int, list[str]]  # its line in the file, from 1, and its cells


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
    typed: bool = False  # the format stores numbers as numbers, so a point is a decimal point


def _split(lines: Any, delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _usual_width(lines: list[str], delimiter: str) -> int:
    """The number of cells in most rows. Titles are at the top, so the later rows decide."""
    widths = [len(cells) for cells in _split(lines, delimiter)]
    return Counter(widths[len(widths) // 3 :]).most_common(1)[0][0]


def _commas_are_in_numbers(lines: list[str], options: ReadOptions, source: str) -> bool:
    """Whether lines like 3,6 are one column, rather than two columns of whole numbers."""
    first = next((i for i, line in enumerate(lines) if is_number(line)), None)
    numbers = [tidy(line) for line in lines[first:] if any(c.isdigit() for c in line)]
    if first is None or not any("," in line for line in numbers):
        return False
    decimal_commas = all(map(_COMMA_NUMBER.fullmatch, numbers))
    if not decimal_commas and not all(map(_GROUPED_NUMBER.fullmatch, numbers)):
        return False
    if options.decimal == ",":
        return True
    if first and options.header is not False:
        return len(next(_split([lines[first - 1]], ","))) == 1  # the header tells how many columns there are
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
    return any(is_number(cell) for cells in _split(lines[len(lines) // 3 :], delimiter) for cell in cells)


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


def text_rows(raw: bytes, source: str, options: ReadOptions) -> Rows:
    text, guessed = decode(raw, source, options.encoding)
    notes = [GUESSED_ENCODING] * guessed
    file, skip = io.StringIO(text, newline=None), options.skip or 0
    delimiter = _NAMED_DELIMITERS.get(options.delimiter or "", options.delimiter)
    if declared := re.match(r'"?sep=(.)"?\s*[\r\n]', text):  # Excel's way to name the delimiter
        delimiter, skip = delimiter or declared[1], max(skip, 1)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"{source}: {quote(delimiter)} is no delimiter. Give one character, tab or space.")
    if delimiter is None:
        lines = (line for line in islice(file, skip, None) if line.strip() and not line.startswith("# "))
        sample = [line.rstrip("\n") for line in islice(lines, SAMPLE_ROWS)]
        try:
            delimiter = _detect_delimiter(sample, options, source) if sample else ","
        except csv.Error as error:
            raise InputError(
                f"{source}: not a table ({error}). Look for a quote that is never closed."
            ) from None
        file.seek(0)

    def rows() -> Iterator[Row]:
        reader, line = _split(islice(file, skip, None), delimiter), skip + 1
        try:
            for cells in reader:
                if reader.line_num + skip - line > 50:
                    raise csv.Error("one cell spans many lines")
                yield line, cells
                line = reader.line_num + skip + 1
        except csv.Error as error:
            raise InputError(f"{source}:{line}: {error}. Look for a quote that is never closed.") from None

    return Rows(rows(), {";": ",", ",": "."}.get(delimiter), notes, spaced=delimiter == " ")
