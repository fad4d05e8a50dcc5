"""Split delimited text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from statistics import mode
from typing import Any

from mixsim.core.decode import FALLBACK_ENCODING, decode
from mixsim.core.errors import InputError, quote
from mixsim.readers.data.limits import MOST_LINES_IN_A_ROW, check_shape
from mixsim.readers.data.numbers import is_missing, is_number, tidy
from mixsim.readers.data.rows import FileRows, ReadOptions, Row, later_part, take_sample
from mixsim.readers.data.unit_names import NUMBER_AND_UNIT

_ONE_COLUMN = "\x1f"  # a delimiter that text does not contain
_LONGEST_NUMBER = 400  # characters; testing the long lines of a wide file would be slow
# A number whose comma can be a decimal mark, such as 36, 3,6 or 1.234,5.
_WITH_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?|[-+]?[1-9]\d{0,2}(\.\d{3})+,\d+")
# A number whose commas can mark thousands, such as 1,234.5, or one that is too small to need a comma.
_WITH_THOUSANDS_COMMA = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?|[-+]?\d{1,3}(\.\d+)?")
# Digits with a leading zero, as in 3,05 or 1 050, continue a number and are no cell of their own.
_ZERO_AFTER_COMMA = re.compile(r",0\d")
_ZERO_AFTER_SPACE = re.compile(r"\d 0\d")
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_LIKELY_DECIMAL = {";": ",", ",": "."}  # the decimal mark that usually goes with a delimiter
# Excel names the delimiter in a first line such as sep=;
_SEP_LINE = re.compile(r'"?sep=(?P<delimiter>.)"?\s*[\r\n]')


def csv_reader(lines: Iterable[str], delimiter: str) -> Any:
    """Return a `csv.reader` of the lines. If spaces separate the cells, tabs count as spaces."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _try_split(lines: list[str], delimiter: str) -> list[list[str]]:
    """Split lines at a delimiter that may be the wrong one, and may leave a cell too long for `csv`."""
    try:
        return list(csv_reader(lines, delimiter))
    except csv.Error:
        return [line.split(delimiter) for line in lines]


def _usual_width(lines: list[str], delimiter: str) -> int:
    """Return the commonest number of cells in a row."""
    return mode(len(cells) for cells in later_part(_try_split(lines, delimiter)))


def _yields_numbers(lines: list[str], delimiter: str) -> bool:
    """Return whether splitting at this delimiter leaves some cell that is a number."""
    rows = _try_split(later_part(lines), delimiter)
    return any(is_number(cell) for cells in rows for cell in cells)


def _commas_are_in_numbers(lines: list[str], options: ReadOptions, source: str) -> bool:
    """Return whether lines like 3,6 are one column, rather than two columns of whole numbers."""
    number_lines = (i for i, line in enumerate(lines) if len(line) < _LONGEST_NUMBER and is_number(line))
    first = next(number_lines, None)
    if first is None:
        return False
    numbers = [tidy(line) for line in lines[first:] if any(map(str.isdigit, line))]
    if not any("," in number for number in numbers):
        return False
    could_be_decimal = all(map(_WITH_DECIMAL_COMMA.fullmatch, numbers))
    could_be_thousands = all(map(_WITH_THOUSANDS_COMMA.fullmatch, numbers))
    if not could_be_decimal and not could_be_thousands:
        return False
    if options.decimal == ",":
        return True
    if first > 0 and options.header is not False:
        header = _try_split([lines[first - 1]], ",")[0]
        return len(header) == 1
    if options.decimal == ".":
        return False
    if any("," not in number or _ZERO_AFTER_COMMA.search(number) for number in numbers):
        return True
    raise InputError(
        f"{source}: {quote(numbers[0])} could be one number or two columns. "
        "Add --decimal , for one number, or --delimiter , for two columns."
    )


def _spaces_are_in_numbers(lines: list[str]) -> bool:
    """Return whether lines like 1 234.5 are one column, in which a space marks thousands."""
    if not all(map(is_number, lines[1:])):
        return False
    has_one_name = len(lines[0].split()) == 1
    return has_one_name or any(map(_ZERO_AFTER_SPACE.search, lines))


