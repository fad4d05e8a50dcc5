"""A data file as numbers: which columns are used, and why the others are not."""

import hashlib
import re
import sys
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.core.errors import InputError, RunError, quote, suggest
from mixsim.inputs.data.converter import Converter, spread_sample
from mixsim.inputs.data.decode import STDIN, read_bytes
from mixsim.inputs.data.footer import Parsed, closing_rows
from mixsim.inputs.data.formats import read_rows
from mixsim.inputs.data.layout import Layout, lay_out
from mixsim.inputs.data.numbers import (
    is_bare,
    is_missing,
    stands_for_number,
)
from mixsim.inputs.data.rows import ReadOptions
from mixsim.inputs.data.subtotals import labelled_rows, subtotal_rows
from mixsim.inputs.data.units import column_unit, without_units

_ID_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|uuid|key|zip|postcode)|id[\W_].*|(row|case|record|subject|patient|participant|sample|serial)"
    r"[\W_]?(id|no\.?|nr\.?|num|number)|row([\W_]?names?)?|obs|observation|subject|participant|index|idx|no\.?|nr\.?|#"
    r"|unnamed: 0|__index_level_\d+__|level_0)|.*[a-z](ID|Id)"
)


@dataclass(frozen=True)
class DataTable:
    source: str
    names: list[str]  # of the columns used
    values: Floats  # (rows, p), NaN where missing
    others: list[tuple[str, list[str]]]  # the columns not used, as text
    notes: list[str]
    identity: Path | str  # the file, or a digest of what was piped
    aside: list[str] | None = None
    units: list[str | None] = field(default_factory=list)  # of the columns used; None if not stated

    @property
    def complete(self) -> Bools:
        return np.asarray(~np.isnan(self.values).any(axis=1))


def _kind(cells: list[str]) -> str:
    """Return "empty", "numbers" or "text", according to most of a column's cells."""
    if all(map(is_missing, cells)):
        return "empty"
    if is_bare(cells):
        return "numbers"
    known = spread_sample([cell for cell in cells if not is_missing(cell)])
    if 2 * sum(map(stands_for_number, known)) >= len(known):
        return "numbers"
    return "text"


def _looks_like_id(name: str, cells: list[str], values: Floats, unnamed_first: bool) -> bool:
    known = values[~np.isnan(values)]
    if _ID_NAME.fullmatch(name) and (known == np.floor(known)).all():
        return True
    if (known != np.floor(known)).any() or len(np.unique(known)) < len(known) or len(known) < 4:
        return False
    padded = any(re.fullmatch(r"0\d+", cell) for cell in spread_sample(cells))
    return unnamed_first or padded or bool(np.ptp(known) == len(known) - 1)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def find_column(wanted: str, names: list[str], source: str) -> int:
    exact = [i for i, name in enumerate(names) if name == wanted]
    found = exact or [i for i, name in enumerate(names) if _folded(name) == _folded(wanted)]
    if len(found) > 1:
        positions = " or ".join(str(i + 1) for i in found)
        raise InputError(
            f"{source}: several columns are named {quote(wanted)}. Give its position: {positions}."
        )
    if found:
        return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(f"{source}: no column {quote(wanted)}. {suggest(wanted, names)}")


def _requested(columns: str | list[str], names: list[str], source: str) -> list[int]:
    if isinstance(columns, str):
        columns = [columns] if _folded(columns) in map(_folded, names) else columns.split(",")
    positions = [find_column(name.strip(), names, source) for name in columns]
    if len(set(positions)) < len(positions):
        raise InputError(f"{source}: --columns names a column twice. List each once.")
    return positions


def read_layout(
    path: Path, options: ReadOptions, *, measured: bool = False
) -> tuple[Layout, Converter, Path | str]:
    """A file's named columns of text, their converter, and what tells the file from any other.

    If it holds `measured` data, a unit after each number of a column is dropped.
    """
    piped = str(path) == STDIN
    source, raw = ("standard input", sys.stdin.buffer.read()) if piped else (str(path), read_bytes(path))
    rows = read_rows(raw, source, options)
    units_after_numbers: dict[int, str] = {}
    if measured:
        bare_rows, units_after_numbers = without_units(rows.rows)
        rows = replace(rows, rows=bare_rows)
    layout = lay_out(rows, source, options)
    layout.units.update(units_after_numbers)
    names = [name or f"column {i + 1}" for i, name in enumerate(layout.names)]
    converter = Converter(layout, names, source, options, rows)
    return layout, converter, hashlib.sha256(raw).hexdigest() if piped else path


