"""The reader's options, and the rows of cells into which every format is read."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Literal, NamedTuple, TypeVar

SAMPLE_ROWS = 500
_FEWEST_SAMPLE_ROWS = 30
_SAMPLE_SIZE = 200_000  # cells of rows, or characters of lines

# A row is its line in the file, from 1, and its cells. It is a plain tuple because a file may have millions.
Row = tuple[int, list[str]]
Item = TypeVar("Item")


class SampleRow(NamedTuple):
    """One of the first rows of a file, from which the layout is worked out."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class ReadOptions:
    """The user's flags for reading a file. An option that is None is worked out from the file."""

    columns: str | list[str] | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: bool | None = None
    skip: int | None = None
    encoding: str | None = None
    sheet: str | None = None
    footer: int | None = None
    dash: Literal["minus"] | None = None
    na: tuple[str, ...] | None = None  # codes for a missing value. None if the command has no such flag


@dataclass(frozen=True)
class FileRows:
    """A file's rows, which can be read once, and what the file's format says about them."""

    rows: Iterator[Row]
    likely_decimal: str | None  # what the format suggests, for numbers like 1,234 that could be either
    notes: list[str]
    starts_with_names: bool = False  # the format itself says that the first row holds names
    space_delimited: bool = False
    index_columns: int = 0  # how many of the first columns the format marks as labels of the rows
    line_count: int = 0  # of a text file, so that its size can be checked before it is split
    stores_numbers: bool = False  # numbers are not stored as text, so a point is a decimal point
    guessed_encoding: bool = False


def take_sample(items: Iterable[Item], size_of: Callable[[Item], int]) -> list[Item]:
    """Take the first rows or lines, from which the format is worked out. A wide file gives fewer."""
    sample = []
    size = 0
    for item in islice(items, SAMPLE_ROWS):
        sample.append(item)
        size += size_of(item)
        if size > _SAMPLE_SIZE and len(sample) >= _FEWEST_SAMPLE_ROWS:
            break
    return sample


def sample_rows(rows: Iterator[Row]) -> list[SampleRow]:
    """Take the first rows out of `rows`, which then continues with the rest."""
    return take_sample(map(SampleRow._make, rows), lambda row: len(row.cells))


def later_part(sample: list[Item]) -> list[Item]:
    """Return a sample without its first third, where titles and names may be."""
    return sample[len(sample) // 3 :]


def column_cells(rows: list[list[str]], position: int) -> list[str]:
    """Return the cells at one position, from those rows that are long enough to have one."""
    return [cells[position] for cells in rows if position < len(cells)]


def filled_width(cells: list[str]) -> int:
    """Return the number of cells in a row, not counting the blank cells at its end."""
    width = len(cells)
    while width > 0 and not cells[width - 1].strip():
        width -= 1
    return width
