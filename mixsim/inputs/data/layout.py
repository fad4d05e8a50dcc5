"""Rows to named columns: find the header below any title, and leave out blank rows."""

from array import array
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.headers import is_row_of_years, numbers_are_names
from mixsim.inputs.data.limits import check_shape
from mixsim.inputs.data.numbers import is_missing, is_number, stands_for_number
from mixsim.inputs.data.rows import ReadOptions, Row, Rows, sample_rows
from mixsim.inputs.data.units import is_units_row, units_in_rows

_MOST_UNIT_ROWS = 2


@dataclass(frozen=True)
class Layout:
    names: list[str]  # empty where the file gives none
    columns: list[list[str]]
    lines: "array[int]"
    has_header: bool
    notes: list[str]
    units: dict[int, str]  # by column position, where the file states one
    index_columns: int  # how many of the first columns the format marks as labels of the rows

    def remove(self, rows: list[int]) -> None:
        for row in sorted(rows, reverse=True):
            del self.lines[row]
            for cells in self.columns:
                del cells[row]


def _filled(cells: list[str]) -> int:
    """The width without trailing empty cells."""
    return next((len(cells) - i for i, cell in enumerate(reversed(cells)) if cell.strip()), 0)


def _set_comments_aside(rows: Rows, comments: list[Row]) -> Iterator[Row]:
    """The rows that are neither comments nor blank."""
    for line, cells in rows.rows:
        if not rows.named and len(cells) == 1 and cells[0].startswith("```"):
            continue  # the fence around a table that was copied from Markdown
        if not rows.named and cells and (cells[0].startswith("# ") or (rows.spaced and cells[0] == "#")):
            comments.append((line, cells))
        elif cells == [""] or "".join(cells).strip():  # a lone "" is a one-column file's missing value
            yield line, cells


def _commented_header(sample: list[Row], comments: list[Row], source: str) -> Row | None:
    """The names in a comment just above bare numbers, as numpy.savetxt writes them."""
    line, cells = next((row for row in reversed(comments) if row[0] < sample[0][0]), (0, [""]))
    first, width = cells[0].removeprefix("#").strip(), len(sample[0][1])
    names = cells[1:] if not first and len(cells) > width else [first, *cells[1:]]
    if not line or len(names) != width or any(map(is_number, names)) or (width == 1 and " " in first):
        return None
    with suppress(InputError):
        if _find_header(sample, source, ReadOptions()) == (None, 0):
            return line, names
    return None


def _first_data_row(sample: list[Row], source: str) -> int:
    later = [cells for _, cells in sample[len(sample) // 3 :]]
    counts = Counter(
        column for cells in later for column, cell in enumerate(cells) if stands_for_number(cell)
    )
    known = Counter(column for cells in later for column, cell in enumerate(cells) if not is_missing(cell))
    numeric = [column for column, count in counts.items() if 2 * count >= known[column]]

    def kinds(row: int) -> set[str]:
        cells = sample[row][1]
        values = [cells[column] for column in numeric if column < len(cells)]
        return {"number" if stands_for_number(cell) else "text" for cell in values if not is_missing(cell)}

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


def _below_units(rows: list[list[str]]) -> int:
    """Under a header that is certain, words above two or more numbers are units too, whatever they say."""
    first, numeric = 1, [i for i, cell in enumerate(rows[len(rows) // 2]) if is_number(cell)]
    for cells in rows[1 : min(_MOST_UNIT_ROWS + 1, len(rows) - 1)]:
        words = sum(i < len(cells) and not is_missing(cells[i]) for i in numeric)
        if any(map(stands_for_number, cells)) or not (words > 1 or is_units_row(cells, rows[0])):
            break
        first += 1
    return first


def _find_header(sample: list[Row], source: str, options: ReadOptions) -> tuple[int | None, int]:
    """Positions in the sample of the header, if there is one, and of the first row of data."""
    rows = [cells for _, cells in sample]
    if options.header is not None:
        return (0, _below_units(rows)) if options.header else (None, 0)
    first = _first_data_row(sample, source)
    for top in range(max(first - 1 - _MOST_UNIT_ROWS, 0), first - 1):
        if all(is_units_row(cells, rows[top]) for cells in rows[top + 1 : first]):
            return top, first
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
    elif is_row_of_years(rows[first], rows[first + 1 :]):
        line, line_above = sample[first][0], sample[first - 1][0]
        raise InputError(
            f"{source}:{line}: {quote(', '.join(rows[first]))} could be a second header or data. Add "
            f"--header --skip {line - 1} if it holds the names, or --header --skip {line_above - 1} if it "
            "is data."
        )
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


def _notes(sample: list[Row], header: int | None, first: int, comments: list[int]) -> Iterator[str]:
    if above := sample[: first if header is None else header]:
        yield f"Skipped {len(above)} line(s) above the table, from {quote(' '.join(above[0][1]).strip())}."
    if header and _filled(sample[header - 1][1]) >= max(2, _filled(sample[header][1])):
        line = sample[header - 1][0]
        yield f"If line {line} holds the names, add --header" + f" --skip {line - 1}" * (line > 1) + "."
    for line, _ in sample[first if header is None else header + 1 : first]:
        yield f"Line {line} is taken for units."
    if comments:
        yield f"Skipped {len(comments):,} comment line(s) among the data, first line {comments[0]}."


def lay_out(rows: Rows, source: str, options: ReadOptions) -> Layout:
    comments: list[Row] = []
    kept = _set_comments_aside(rows, comments)
    sample = sample_rows(kept)
    if not sample:
        raise InputError(f"{source}: there are no data. Give a file with a column of numbers.")
    if options.header is not False and (commented := _commented_header(sample, comments, source)):
        sample, rows = [commented, *sample], replace(rows, named=True)
    header, first = (0, 1) if rows.named else _find_header(sample, source, options)
    names = [] if header is None else [" ".join(name.split()) for name in sample[header][1]]
    if header is not None and _lacks_row_name(sample, first):
        names.insert(0, "")
    usual = Counter(len(cells) for _, cells in sample[first:] or sample).most_common(1)[0][0]
    width = max(len(names), usual if header is None else 0)
    check_shape(source, rows.line_count, width)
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
    notes = list(_notes(sample, header, first, [line for line, _ in comments if line > lines[0]]))
    units = {}
    if header is not None and options.header is None and not rows.named and any(map(is_number, names)):
        line = sample[header][0]
        notes.append(f"Line {line} is taken for the header, though it holds numbers. --no-header keeps it.")
    if header is not None:
        units = units_in_rows([cells for _, cells in sample[header + 1 : first]])
    names += [""] * (width - len(names))
    return Layout(names, columns, lines, header is not None, rows.notes + notes, units, rows.index_columns)
