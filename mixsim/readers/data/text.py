"""This module splits delimited text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from mixsim.core.decode import FALLBACK_ENCODING, decode
from mixsim.core.errors import InputError, quote
from mixsim.readers.data.delimiters import csv_reader, detect_delimiter
from mixsim.readers.data.limits import MOST_LINES_IN_A_ROW, check_shape
from mixsim.readers.data.rows import FileRows, ReadOptions, Row, take_sample

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_LIKELY_DECIMAL = {";": ",", ",": "."}  # the decimal mark that usually goes with a delimiter
# Excel names the delimiter in a first line such as sep=;
_SEP_LINE = re.compile(r'"?sep=(?P<delimiter>.)"?\s*[\r\n]')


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
