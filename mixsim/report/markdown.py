"""Write blocks as markdown, in which users' text stays text."""

import re
from collections.abc import Sequence

from tabulate import tabulate

from mixsim.report.blocks import (
    Block,
    Code,
    Emphasis,
    Figure,
    Heading,
    ItemList,
    Link,
    Paragraph,
    Span,
    Table,
    as_running_text,
    tidy,
)
from mixsim.report.text import one_line

_INLINE_MARKUP = re.compile(
    r"""
    [\\`*\[\]<>|~$]
    | &(?=\#?\w+;)              # an ampersand that would begin an entity
    | (?<![^\W_])_ | _(?![^\W_])  # an underscore, unless it is inside a word
    """,
    re.VERBOSE,
)
# These would begin a heading or a list. The minus sign of a number would not.
_LEADING_MARKUP = re.compile(r"[#+=]|-(?![\d.]|inf)")


def to_markdown(blocks: Sequence[Block]) -> str:
    """Return the blocks as markdown, with a blank line between them and a line end after the last."""
    return "\n\n".join(map(_block, as_running_text(blocks))) + "\n"


def _block(block: Block) -> str:
    match block:
        case Heading():
            return f"{'#' * block.level} {_escape(block.text)}"
        case Paragraph():
            return _escape_start("".join(map(_span, block.spans)).strip())
        case ItemList():
            return _item_list(block)
        case Table():
            return _table(block)
        case Figure():
            return f"![{_escape(block.caption)}]({block.file})"


def _span(span: Span) -> str:
    match span:
        case Code():
            return f"`{span.text}`"
        case Emphasis():
            return f"*{_escape_inline(span.text)}*"
        case Link():
            return f"[{_escape_inline(span.text)}]({span.target})"
        case str():
            return _escape_inline(span)


def _item_list(block: ItemList) -> str:
    if block.numbered:
        return "\n".join(f"{number}. {_escape(item)}" for number, item in enumerate(block.items, 1))
    return "\n".join(f"- {_escape(item)}" for item in block.items)


def _table(table: Table) -> str:
    header, *rows = [list(map(_escape, row)) for row in table.text_rows()]
    if not rows:  # tabulate cannot align the columns of an empty table
        return tabulate([], header, tablefmt="pipe", disable_numparse=True)
    alignments = ["right"] * len(header)
    for column in range(len(header)):
        if table.aligns_left(column):
            alignments[column] = "left"
    return tabulate(rows, header, tablefmt="pipe", disable_numparse=True, colalign=alignments)


def _escape(text: str) -> str:
    """Escape the whole text of a heading, an item or a cell."""
    return _escape_start(_escape_inline(tidy(text)))


def _escape_inline(text: str) -> str:
    return _INLINE_MARKUP.sub(r"\\\g<0>", one_line(text))


def _escape_start(text: str) -> str:
    if _LEADING_MARKUP.match(text):
        return "\\" + text
    return text