def _leave_out(layout: Layout, parsed: dict[int, Parsed], rows: list[int]) -> None:
    layout.remove(rows)
    for position, column in parsed.items() if rows else ():
        parsed[position] = replace(column, values=np.delete(column.values, rows))


def _drop_summaries(
    layout: Layout, parsed: dict[int, Parsed], source: str, given: int | None
) -> Iterator[str]:
    """Yields a note on each thing that it does. `given` is --footer."""
    if given == 0:
        return
    if given is not None and given >= len(layout.lines):
        raise InputError(f"{source}: --footer {given} leaves none of the {len(layout.lines)} rows. Lower it.")

    def drop_last(count: int, why: str) -> Iterator[str]:
        if count:
            yield f"Left out the last {count} row(s), from line {layout.lines[-count]}{why}."
            _leave_out(layout, parsed, list(range(len(layout.lines) - count, len(layout.lines))))

    yield from drop_last(given or 0, "")
    labelled = labelled_rows(layout, parsed)
    labelled_lines = {layout.lines[row] for row in labelled}
    if rows := subtotal_rows(layout, parsed, labelled):
        first = layout.lines[rows[0]]
        yield (
            f"Left out {len(rows):,} row(s) of totals or means, first on line {first}. --footer 0 keeps them."
        )
        _leave_out(layout, parsed, rows)
    if given is None:
        count = closing_rows(layout, parsed, source)
        yield from drop_last(count, ", which summarise the rows above. --footer 0 keeps them")
    if labelled_lines and (kept := labelled_lines.intersection(layout.lines)):
        yield (
            f"{len(kept):,} row(s) labelled like a total or mean are kept as data, first on line {min(kept)}."
        )


def read_table(path: Path, options: ReadOptions, aside: str | None = None) -> DataTable:
    """Read a data file, or standard input if the path is -. The column `aside` is only kept as text."""
    try:
        return _read_table(path, options, aside)
    except MemoryError:
        raise RunError(
            f"{path}: this machine ran out of memory while reading the file. Save only the rows and columns "
            "that you need."
        ) from None


def _read_table(path: Path, options: ReadOptions, aside: str | None) -> DataTable:
    layout, converter, identity = read_layout(path, options, measured=True)
    names, source = converter.names, converter.source
    kept = None if aside is None else find_column(aside, names, source)
    if options.columns is None:
        reasons = {i: kind for i, cells in enumerate(layout.columns) if (kind := _kind(cells)) != "numbers"}
        reasons |= dict.fromkeys(range(layout.index_columns), "the file's index")
        wanted = [i for i in range(len(names)) if i not in reasons and i != kept]
        reasons = {i: why for i, why in reasons.items() if i != kept}
    else:
        reasons, wanted = {}, [i for i in _requested(options.columns, names, source) if i != kept]
    parsed = {position: converter.parse(position) for position in wanted}
    notes = [*layout.notes, *_drop_summaries(layout, parsed, source, options.footer)]
    used: dict[int, Floats] = {}
    for position in wanted:
        values = parsed[position].values
        unnamed_first = position == 0 and layout.has_header and not layout.names[0]
        if options.columns is None and _looks_like_id(
            names[position], layout.columns[position], values, unnamed_first
        ):
            reasons[position] = "a row number or ID"
        else:
            converter.check(position, parsed[position])
            used[position] = values
    skipped = ", ".join(
        f"{quote(names[i])} ({why})"
        for i, why in sorted(reasons.items())
        if why != "empty" or layout.names[i]
    )
    if not used:
        raise InputError(f"{source}: no column holds measurements: {skipped}. Name one with --columns.")
    others = [
        (names[i], cells)
        for i, cells in enumerate(layout.columns)
        if i not in used and reasons.get(i) != "empty"
    ]
    notes += [f"Columns used: {', '.join(quote(names[i]) for i in used)}."]
    notes += [f"Columns not used: {skipped}. --columns chooses others."] * bool(skipped)
    table = DataTable(
        source,
        [names[i] for i in used],
        np.column_stack(list(used.values())),
        others,
        notes,
        identity,
        None if kept is None else layout.columns[kept],
        [column_unit(names[i], layout.columns[i], layout.units.get(i)) for i in used],
    )
    if missing := int((~table.complete).sum()):
        first = layout.lines[int(table.complete.argmin())]
        notes.append(
            f"{missing:,} of {len(layout.lines):,} rows have missing values and are left out, "
            f"first on line {first}."
        )
    return table
