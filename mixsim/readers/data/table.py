"""Read a data file as a table of numbers, by taking it through each step of the reader."""

import hashlib
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.core.decode import STDIN, read_bytes
from mixsim.core.errors import InputError, RunError, quote
from mixsim.readers.data.columns import EMPTY, find_column, looks_like_id, requested_columns, unusable_columns
from mixsim.readers.data.converter import Converter
from mixsim.readers.data.formats import read_rows
from mixsim.readers.data.layout import FileLayout, lay_out
from mixsim.readers.data.missing_codes import MissingCodes
from mixsim.readers.data.numbers import parse_column
from mixsim.readers.data.rows import ReadOptions
from mixsim.readers.data.summaries import drop_summaries
from mixsim.readers.data.units import column_unit, without_units


@dataclass(frozen=True)
class DataTable:
    """The measurements in a data file, its other columns, and notes on how it was read."""

    source: str
    names: list[str]  # of the columns used
    values: Floats  # (rows, p), NaN where missing
    others: list[tuple[str, list[str]]]  # the name and the text of each column that is not used
    reading_notes: list[str]  # on how the file was read
    identity: Path | str  # the file, or a digest of what was piped
    aside: list[str] | None = None  # the text of the column that the caller asked to set aside
    units: list[str | None] = field(default_factory=list)  # of the columns used; None if not stated
    first_incomplete_line: int | None = None
    missing_codes: list[str] = field(default_factory=list)  # as --na would give them for another file

    @property
    def complete(self) -> Bools:
        """Return whether each row has a value in every column that is used."""
        return np.asarray(~np.isnan(self.values).any(axis=1))

    @property
    def notes(self) -> list[str]:
        """Return the notes for a caller that leaves out the rows with missing values."""
        if self.first_incomplete_line is None:
            return self.reading_notes
        left_out = (
            f"{(~self.complete).sum():,} of {len(self.values):,} rows have missing values and are left out, "
            f"first on line {self.first_incomplete_line}."
        )
        return [*self.reading_notes, left_out]


class TextTable(NamedTuple):
    """A file's columns while they are still text, and the converter that makes them numbers."""

    layout: FileLayout
    converter: Converter
    identity: Path | str  # the file, or a digest of what was piped
    guessed_encoding: bool
    codes: MissingCodes


def read_text_table(
    path: Path, options: ReadOptions, *, strip_units: bool = False, fractions: bool = False
) -> TextTable:
    """Read a file as named columns of text.

    `strip_units` drops a unit after each number of a column. With `fractions`, 1/3 counts as a number.
    """
    identity: Path | str
    if str(path) == STDIN:
        source = "standard input"
        raw = sys.stdin.buffer.read()
        identity = hashlib.sha256(raw).hexdigest()
    else:
        source = str(path)
        raw = read_bytes(path)
        identity = path
    file = read_rows(raw, source, options)
    codes = MissingCodes(options.na or ())
    file = replace(file, rows=codes.in_rows(file.rows))
    units_after_numbers: dict[int, str] = {}
    if strip_units:
        bare_rows, units_after_numbers = without_units(file.rows)
        file = replace(file, rows=bare_rows)
    layout = lay_out(file, source, options, fractions=fractions)
    layout.units.update(units_after_numbers)
    return TextTable(layout, Converter(layout, source, options, file), identity, file.guessed_encoding, codes)


def read_table(path: Path, options: ReadOptions, aside: str | None = None) -> DataTable:
    """Read a data file, or standard input if the path is -. The column `aside` is only kept as text."""
    try:
        return _to_numbers(read_text_table(path, options, strip_units=True), options, aside)
    except MemoryError:
        raise RunError(
            f"{path}: this machine ran out of memory while reading the file. Save only the rows and columns "
            "that you need."
        ) from None


def _list_unused(reasons: dict[int, str], layout: FileLayout, names: list[str]) -> str:
    """List the unused columns with their reasons, except those that have neither a name nor a value."""
    entries = []
    for position, reason in sorted(reasons.items()):
        if reason != EMPTY or layout.names[position]:
            entries.append(f"{quote(names[position])} ({reason})")
    return ", ".join(entries)


def _first_incomplete_line(values: Floats, layout: FileLayout) -> int | None:
    incomplete = np.flatnonzero(np.isnan(values).any(axis=1))
    if not incomplete.size:
        return None
    return int(layout.lines[incomplete[0]])


def _to_numbers(text: TextTable, options: ReadOptions, aside: str | None) -> DataTable:
    """Choose the columns of measurements, leave out the summary rows, and check every remaining cell."""
    layout = text.layout
    converter = text.converter
    names = converter.names
    source = converter.source

    aside_position = None
    aside_cells = None
    if aside is not None:
        aside_position = find_column(aside, names, source)
        aside_cells = layout.columns[aside_position]  # the same list, so it loses its summary rows too

    reasons: dict[int, str] = {}  # why each unused column is not used
    if options.columns is None:
        reasons = {i: reason for i, reason in unusable_columns(layout).items() if i != aside_position}
        candidates = [i for i in range(len(names)) if i not in reasons]
    else:
        candidates = requested_columns(options.columns, names, source)
    parsed = {i: converter.parse(i) for i in candidates if i != aside_position}
    notes = layout.notes + drop_summaries(layout, parsed, source, options.footer)

    used: dict[int, Floats] = {}
    for position, column in parsed.items():
        if options.columns is None and looks_like_id(layout, position, column.values):
            reasons[position] = "a row number or ID"
            continue
        text.codes.in_column(position, names, layout.columns[position], column.values, column.decimal)
        converter.check(position, column)
        if options.columns is None and np.isnan(column.values).all():
            reasons[position] = EMPTY
        else:
            used[position] = column.values
    if options.na and aside_position is not None and aside_cells is not None:
        text.codes.in_column(aside_position, names, aside_cells, parse_column(aside_cells, "."), ".")
    notes += text.codes.notes()
    unused = _list_unused(reasons, layout, names)
    if not used:
        raise InputError(f"{source}: no column holds measurements: {unused}. Name one with --columns.")

    values = np.column_stack(list(used.values()))
    notes.append(f"Columns used: {', '.join(quote(names[i]) for i in used)}.")
    if unused:
        notes.append(f"Columns not used: {unused}. --columns chooses others.")
    others = [i for i in range(len(names)) if i not in used and reasons.get(i) != EMPTY]
    return DataTable(
        source=source,
        names=[names[i] for i in used],
        values=values,
        others=[(names[i], layout.columns[i]) for i in others],
        reading_notes=notes,
        identity=text.identity,
        aside=aside_cells,
        units=[column_unit(names[i], layout.columns[i], layout.units.get(i)) for i in used],
        first_incomplete_line=_first_incomplete_line(values, layout),
        missing_codes=text.codes.by_column_name(names),
    )
