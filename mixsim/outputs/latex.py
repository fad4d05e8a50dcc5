"""Write the tables among some blocks as LaTeX, in the style of booktabs."""

from collections.abc import Sequence

from mixsim.outputs.blocks import CAVEAT_MARK, MARK, Block, Heading, ItemList, Paragraph, Table, tidy
from mixsim.outputs.latex_text import latex_text
from mixsim.outputs.wide_tables import split_columns

_PAGE_WIDTH = 85  # in characters
_PAGE_HEIGHT = 45  # in rows
_GAP = 2  # characters between columns


def to_latex(blocks: Sequence[Block], caveat: str = "") -> str:
    """Return table.tex. A table's caption has the page's title, the text just above it, and `caveat`."""
    legends = _legends(blocks)
    title = ""
    text_above = ""
    tables = []
    for block in blocks:
        if isinstance(block, Heading) and block.level == 1:
            title = tidy(block.text).rstrip(".")
        elif isinstance(block, Heading | Paragraph):
            text_above = tidy(block.text).rstrip(":.")
        elif isinstance(block, Table):
            caption = ". ".join(text for text in (title, text_above, tidy(caveat).rstrip(".")) if text)
            tables += _table_parts(block, caption, legends)
            text_above = ""
        else:
            text_above = ""
    text = "\n\n".join(tables) + "\n"
    packages = "booktabs"
    if "{longtable}" in text:
        packages += ",longtable"
    return f"% Put \\usepackage{{{packages}}} in the preamble, and \\input this file.\n\n{text}"


def _legends(blocks: Sequence[Block]) -> dict[str, str]:
    """Return, for each mark, the first note that begins with the mark and so explains it."""
    notes: list[str] = []
    for block in blocks:
        if isinstance(block, ItemList):
            notes += map(tidy, block.items)
    return {mark: next((note for note in notes if note.startswith(mark)), "") for mark in (MARK, CAVEAT_MARK)}


def _table_parts(table: Table, caption: str, legends: dict[str, str]) -> list[str]:
    """Return one LaTeX table, or several if the columns do not fit across a page."""
    cells = table.text_rows()
    widths = [_widest_cell(cells, column) + _GAP for column in range(len(table.header))]
    parts: list[str] = []
    for columns in split_columns(cells[0], cells[1:], widths, _PAGE_WIDTH):
        part = [[row[column] for column in columns] for row in cells]
        part_caption = _caption(caption, part, legends, continued=bool(parts))
        alignments = "".join(_alignment(table, column) for column in columns)
        header, *rows = [" & ".join(map(latex_text, row)) + r" \\" for row in part]
        if len(rows) > _PAGE_HEIGHT:
            parts.append(_long_table(part_caption, alignments, header, rows))
        else:
            parts.append(_floating_table(part_caption, alignments, header, rows))
    return parts


def _widest_cell(cells: list[list[str]], column: int) -> int:
    return max(len(row[column]) for row in cells)


def _alignment(table: Table, column: int) -> str:
    if table.aligns_left(column):
        return "l"
    return "r"


def _caption(text: str, cells: list[list[str]], legends: dict[str, str], *, continued: bool) -> str:
    """Return the caption of one part of a table, with the legend of each mark that its cells show."""
    if continued:
        text += " (continued)"
    text += "."
    shown = "".join("".join(row) for row in cells)
    for mark, legend in legends.items():
        if mark in shown:
            text += f" {legend}"
    return rf"\caption{{{latex_text(text)}}}"


def _floating_table(caption: str, alignments: str, header: str, rows: list[str]) -> str:
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        caption,
        rf"\begin{{tabular}}{{{alignments}}}",
        r"\toprule",
        header,
        r"\midrule",
        *rows,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines)


def _long_table(caption: str, alignments: str, header: str, rows: list[str]) -> str:
    """Return a table that runs over several pages, with its header on each."""
    ruled_header = [r"\toprule", header, r"\midrule"]
    lines = [
        r"{\small",
        rf"\begin{{longtable}}{{{alignments}}}",
        caption + r" \\",
        *ruled_header,
        r"\endfirsthead",
        *ruled_header,
        r"\endhead",
        *rows,
        r"\bottomrule",
        r"\end{longtable}}",
    ]
    return "\n".join(lines)
