"""Turn rows into named columns of text, leaving out titles, comments and blank rows."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from statistics import mode

from mixsim.core.errors import InputError, quote
from mixsim.core.fractions import with_fraction_read
from mixsim.readers.data.headers import (
    NO_HEADER,
    TableStart,
    detect_start,
    has_unnamed_row_names,
    header_in_comment,
    start_below_header,
)
from mixsim.readers.data.limits import check_shape
from mixsim.readers.data.numbers import is_number
from mixsim.readers.data.rows import FileRows, ReadOptions, Row, SampleRow, filled_width, sample_rows
from mixsim.readers.data.units import units_in_rows

# A line of spaces, or "", gives this row. It is a missing value in a table of one column, and a blank line
# in a wider table. So it cannot be dropped with the other blank rows, before the width is known.
_ONE_EMPTY_CELL = [""]
_MARKDOWN_FENCE = "```"  # around a table that was copied from Markdown


@dataclass(frozen=True)
class FileLayout:
    """A file's data as columns of text, with their names and the line of each row."""

    names: list[str]  # "" where the file gives none
    columns: list[list[str]]
    lines: "array[int]"
    has_header: bool
    notes: list[str]
    units: dict[int, str]  # by column position, where the file states one
    index_columns: int  # how many of the first columns the format marks as labels of the rows

    def remove(self, rows: list[int]) -> None:
        """Delete these rows from every column."""
        for row in sorted(rows, reverse=True):
            del self.lines[row]
            for cells in self.columns:
                del cells[row]


def _content_rows(file: FileRows, comments: list[SampleRow]) -> Iterator[Row]:
    """Yield the rows that are neither comments nor blank, and append the comments to `comments`."""
    may_have_comments = not file.starts_with_names
    for line, cells in file.rows:
        if may_have_comments and cells:
            first_cell = cells[0]
            if len(cells) == 1 and first_cell.startswith(_MARKDOWN_FENCE):
                continue
            if first_cell.startswith("# ") or (file.space_delimited and first_cell == "#"):
                comments.append(SampleRow(line, cells))
                continue
        if "".join(cells).strip() or cells == _ONE_EMPTY_CELL:
            yield line, cells


def _column_names(sample: list[SampleRow], start: TableStart) -> list[str]:
    """Return one name for each column of the table, which is "" where the file gives none."""
    if start.header is None:
        width = mode(len(row.cells) for row in sample[start.first_data :])
        return [""] * width
    names = [" ".join(name.split()) for name in sample[start.header].cells]
    if has_unnamed_row_names(sample, start.first_data):
        names.insert(0, "")
    return names


def _to_columns(rows: Iterable[Row], width: int, source: str) -> tuple[list[list[str]], "array[int]"]:
    """Return `width` columns, and the line of each row. A short row is padded, and a long one is refused."""
    columns: list[list[str]] = [[] for _ in range(width)]
    lines = array("q")
    for line, cells in rows:
        if len(cells) != width:
            if cells == _ONE_EMPTY_CELL:
                continue
            if filled_width(cells) > width:
                raise InputError(
                    f"{source}:{line}: {filled_width(cells)} cells, but the table has {width} column(s). "
                    "Put quotes around a cell that holds the delimiter, or check --delimiter."
                )
            cells = (cells + [""] * width)[:width]
        lines.append(line)
        for column, cell in zip(columns, cells, strict=True):
            column.append(cell)
    if not lines:
        raise InputError(f"{source}: there is a header but no data. Add rows, or use --no-header.")
    return columns, lines


def _unit_rows(sample: list[SampleRow], start: TableStart) -> list[SampleRow]:
    """Return the rows between the header and the data."""
    if start.header is None:
        return []
    return sample[start.header + 1 : start.first_data]


def _notes_on_titles(sample: list[SampleRow], start: TableStart) -> list[str]:
    """Tell the user of any rows above the table, and of the flags to use if the last holds the names."""
    titles = sample[: start.first_data]
    if start.header is not None:
        titles = sample[: start.header]
    if not titles:
        return []
    first_title = " ".join(titles[0].cells).strip()
    notes = [f"Skipped {len(titles)} line(s) above the table, from {quote(first_title)}."]
    if start.header is not None:
        line, cells = titles[-1]
        if filled_width(cells) >= max(2, filled_width(sample[start.header].cells)):
            flags = "--header"
            if line > 1:
                flags += f" --skip {line - 1}"
            notes.append(f"If line {line} holds the names, add {flags}.")
    return notes


def _in_decimals(sample: list[SampleRow]) -> list[SampleRow]:
    """Return the rows with each fraction as a decimal, so that a row of them looks like data."""
    return [SampleRow(line, [str(with_fraction_read(cell)) for cell in cells]) for line, cells in sample]


def lay_out(file: FileRows, source: str, options: ReadOptions, *, fractions: bool = False) -> FileLayout:
    """Find the table among a file's rows, and return its columns with notes on what was left out."""
    comments: list[SampleRow] = []
    rows = _content_rows(file, comments)
    sample = sample_rows(rows)
    if not sample:
        raise InputError(f"{source}: there are no data. Give a file with a column of numbers.")

    was_detected = False
    if options.header is not False and (commented := header_in_comment(sample, comments, source)):
        sample.insert(0, commented)
        start = TableStart(header=0, first_data=1)
    elif file.starts_with_names:
        start = TableStart(header=0, first_data=1)
    elif options.header is None and fractions:
        start = detect_start(_in_decimals(sample), source)
    elif options.header is None:
        start = detect_start(sample, source)
        was_detected = True
    elif options.header:
        start = start_below_header(sample)
    else:
        start = NO_HEADER

    names = _column_names(sample, start)
    check_shape(source, file.line_count, len(names))
    columns, lines = _to_columns(chain(sample[start.first_data :], rows), len(names), source)

    unit_rows = _unit_rows(sample, start)
    notes = file.notes + _notes_on_titles(sample, start)
    notes += [f"Line {row.line} is taken for units." for row in unit_rows]
    comment_lines = [comment.line for comment in comments if comment.line > lines[0]]
    if comment_lines:
        notes.append(
            f"Skipped {len(comment_lines):,} comment line(s) among the data, first line {comment_lines[0]}."
        )
    if was_detected and start.header is not None and any(map(is_number, names)):
        line = sample[start.header].line
        notes.append(f"Line {line} is taken for the header, though it holds numbers. --no-header keeps it.")
    return FileLayout(
        names=names,
        columns=columns,
        lines=lines,
        has_header=start.header is not None,
        notes=notes,
        units=units_in_rows([row.cells for row in unit_rows]),
        index_columns=file.index_columns,
    )
