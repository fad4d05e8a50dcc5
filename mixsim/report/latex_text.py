"""Escape any text so that LaTeX prints it as it stands."""

import re
import unicodedata

from mixsim.report.blocks import CAVEAT_MARK, MARK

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
