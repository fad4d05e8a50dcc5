"""The blocks that a report is built from: headings, paragraphs, lists, tables and figures.

Blocks hold plain text. Each of the four writers (markdown.py, terminal.py, html.py and latex.py) escapes
that text for its own format, so whoever builds a block never escapes anything.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from mixsim.report.notes import Note
from mixsim.report.text import one_line

MARK = "†"  # on a value that differs from print
CAVEAT_MARK = "‡"  # on a printed value that has no verdict, or one with a caveat
PRINTED = "printed"
REFERENCE = "reference"  # replaces "printed" for values that come from elsewhere, such as result files

FINDING = "Finding: "


@dataclass(frozen=True)
class Code:
    """A command or a name within a paragraph. Its text is ours, never a user's."""

    text: str


@dataclass(frozen=True)
class Emphasis:
    """Words within a paragraph that are set in italics."""

    text: str


@dataclass(frozen=True)
class Link:
    """Words within a paragraph that lead to the file `target`."""

    text: str
    target: str


Span = str | Code | Emphasis | Link


@dataclass(frozen=True)
class Heading:
    """A heading. Level 1 is the title of a page, and level 2 opens a section."""

    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    """A paragraph: one string, or a list of spans such as `["Run ", Code("mixsim fit"), "."]`."""

    content: str | Sequence[Span]

    @property
    def spans(self) -> list[Span]:
        """Return the content as a list of spans."""
        if isinstance(self.content, str):
            return [self.content]
        return list(self.content)

    @property
    def text(self) -> str:
        """Return the words alone, with no code, emphasis or links."""
        words = []
        for span in self.spans:
            if isinstance(span, str):
                words.append(span)
            else:
                words.append(span.text)
        return "".join(words)


@dataclass(frozen=True)
class ItemList:
    """A list whose items have bullets or numbers. An empty list is not written."""

    items: Sequence[str]
    numbered: bool = False


@dataclass(frozen=True)
class Table:
    """A table whose first `left` columns align left, and whose other columns align right.

    The `caption` says what the table holds. A page shows a `folded` table only when its caption is clicked.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    left: int = 0
    caption: str = ""
    folded: bool = False
    in_parts: bool = False  # a page shows it in several parts, if it is too wide
    explains_parentheses: bool = False  # they hold what its caption says, and not standard errors

    def text_rows(self) -> list[list[str]]:
        """Return the header and then each row, with every cell as one line of text."""
        return [list(map(tidy, row)) for row in [self.header, *self.rows]]

    def aligns_left(self, column: int) -> bool:
        """Return whether a column aligns left, as every column of an empty table does."""
        return column < self.left or not self.rows


@dataclass(frozen=True)
class Figure:
    """A plot in a file beside the page. Markdown links to the file, and the other writers pass over it."""

    file: str
    caption: str


Block = Heading | Paragraph | ItemList | Table | Figure


@dataclass(frozen=True)
class Report:
    """What a run has to say: a title, a body of blocks, the notes under them, and the finding."""

    title: str
    body: Sequence[Block] = ()
    notes: Sequence[Note] = ()
    finding: str = ""
    # A study's notes on printed values are kept apart, since `mixsim report` works them out again.
    verdict_notes: Sequence[Note] = ()

    @property
    def all_notes(self) -> list[str]:
        """Return the notes as they are shown. The first says what the tables hold, and verdicts come next."""
        return [note.text for note in [*self.notes[:1], *self.verdict_notes, *self.notes[1:]]]

    @property
    def legends(self) -> dict[str, str]:
        """Return the explanation of each mark that the tables may show."""
        return {note.legend_of: note.text for note in [*self.notes, *self.verdict_notes] if note.legend_of}

    def blocks(self) -> list[Block]:
        """Return the whole page as blocks, from the title to the finding."""
        blocks: list[Block] = [Heading(self.title, level=1), *self.body]
        if self.all_notes:
            blocks.append(ItemList(self.all_notes))
        if self.finding:
            blocks.append(Paragraph(FINDING + tidy(self.finding)))
        return blocks


def tidy(text: object) -> str:
    """Return a value as every writer shows it: on one line, with no space at either end."""
    return one_line(text).strip()


def as_running_text(blocks: Sequence[Block]) -> list[Block]:
    """Return the blocks that have something to write, with each caption as a paragraph above its table."""
    written: list[Block] = []
    for block in blocks:
        if isinstance(block, Table) and block.caption:
            written.append(Paragraph(f"{block.caption}:"))
        if not isinstance(block, ItemList) or block.items:
            written.append(block)
    return written
