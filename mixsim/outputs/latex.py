"""table.tex: a page's tables in booktabs, with users' text escaped."""

import re
import unicodedata

from mixsim.outputs.blocks import CAVEAT_MARK, MARK, Block, parts_of

_ROOM, _LONGEST_FLOAT = 85, 45  # characters across and rows down a page
_ESCAPES = {c: "\\" + c for c in "&%$#_{}"} | {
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
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_ESCAPES |= {chr(ord("α") + i): f"$\\{name}$" for i, name in enumerate(_GREEK.split()) if name != "o"}
_ESCAPES |= {"Δ": r"$\Delta$", "Σ": r"$\Sigma$"}
_PLAIN_LATIN = re.compile(r"[ -~ßæÆøØœŒłŁ]|[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")


def _character(c: str) -> str:
    if c in _ESCAPES or (_PLAIN_LATIN.fullmatch(unicodedata.normalize("NFD", c)) and c < "\u0180"):
        return _ESCAPES.get(c, c)
    return rf"\ifdefined\Umathcode {c}\else{{[U+{ord(c):04X}]}}\fi{{}}"  # pdfLaTeX would stop at it


def latex_text(text: str) -> str:
    escaped = "".join(map(_character, text.replace("--", "-\0-"))).replace(_character("\0"), "{}")
    return re.sub(r"^-(?=[\d.]|inf)", "$-$", escaped)


def _table(table: Block, caption: str, legends: dict[str, str]) -> str:
    widths = [max(map(len, column)) + 2 for column in zip(*table.rows, strict=True)]
    parts = []
    for number, chosen in enumerate(parts_of(table, widths, _ROOM)):
        header, *rows = (" & ".join(latex_text(row[c]) for c in chosen) + r" \\" for row in table.rows)
        columns = "".join("l" if table.left[c] else "r" for c in chosen)
        shown = "".join(row[c] for row in table.rows for c in chosen)
        legend = "".join(f" {text}" for mark, text in legends.items() if mark in shown)
        title = r"\caption{" + latex_text(caption + " (continued)" * bool(number) + "." + legend) + "}"
        if len(rows) > _LONGEST_FLOAT:
            start = [
                r"{\small",
                rf"\begin{{longtable}}{{{columns}}}",
                title + r" \\",
                r"\toprule",
                header,
                r"\midrule",
                r"\endfirsthead",
            ]
            lines = [
                *start,
                r"\toprule",
                header,
                r"\midrule",
                r"\endhead",
                *rows,
                r"\bottomrule",
                r"\end{longtable}}",
            ]
        else:
            start = [
                r"\begin{table}[htbp]",
                r"\centering\small",
                title,
                rf"\begin{{tabular}}{{{columns}}}",
                r"\toprule",
            ]
            lines = [*start, header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", r"\end{table}"]
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def to_latex(blocks: list[Block]) -> str:
    notes = [note for block in blocks if block.kind == "list" for note in block.rows[0]]
    legends = {mark: next((n for n in notes if n.startswith(mark)), "") for mark in (MARK, CAVEAT_MARK)}
    title, heading, tables = blocks[0].text.rstrip("."), "", []
    for block in blocks[1:]:
        if block.kind == "table":
            tables.append(_table(block, ". ".join(filter(None, [title, heading])), legends))
        heading = block.text.rstrip(":.")
    text = "\n\n".join(tables) + "\n"
    packages = "booktabs" + ",longtable" * ("{longtable}" in text)
    return f"% Put \\usepackage{{{packages}}} in the preamble, and \\input this file.\n\n{text}"
