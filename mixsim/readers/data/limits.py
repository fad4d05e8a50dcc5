"""Set the largest data file that the reader takes. docs/data-files.md states each limit."""

from mixsim.core.errors import InputError

MOST_LINES = 20_000_000
MOST_COLUMNS = 100_000
MOST_CELLS = 200_000_000
MOST_UNPACKED_BYTES = 1_000_000_000
MOST_EXPANSION = 500  # times a compressed file's size; measurements seldom shrink even tenfold
HARMLESS_BYTES = 100_000_000  # up to this size, a file may expand by any factor
MOST_LAYERS = 4  # of compression, one inside another
MOST_LINES_IN_A_ROW = 50  # more are likelier to be rows caught between two stray quotes than a note


def check_shape(source: str, lines: int, columns: int) -> None:
    """Refuse a table that has too many lines, columns or cells."""
    if lines > MOST_LINES:
        raise InputError(
            f"{source}: the file has {lines:,} lines, and the limit is {MOST_LINES:,}. "
            "Give a sample of the rows."
        )
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{source}: the file has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. Save only the "
            "columns that you need, with one row for each observation."
        )
    if lines * columns > MOST_CELLS:
        raise InputError(
            f"{source}: the file has {lines:,} lines of {columns:,} columns, and the limit is {MOST_CELLS:,} "
            "cells. Save only the rows and columns that you need."
        )


def check_unpacked_size(source: str, size: int) -> None:
    """Refuse a compressed file once `size`, a count of its unpacked bytes so far, passes the limit."""
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{source}: the file unpacks to more than {MOST_UNPACKED_BYTES / 1e9:g} GB, which is the limit "
            "for a compressed file. Save only the rows and columns that you need, or give them as plain CSV."
        )


def check_expansion(source: str, size: int, packed_size: int) -> None:
    """Refuse a compressed file that expands far more than data do, without unpacking the rest of it."""
    if size > max(HARMLESS_BYTES, MOST_EXPANSION * packed_size):
        raise InputError(
            f"{source}: the file unpacks to more than {HARMLESS_BYTES / 1e6:g} MB and to more than "
            f"{MOST_EXPANSION} times its size, which is the limit. If it really holds data, give them as "
            "plain CSV."
        )
    check_unpacked_size(source, size)
