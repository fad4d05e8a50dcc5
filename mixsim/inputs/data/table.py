"""A data file as numbers: which columns are used, and why the others are not."""

import re
import sys
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.core.errors import InputError, quote, suggest
from mixsim.core.values import LARGEST
from mixsim.inputs.data.decode import read_bytes
from mixsim.inputs.data.layout import Layout, lay_out
from mixsim.inputs.data.numbers import decimal_evidence, is_missing, is_number, is_plain, parse_column
from mixsim.inputs.data.rows import ReadOptions, read_rows

_ID_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|uuid|key|zip|postcode)|id[\W_].*|(row|case|record|subject|patient|participant|sample|serial)"
    r"[\W_]?(id|no\.?|nr\.?|num|number)|row([\W_]?names?)?|obs|observation|subject|participant|index|idx|no\.?|nr\.?|#"
    r"|unnamed: 0)|.*[a-z](ID|Id)"
)
_EVIDENCE_CELLS = 5000


@dataclass(frozen=True)
class DataTable:
    source: str
    names: list[str]  # of the columns used
    values: Floats  # (rows, p), NaN where missing
    others: list[tuple[str, list[str]]]  # the columns not used, as text
    notes: list[str]

    @property
    def complete(self) -> Bools:
        return np.asarray(~np.isnan(self.values).any(axis=1))


def _spread_sample(cells: list[str]) -> list[str]:
    return cells[:: max(1, len(cells) // _EVIDENCE_CELLS)]


def _kind(cells: list[str]) -> str:
    known = _spread_sample([cell for cell in cells if not is_missing(cell)])
    return "empty" if not known else "numbers" if 2 * sum(map(is_number, known)) >= len(known) else "text"


def _looks_like_id(name: str, cells: list[str], values: Floats, unnamed_first: bool) -> bool:
    known = values[~np.isnan(values)]
    if _ID_NAME.fullmatch(name) and (known == np.floor(known)).all():
        return True
    if (known != np.floor(known)).any() or len(np.unique(known)) < len(known) or len(known) < 4:
        return False
    padded = any(re.fullmatch(r"0\d+", cell) for cell in _spread_sample(cells))
    return unnamed_first or padded or bool(np.ptp(known) == len(known) - 1)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _find_column(wanted: str, names: list[str], source: str) -> int:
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
    positions = [_find_column(name.strip(), names, source) for name in columns]
    if len(set(positions)) < len(positions):
        raise InputError(f"{source}: --columns names a column twice. List each once.")
    return positions


class _Converter:
    """Settles each column's decimal mark: by its own cells, else by the file's, else by the format."""

    def __init__(
        self, layout: Layout, names: list[str], source: str, chosen: str | None, likely: str | None
    ) -> None:
        self.layout, self.names, self.source, self.chosen, self.likely = layout, names, source, chosen, likely
        self.evidence = [decimal_evidence(_spread_sample(cells)) for cells in layout.columns]

    def _place(self, position: int, row: int) -> str:
        cell, name = quote(self.layout.columns[position][row]), quote(self.names[position])
        return f"{self.source}:{self.layout.lines[row]}: row {row + 1}, column {name}: {cell}"

    def _decimal(self, position: int) -> str:
        own, cells = self.evidence[position], self.layout.columns[position]
        if self.chosen or any(own.values()):
            return self.chosen or max(own, key=lambda mark: own[mark])
        in_file = [mark for mark in own if any(counts[mark] for counts in self.evidence)]
        comma = (
            None
            if is_plain(cells)
            else next((i for i, c in enumerate(cells) if "," in c and is_number(c)), None)
        )
        if len(in_file) == 1 and (comma is not None or self.likely != "."):
            return in_file[0]
        if comma is None or self.likely == ",":
            return "." if comma is None else ","
        remedy = "Add --decimal , if the comma is a decimal mark, or --decimal . if it marks thousands."
        raise InputError(f"{self._place(position, comma)} is ambiguous. {remedy}")

    def convert(self, position: int) -> tuple[Floats, InputError | None]:
        """The values, and the fault to raise if the column is used."""
        cells = self.layout.columns[position]
        values, stray = parse_column(cells, self._decimal(position))
        faults = stray | (np.abs(values) > LARGEST)
        if not faults.any():
            return values, None
        row = int(faults.argmax())
        problem = "is not a number" if stray[row] else f"is beyond ±{LARGEST:g}"
        if stray[row] and is_number(cells[row]):
            problem = "has the other decimal mark (see --decimal)"
        remedy = "Correct it, leave it blank if it is missing, or choose other --columns."
        return values, InputError(f"{self._place(position, row)} {problem}. {remedy}")


def read_table(path: Path, options: ReadOptions) -> DataTable:
    """The path - is standard input."""
    source = "standard input" if str(path) == "-" else str(path)
    rows = read_rows(sys.stdin.buffer.read() if str(path) == "-" else read_bytes(path), source, options)
    layout = lay_out(rows, source, options)
    names = [name or f"column {i + 1}" for i, name in enumerate(layout.names)]
    converter = _Converter(layout, names, source, options.decimal, rows.likely_decimal)
    used: dict[int, Floats] = {}
    reasons: dict[int, str] = {}
    for position in (
        range(len(names)) if options.columns is None else _requested(options.columns, names, source)
    ):
        cells = layout.columns[position]
        if options.columns is None and (kind := _kind(cells)) != "numbers":
            reasons[position] = kind
            continue
        values, fault = converter.convert(position)
        unnamed_first = position == 0 and layout.has_header and not layout.names[0]
        if options.columns is None and _looks_like_id(names[position], cells, values, unnamed_first):
            reasons[position] = "a row number or ID"
        elif fault:
            raise fault
        else:
            used[position] = values
    skipped = ", ".join(
        f"{quote(names[i])} ({why})" for i, why in reasons.items() if why != "empty" or layout.names[i]
    )
    if not used:
        raise InputError(f"{source}: no column holds measurements: {skipped}. Name one with --columns.")
    others = [
        (names[i], cells)
        for i, cells in enumerate(layout.columns)
        if i not in used and reasons.get(i) != "empty"
    ]
    notes = [*layout.notes, f"Columns used: {', '.join(quote(names[i]) for i in used)}."]
    notes += [f"Columns not used: {skipped}. --columns chooses others."] * bool(skipped)
    table = DataTable(source, [names[i] for i in used], np.column_stack(list(used.values())), others, notes)
    if missing := int((~table.complete).sum()):
        first = layout.lines[int(table.complete.argmin())]
        notes.append(
            f"{missing:,} of {len(layout.lines):,} rows have missing values and are left out, "
            f"first on line {first}."
        )
    return table
