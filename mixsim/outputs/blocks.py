"""Our markdown as blocks of plain text, from which the terminal, HTML and LaTeX forms are made."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from markdown_it import MarkdownIt

MARK = "†"  # on a figure that differs from print
CAVEAT_MARK = "‡"  # on a printed value that has no verdict, or one with a caveat
FINDING = "Finding: "


@dataclass
class Block:
    kind: str  # title, heading, paragraph, list or table
    text: str = ""
    rows: list[list[str]] = field(default_factory=list)  # a table's, the header first; a list has one
    left: list[bool] = field(default_factory=list)  # of each column, whether it aligns left
    numbered: bool = False


def _plain(token: Any) -> str:
    return "".join(
        " " if child.type == "softbreak" else child.content
        for child in token.children
        if child.type != "image"
    )


def parse(markdown: str) -> list[Block]:
    blocks: list[Block] = []
    for token in MarkdownIt("commonmark", {"html": False}).enable("table").parse(markdown):
        if token.level == 0 and token.nesting == 1:
            kinds = {"h1": "title", "p": "paragraph", "ul": "list", "ol": "list", "table": "table"}
            blocks.append(Block(kinds.get(token.tag, "heading"), numbered=token.tag == "ol"))
        elif token.type in ("tr_open", "list_item_open") and (token.type == "tr_open" or not blocks[-1].rows):
            blocks[-1].rows.append([])
        elif token.type == "th_open":
            blocks[-1].left.append("right" not in str(token.attrGet("style")))
        elif token.type == "inline" and blocks[-1].rows:
            blocks[-1].rows[-1].append(_plain(token))
        elif token.type == "inline":
            blocks[-1].text += _plain(token)
    return [block for block in blocks if block.text or block.rows]


def notes_of(markdown: str) -> list[str]:
    """The list at the foot of a page."""
    lists = parse("\n".join(line for line in markdown.splitlines() if line.startswith("- ")))
    return lists[-1].rows[0] if lists else []


def column_groups(
    widths: list[int], keys: int, room: int, may_start: Callable[[int], bool]
) -> Iterator[list[int]]:
    """Runs of columns that each fit the room, every run led by the first `keys` columns."""
    first = keys
    while True:
        stop = first + 1
        while stop < len(widths) and sum(widths[:keys]) + sum(widths[first : stop + 1]) <= room:
            stop += 1
        if stop < len(widths):
            stop = next((edge for edge in range(stop, first, -1) if may_start(edge)), stop)
        yield [*range(keys), *range(first, min(stop, len(widths)))]
        if (first := stop) >= len(widths):
            return


def parts_of(table: Block, widths: list[int], room: int) -> Iterator[list[int]]:
    """A wide table in parts. The columns that name a row are repeated, and print stays beside our figure."""
    header, rows = table.rows[0], table.rows[1:]
    figures = [any("(" in row[column] for row in rows[:50]) for column in range(len(header))]
    keys = max(1, figures.index(True) if any(figures) else 1)
    while keys and (keys >= len(header) or sum(widths[:keys]) > 0.6 * room):
        keys -= 1
    grouped = sum(": " in name for name in header) > 1
    return column_groups(
        widths, keys, room, lambda c: ": " in header[c] if grouped else header[c] != "printed"
    )
