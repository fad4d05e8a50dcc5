"""A page for a terminal, within its width."""

import textwrap
import unicodedata
from collections.abc import Iterator

from mixsim.outputs.blocks import Block, parse, parts_of

WIDEST = 100
_GAP = 2


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _wrapped(text: str, width: int) -> list[str]:
    if _width(text) <= width:
        return [text]
    room = width
    while room > 1 and max(map(_width, textwrap.wrap(text, room, break_on_hyphens=False))) > width:
        room -= 1
    return textwrap.wrap(text, room, break_on_hyphens=False)


def _row(cells: list[str], widths: list[int], left: list[bool], *, at_foot: bool = False) -> Iterator[str]:
    columns = [_wrapped(cell, width) for cell, width in zip(cells, widths, strict=True)]
    height = max(map(len, columns))
    padded = [[""] * (height - len(c)) + c if at_foot else c + [""] * (height - len(c)) for c in columns]
    for line in zip(*padded, strict=True):
        spaces = [" " * (width - _width(text)) for text, width in zip(line, widths, strict=True)]
        parts = [
            text + space if side else space + text
            for text, space, side in zip(line, spaces, left, strict=True)
        ]
        yield (" " * _GAP).join(parts).rstrip()


def _table(table: Block, room: int) -> str:
    header, rows = table.rows[0], table.rows[1:]
    whole = [max(1, *map(_width, column)) for column in zip(*table.rows, strict=True)]
    narrow = [
        min(
            max(1, *(_width(row[c]) for row in rows), *map(_width, name.split()), min(_width(name), 9)),
            room // 2 - _GAP,
        )
        for c, name in enumerate(header)
    ]
    widths = whole if sum(whole) + _GAP * (len(whole) - 1) <= room else narrow
    parts = []
    for chosen in parts_of(table, [width + _GAP for width in widths], room + _GAP):
        own, left = [widths[c] for c in chosen], [table.left[c] for c in chosen]
        own[-1] = max(1, min(own[-1], room - sum(own[:-1]) - _GAP * (len(own) - 1)))
        lines = [
            *_row([header[c] for c in chosen], own, left, at_foot=True),
            (" " * _GAP).join("-" * w for w in own),
        ]
        parts.append(
            "\n".join(lines + [line for row in rows for line in _row([row[c] for c in chosen], own, left)])
        )
    return "\n\n".join(parts)


def _block(block: Block, room: int) -> str:
    if block.kind == "table":
        return _table(block, room)
    if block.kind != "list":
        return "\n".join(_wrapped(block.text, room))
    leads = [f"{number}. " if block.numbered else "- " for number in range(1, len(block.rows[0]) + 1)]
    return "\n".join(
        lead + ("\n" + " " * len(lead)).join(_wrapped(item, room - len(lead)))
        for lead, item in zip(leads, block.rows[0], strict=True)
    )


def for_terminal(markdown: str, columns: int = WIDEST) -> str:
    return "\n\n".join(_block(block, max(40, min(columns, WIDEST))) for block in parse(markdown)) + "\n"
