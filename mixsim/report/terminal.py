"""Write blocks as plain text that fits the width of a terminal."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from mixsim.report.blocks import Block, Heading, ItemList, Paragraph, Table, as_running_text, tidy
from mixsim.report.wide_tables import split_columns

WIDEST = 100
_NARROWEST = 40
_GAP = "  "  # between columns
_SHORT_HEADER = 9  # a header of up to this width stays on one line


class _TerminalColumn(NamedTuple):
    position: int
    width: int
    aligns_left: bool


def for_terminal(blocks: Sequence[Block], columns: int = WIDEST) -> str:
    """Return the blocks as text for a terminal that is `columns` wide. Figures are left out."""
    room = max(_NARROWEST, min(columns, WIDEST))
    texts = []
    for block in as_running_text(blocks):
        if isinstance(block, Heading | Paragraph):
            texts.append("\n".join(_wrap(tidy(block.text), room)))
        elif isinstance(block, ItemList):
            texts.append(_item_list(block, room))
        elif isinstance(block, Table):
            texts.append(_table(block, room))
    return "\n\n".join(texts) + "\n"


def _item_list(block: ItemList, room: int) -> str:
    items = []
    for number, item in enumerate(block.items, 1):
        marker = "- "
        if block.numbered:
            marker = f"{number}. "
        indent = " " * len(marker)
        items.append(marker + f"\n{indent}".join(_wrap(tidy(item), room - len(marker))))
    return "\n".join(items)


def _table(table: Table, room: int) -> str:
    """Lay out a table, in several parts if it is too wide."""
    header, *rows = table.text_rows()
    widths = _column_widths(header, rows, room)
    widths_with_gap = [width + len(_GAP) for width in widths]
    parts = []
    for positions in split_columns(header, rows, widths_with_gap, room + len(_GAP)):
        columns = [
            _TerminalColumn(position, widths[position], table.aligns_left(position)) for position in positions
        ]
        # The last column gives way if the part is still too wide.
        room_left = room - sum(widths_with_gap[position] for position in positions[:-1])
        columns[-1] = columns[-1]._replace(width=max(1, min(columns[-1].width, room_left)))

        lines = _row_lines(header, columns, align_bottom=True)
        lines.append(_GAP.join("-" * column.width for column in columns))
        for row in rows:
            lines += _row_lines(row, columns)
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def _column_widths(header: list[str], rows: list[list[str]], room: int) -> list[int]:
    """Return each column's full width if the table then fits, and otherwise widths that wrap long text."""
    full_widths = []
    narrow_widths = []
    for position, name in enumerate(header):
        widest_cell = max([1, *(_width(row[position]) for row in rows)])
        full_widths.append(max(widest_cell, _width(name)))
        widest_word = max(map(_width, name.split()), default=0)
        needed = max(widest_cell, widest_word, min(_width(name), _SHORT_HEADER))
        narrow_widths.append(min(needed, room // 2 - len(_GAP)))
    if sum(full_widths) + len(_GAP) * (len(header) - 1) <= room:
        return full_widths
    return narrow_widths


def _row_lines(row: list[str], columns: list[_TerminalColumn], *, align_bottom: bool = False) -> list[str]:
    """Return the lines of one row, which are several if a cell wraps."""
    cells = [_wrap(row[column.position], column.width) for column in columns]
    height = max(map(len, cells))
    lines: list[list[str]] = [[] for _ in range(height)]
    for cell, column in zip(cells, columns, strict=True):
        blanks = [""] * (height - len(cell))
        texts = cell + blanks
        if align_bottom:
            texts = blanks + cell
        for line, text in zip(lines, texts, strict=True):
            line.append(_pad(text, column))
    return [_GAP.join(line).rstrip() for line in lines]


def _pad(text: str, column: _TerminalColumn) -> str:
    spaces = " " * (column.width - _width(text))
    if column.aligns_left:
        return text + spaces
    return spaces + text


def _wrap(text: str, width: int) -> list[str]:
    """Break text into lines of at most `width` terminal columns."""
    if _width(text) <= width:
        return [text]
    # textwrap counts characters, and a wide character takes two columns, so try ever shorter lines.
    for characters in range(width, 1, -1):
        lines = textwrap.wrap(text, characters, break_on_hyphens=False)
        if max(map(_width, lines)) <= width:
            return lines
    return textwrap.wrap(text, 1, break_on_hyphens=False)


def _width(text: str) -> int:
    """Count the terminal columns that text takes."""
    if text.isascii():
        return len(text)
    return sum(map(_character_width, text))


def _character_width(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    if unicodedata.east_asian_width(character) in ("W", "F"):  # wide or full-width
        return 2
    return 1
