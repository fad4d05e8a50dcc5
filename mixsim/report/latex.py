"""Write the tables among some blocks as LaTeX, in the style of booktabs."""

import hashlib
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from mixsim.report.blocks import CAVEAT_MARK, MARK, Block, Heading, Paragraph, Table, tidy
from mixsim.report.wide_tables import split_columns

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    MARK: r"$^\dagger$",
    CAVEAT_MARK: r"$^\ddagger$",
    "′": "$'$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "…": r"\dots{}",
    "–": "--",
    "—": "---",
    "’": "'",
    "‘": "`",
    "“": "``",
    "”": "''",
    "²": "$^2$",
    "³": "$^3$",
    "₁": "$_1$",
    "₂": "$_2$",
    "µ": r"$\mu$",
    "°": r"$^\circ$",
    "\xa0": "~",
}
_GREEK_NAMES = (  # in the order of Unicode. LaTeX has no command for omicron
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_PAGE_WIDTH = 345  # in points, of the text in LaTeX's article class
_PAGE_HEIGHT = 40  # in lines
_ESTIMATE = re.compile(r"(-?[\d.]+(?:e[-+]\d+)?) (\((?:[\d.]+|n/a)\).*)")  # with its standard error
_SHORT_LINE = 12  # in characters
_NARROW_CHARACTERS = " .,()/:;ilt"  # each is about 0.6 of a digit wide


_ESCAPES |= {
    chr(code): f"$\\{name}$" for code, name in enumerate(_GREEK_NAMES.split(), ord("α")) if name != "omicron"
}
_ESCAPES |= {"Δ": r"$\Delta$", "Σ": r"$\Sigma$"}

# pdfLaTeX can set ASCII, a few more letters, and a Latin letter with one of the common accents.
_PLAIN_LATIN = re.compile(r"[ -~ßæÆøØœŒłŁ]|[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")
_END_OF_LATIN_EXTENDED_A = "\u0180"
_LEADING_MINUS_SIGN = re.compile(r"^-(?=[\d.]|inf)")


def latex_text(text: str) -> str:
    """Return text with everything escaped that LaTeX would act on or stop at."""
    pieces = text.replace("--", "-\0-").split("\0")  # LaTeX would join two hyphens into a dash
    escaped = "{}".join("".join(map(_escape_character, piece)) for piece in pieces)
    return _LEADING_MINUS_SIGN.sub("$-$", escaped)


def _escape_character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    decomposed = unicodedata.normalize("NFD", character)
    if character < _END_OF_LATIN_EXTENDED_A and _PLAIN_LATIN.fullmatch(decomposed):
        return character
    # XeLaTeX and LuaLaTeX print the character. pdfLaTeX would stop at it, and prints its code instead.
    return rf"\ifdefined\Umathcode {character}\else{{[U+{ord(character):04X}]}}\fi{{}}"


class _Style(NamedTuple):
    """A way to set a table. Its lengths are in points."""

    size: str
    digit_width: float
    padding: int  # on each side of a cell
    longest_line: int  # in characters. A longer cell is broken into lines
    errors_below: bool = False  # each standard error stands under its estimate


# From the roomiest to the most compact. A table takes the first in which it fits the page.
_STYLES = (
    _Style(r"\small", 4.7, 6, 80),
    _Style(r"\footnotesize", 4.3, 3, 50),
    _Style(r"\footnotesize", 4.3, 3, 30, errors_below=True),
    _Style(r"\scriptsize", 4.05, 2, 20, errors_below=True),
    _Style(r"\tiny", 3.45, 1, 14, errors_below=True),
)
_Lines = list[str]  # of one cell


def to_latex(
    blocks: Sequence[Block], caveat: str = "", name: str = "", legends: dict[str, str] | None = None
) -> str:
    """Return table.tex, whose labels begin with the run's `name`.

    A table's caption has the page's title, its own caption or else the text just above it, and `caveat`.
    It also has the legend of each mark that the table shows.
    """
    title = ""
    text_above = ""
    labels: list[str] = []
    tables = []
    for block in blocks:
        if isinstance(block, Heading) and block.level == 1:
            title = tidy(block.text)
        elif isinstance(block, Heading | Paragraph):
            text_above = tidy(block.text).rstrip(":")
        elif isinstance(block, Table):
            subject = tidy(block.caption) or text_above
            labels.append(_label(name, subject, labels))
            caption = " ".join(_as_sentence(text) for text in (title, subject, tidy(caveat)) if text)
            tables += _table_parts(block, caption, labels[-1], legends or {})
            text_above = ""
        else:
            text_above = ""
    text = "\n\n".join(tables) + "\n"
    # A long table does not float, so it would overtake the tables before it.
    text = text.replace("\\end{table}\n\n{", "\\end{table}\n\n\\clearpage\n{")
    packages = "booktabs"
    if "{longtable}" in text:
        packages += ",longtable"
    return f"% Put \\usepackage{{{packages}}} in the preamble, and \\input this file.\n\n{text}"


def _as_sentence(text: str) -> str:
    if text.endswith((".", "?", "!")):
        return text
    return text + "."


def _slug(text: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", text.lower().replace("η", "eta"))[:12])


def _label(name: str, subject: str, taken: list[str]) -> str:
    """Return a label such as tab:table2:misclassification-rate, which no earlier table has."""
    run = _slug(name)
    if not name.isascii():  # the slugs of two such names could be the same
        run += hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]
    stem = f"tab:{run}:{_slug(subject) or 'table'}"
    label = stem
    number = 1
    while label in taken:
        number += 1
        label = f"{stem}-{number}"
    return label


def _table_parts(table: Table, caption: str, label: str, legends: dict[str, str]) -> list[str]:
    """Return one LaTeX table. Only a table that is too wide even in the smallest type comes in parts."""
    texts = table.text_rows()
    for style in _STYLES:
        cells = _broken_into_lines(texts, style)
        widths = [_width(column, style) for column in zip(*cells, strict=True)]
        if sum(widths) <= _PAGE_WIDTH:
            break
    parts: list[str] = []
    for columns in split_columns(texts[0], texts[1:], widths, _PAGE_WIDTH):
        shown = [[row[column] for column in columns] for row in texts]
        part_label = label
        if parts:
            part_label += f":part-{len(parts) + 1}"
        head = _caption(table, caption, shown, legends, continued=bool(parts)) + rf"\label{{{part_label}}}"
        alignments = "".join(_alignment(table, column) for column in columns)
        header = _row([cells[0][column] for column in columns], align_bottom=True)
        rows = [line for row in cells[1:] for line in _row([row[column] for column in columns])]
        font = rf"{style.size}\setlength{{\tabcolsep}}{{{style.padding}pt}}"
        if len(rows) > _PAGE_HEIGHT:
            parts.append(_long_table(head, font, alignments, header, rows))
        else:
            parts.append(_floating_table(head, font, alignments, header, rows))
    return parts


def _broken_into_lines(texts: list[list[str]], style: _Style) -> list[list[_Lines]]:
    """Break each cell into lines. Unless there is room to spare, a header is no wider than its column."""
    header, *rows = texts
    body = [[_cell_lines(text, style) for text in row] for row in rows]
    head = []
    for column, name in enumerate(header):
        room = style.longest_line
        if style is not _STYLES[0]:
            room = max([_SHORT_LINE // 2, *(len(line) for row in body for line in row[column])])
        head.append(textwrap.wrap(name, room, break_long_words=False) or [""])
    return [head, *body]


def _cell_lines(text: str, style: _Style) -> _Lines:
    estimate = _ESTIMATE.fullmatch(text)
    if estimate and style.errors_below:
        return [estimate[1], *textwrap.wrap(estimate[2], _SHORT_LINE)]
    return textwrap.wrap(text, style.longest_line) or [""]


def _width(column: Sequence[_Lines], style: _Style) -> int:
    """Estimate the width of a column, in points."""
    digits = 0.0
    for lines in column:
        for line in lines:
            narrow = sum(character in _NARROW_CHARACTERS for character in line)
            wide = sum(character.isupper() or character in "mw=-" for character in line)
            digits = max(digits, len(line) - 0.35 * narrow + 0.5 * wide)
    return round(digits * style.digit_width) + 2 * style.padding


def _row(cells: list[_Lines], *, align_bottom: bool = False) -> list[str]:
    """Return the lines of LaTeX for one row, which are several if a cell has several."""
    height = max(map(len, cells))
    padded = []
    for lines in cells:
        blanks = [""] * (height - len(lines))
        if align_bottom:
            padded.append(blanks + lines)
        else:
            padded.append(lines + blanks)
    *upper, last = [" & ".join(map(latex_text, line)) for line in zip(*padded, strict=True)]
    return [line + r" \\*" for line in upper] + [last + r" \\"]  # the star forbids a page break


def _alignment(table: Table, column: int) -> str:
    if table.aligns_left(column):
        return "l"
    return "r"


def _caption(
    table: Table, text: str, cells: list[list[str]], legends: dict[str, str], *, continued: bool
) -> str:
    """Return the caption of one part of a table, with the legend of each mark that its cells show."""
    if continued:
        text += " (Continued.)"
    if not table.explains_parentheses and any(_ESTIMATE.fullmatch(cell) for row in cells for cell in row):
        text += " Standard errors are in parentheses."
    shown = "".join("".join(row) for row in cells)
    for mark, legend in legends.items():
        if mark in shown:
            text += f" {tidy(legend)}"
    return rf"\caption{{{latex_text(text)}}}"


def _floating_table(caption: str, font: str, alignments: str, header: list[str], rows: list[str]) -> str:
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        caption,
        font,
        rf"\begin{{tabular}}{{{alignments}}}",
        r"\toprule",
        *header,
        r"\midrule",
        *rows,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines)


def _long_table(caption: str, font: str, alignments: str, header: list[str], rows: list[str]) -> str:
    """Return a table that runs over several pages, with its header on each."""
    ruled_header = [r"\toprule", *header, r"\midrule"]
    lines = [
        "{" + font,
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
