"""Rows to named columns: find the header below any title, and leave out blank rows."""

from array import array
from collections import Counter
from dataclasses import dataclass
from itertools import chain, islice

from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.headers import is_units_row, numbers_are_names
from mixsim.inputs.data.numbers import is_missing, is_number
from mixsim.inputs.data.rows import SAMPLE_ROWS, ReadOptions, Row, Rows


@dataclass(frozen=True)
class Layout:
    names: list[str]  # empty where the file gives none
    columns: list[list[str]]
    lines: "array[int]"
    has_header: bool
    notes: list[str]


def _filled(cells: list[str]) -> int:
    """The width without trailing empty cells."""
    return next((len(cells) - i for i, cell in enumerate(reversed(cells)) if cell.strip()), 0)


def _is_blank(cells: list[str]) -> bool:
    # A lone "" is how a one-column file writes a missing value.
    return (cells != [""] and not "".join(cells).strip()) or cells[0].startswith("# ")


def _first_data_row(sample: list[Row], source: str) -> int:
    later = [cells for _, cells in sample[len(sample) // 3 :]]
    counts = Counter(column for cells in later for column, cell in enumerate(cells) if is_number(cell))
    known = Counter(column for cells in later for column, cell in enumerate(cells) if not is_missing(cell))
    numeric = [column for column, count in counts.items() if 2 * count >= known[column]]

    def kinds(row: int) -> set[str]:
        cells = sample[row][1]
        values = [cells[column] for column in numeric if column < len(cells)]
        return {"number" if is_number(cell) else "text" for cell in values if not is_missing(cell)}

    def is_full(row: int) -> bool:
        return 2 * _filled(sample[row][1]) >= max(numeric) + 1

    first = next((row for row in range(len(sample)) if kinds(row) == {"number"}), None)
    if first is None:
        raise InputError(f"{source}: no column of numbers was found. Check --delimiter and --skip.")
    # Rows of missing values, or with a stray word, are data too if a header lies above them.
    header = next((row for row in range(first - 1, -1, -1) if kinds(row) == {"text"} and is_full(row)), None)
    if header is not None:
        return header + 1
    while first and all(map(is_missing, sample[first - 1][1])):
        first -= 1
    line, cells = sample[max(first - 1, 0)]
    counting = [cell.strip() for cell in cells if cell.strip()] == list(
        map(str, range(len(cells) - (not cells[0])))
    )
    mixed = first and kinds(first - 1) == {"number", "text"}
    if mixed and numbers_are_names(cells, [row for _, row in sample[first:]]):
        return first
    if mixed or (counting and len(cells) > 1):
        raise _header_or_data(source, line, cells, first > 1)
    return first


def _header_or_data(source: str, line: int, cells: list[str], has_title: bool) -> InputError:
    remedy = "Add --header or --no-header" + f", with --skip {line - 1}" * has_title
    return InputError(f"{source}:{line}: {quote(', '.join(cells))} could be a header or data. {remedy}.")


def _find_header(sample: list[Row], source: str, options: ReadOptions) -> tuple[int | None, int]:
    """Positions in the sample of the header, if there is one, and of the first row of data."""
    rows = [cells for _, cells in sample]
    if options.header is not None:
        return (0, 1 + (len(rows) > 2 and is_units_row(rows[1], rows[0]))) if options.header else (None, 0)
    first = _first_data_row(sample, source)
    if first > 1 and is_units_row(rows[first - 1], rows[first - 2]):
        return first - 2, first
    width = Counter(map(_filled, rows[first:])).most_common(1)[0][0]
    named = first > 0 and (len(rows[first - 1]) >= width or _lacks_row_name(sample, first))
    if not named or 2 * _filled(rows[first - 1]) <= width:  # at most a title stands above
        numbered = numbers_are_names(rows[first], rows[first + 1 :])
        if numbered is None:
            raise _header_or_data(source, *sample[first], first > 0)
        if numbered:
            return first, first + 1
    elif first + 1 < len(rows) and is_units_row(rows[first], rows[first - 1]):
        return first - 1, first + 1
    return (first - 1 if named else None), first


def _lacks_row_name(sample: list[Row], first: int) -> bool:
    """R writes no header above its row names, which are 1, 2, 3 or words."""
    body = [cells for _, cells in sample[first:]]
    if not first or not body or any(len(cells) != len(sample[first - 1][1]) + 1 for cells in body):
        return False
    names = [cells[0].strip() for cells in body]
    return (
        len(set(names)) == len(names)
        and all(name.isdecimal() or not is_number(name) for name in names)
        and any(cells[-1].strip() for cells in body)
    )


def lay_out(rows: Rows, source: str, options: ReadOptions) -> Layout:
    kept = (row for row in rows.rows if not _is_blank(row[1]))
    sample = list(islice(kept, SAMPLE_ROWS))
    if not sample:
        raise InputError(f"{source}: there are no data. Give a file with a column of numbers.")
    header, first = (0, 1) if rows.named else _find_header(sample, source, options)
    names = [] if header is None else [" ".join(name.split()) for name in sample[header][1]]
    if header is not None and _lacks_row_name(sample, first):
        names.insert(0, "")
    usual = Counter(len(cells) for _, cells in sample[first:] or sample).most_common(1)[0][0]
    width = max(len(names), usual if header is None else 0)
    columns: list[list[str]] = [[] for _ in range(width)]
    lines = array("q")
    for line, cells in chain(sample[first:], kept):
        if len(cells) != width:
            if cells == [""]:  # a line of spaces
                continue
            if _filled(cells) > width:
                remedy = "Put quotes around a cell that holds the delimiter, or check --delimiter."
                raise InputError(
                    f"{source}:{line}: {_filled(cells)} cells, but the table has {width} column(s). {remedy}"
                )
            cells = (cells + [""] * width)[:width]
        lines.append(line)
        for column, cell in zip(columns, cells, strict=True):
            column.append(cell)
    if not lines:
        raise InputError(f"{source}: there is a header but no data. Add rows, or use --no-header.")
    above = sample[: first if header is None else header]
    notes = (
        [f"Skipped {len(above)} line(s) above the table, from {quote(' '.join(above[0][1]).strip())}."]
        if above
        else []
    )
    if header is not None and first > header + 1:
        notes.append(f"Line {sample[header + 1][0]} is taken for units.")
    return Layout(names + [""] * (width - len(names)), columns, lines, header is not None, rows.notes + notes)
