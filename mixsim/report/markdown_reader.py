"""Read blocks back from markdown, such as the papers' errata."""

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from mixsim.report.blocks import (
    Block,
    Code,
    Emphasis,
    Heading,
    ItemList,
    Link,
    Paragraph,
    Span,
    Table,
)


def read_blocks(markdown: str) -> list[Block]:
    """Read the headings, paragraphs, lists and tables of some markdown, and pass over anything else."""
    tokens = MarkdownIt("commonmark", {"html": False}).enable("table").parse(markdown)
    blocks: list[Block] = []
    for node in SyntaxTreeNode(tokens).children:
        if node.type == "heading":
            blocks.append(Heading(_text(node), level=int(node.tag.removeprefix("h"))))
        elif node.type == "paragraph" and _text(node):
            blocks.append(Paragraph([_span(child) for child in node.children[0].children]))
        elif node.type in ("bullet_list", "ordered_list"):
            items = [_text(item) for item in node.children]
            blocks.append(ItemList(items, numbered=node.type == "ordered_list"))
        elif node.type == "table":
            blocks.append(_table(node))
    return blocks


def _table(node: SyntaxTreeNode) -> Table:
    header, *rows = [row.children for row in node.walk() if row.type == "tr"]
    left = sum("right" not in str(cell.attrs.get("style")) for cell in header)
    return Table(list(map(_text, header)), [list(map(_text, row)) for row in rows], left)


def _span(node: SyntaxTreeNode) -> Span:
    if node.type == "code_inline":
        return Code(_text(node))
    if node.type == "em":
        return Emphasis(_text(node))
    if node.type == "link":
        return Link(_text(node), str(node.attrs["href"]))
    return _text(node)


def _text(node: SyntaxTreeNode) -> str:
    """Return the words in a node, with no markup."""
    if node.type == "image":
        return ""
    if node.type == "softbreak":
        return " "
    if node.children:
        return "".join(map(_text, node.children))
    return node.content