def _is_one_column_with_units(lines: list[str]) -> bool:
    """Return whether lines like 3,6 cm stand under one name."""
    matches = [NUMBER_AND_UNIT.fullmatch(line) for line in lines]
    first = next((i for i, match in enumerate(matches) if match), None)
    if first is None or first == 0:
        return False
    name = lines[first - 1]
    if "," in name:
        return False
    units = [match["unit"] for match in matches if match]
    value_count = sum(not is_missing(line) for line in lines[first:])
    if len(name.split()) == 1:
        return 2 * len(units) > value_count
    # Two words may be two names, so letters that differ from line to line are a second column.
    return units.count(units[0]) == value_count


def detect_delimiter(lines: list[str], options: ReadOptions, source: str) -> str:
    """Return the delimiter of a file, given its first lines.

    Tabs, semicolons and bars are tried first, because commas and spaces also occur inside numbers.
    """
    for delimiter in "\t;|":
        if _usual_width(lines, delimiter) <= 1:
            continue
        # If only commas separate the numbers, this mark merely occurs in a column of notes.
        if _yields_numbers(lines, delimiter) or not _yields_numbers(lines, ","):
            return delimiter
    if _is_one_column_with_units(lines) or _commas_are_in_numbers(lines, options, source):
        return _ONE_COLUMN

    last_words = lines[-1].split()
    spaces_separate_numbers = len(last_words) > 1 and all(
        is_number(word) and not word.endswith(",") for word in last_words
    )
    if not spaces_separate_numbers and _usual_width(lines, ",") > 1:
        return ","
    if _usual_width(lines, " ") == 1 or not any(map(is_number, last_words)):
        return _ONE_COLUMN
    if _spaces_are_in_numbers(lines):
        return _ONE_COLUMN
    return " "


def _numbered_rows(lines: Iterator[str], first_line: int, delimiter: str, source: str) -> Iterator[Row]:
    """Yield each row with the line on which it starts. Refuse a quote that swallows the rows below it."""
    has_ended = False

    def watched_lines() -> Iterator[str]:
        nonlocal has_ended
        yield from lines
        has_ended = True

    reader = csv_reader(watched_lines(), delimiter)
    line = first_line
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


def _guess_delimiter(lines: Iterator[str], options: ReadOptions, source: str) -> str:
    """Work out the delimiter from the first lines that are neither blank nor comments."""
    content = (line for line in lines if line.strip() and not line.startswith("# "))
    sample = [line.rstrip("\n") for line in take_sample(content, len)]
    if not sample:
        return ","
    # Trying each delimiter on an enormous line would take minutes, so its width is checked first.
    longest = max(sample, key=len)
    most_delimiters = max(longest.count(delimiter) for delimiter in "\t;|,")
    check_shape(source, lines=1, columns=most_delimiters + 1)
    return detect_delimiter(sample, options, source)


def text_rows(raw: bytes, source: str, options: ReadOptions) -> FileRows:
    """Split delimited text into rows, working out the encoding and the delimiter unless they are given."""
    text, guessed_encoding = decode(raw, source, options.encoding)
    line_count = max(text.count("\n"), text.count("\r"))
    check_shape(source, lines=line_count, columns=1)

    skip = options.skip or 0
    delimiter = _NAMED_DELIMITERS.get(options.delimiter or "", options.delimiter)
    if sep_line := _SEP_LINE.match(text):
        delimiter = delimiter or sep_line["delimiter"]
        skip = max(skip, 1)
    file = io.StringIO(text, newline=None)
    if delimiter is None:
        delimiter = _guess_delimiter(islice(file, skip, None), options, source)
        file.seek(0)
    elif len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"{source}: {quote(delimiter)} is no delimiter. Give one character, tab or space.")

    notes = []
    if guessed_encoding:
        notes.append(f"Not UTF-8, so read as {FALLBACK_ENCODING}. If names look wrong, use --encoding.")
    return FileRows(
        rows=_numbered_rows(islice(file, skip, None), skip + 1, delimiter, source),
        likely_decimal=_LIKELY_DECIMAL.get(delimiter),
        notes=notes,
        space_delimited=delimiter == " ",
        line_count=line_count,
        guessed_encoding=guessed_encoding,
    )
