"""Cells to numbers, with either decimal mark."""

import math
import re
from collections.abc import Iterable

import numpy as np

from mixsim.core.arrays import Bools, Floats

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "?", "–", "—"})
NO_VALUE = "=(a formula with no stored value)"
_TIDY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
_TIDY |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_SIGN = re.compile(
    r" ?((?:US|AU|CA|NZ|HK|[ACRS])?\$|[%‰¢£¥￠￡￥￦元円\u20a0-\u20c0]|\b(?:USD|EUR|GBP|CHF|JPY|CNY|INR|"
    r"CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RUB|TRY|BRL|MXN|ZAR|KRW|SGD|HKD|(?:kr|Rs|Fr|руб)\.?|zł|"
    r"Kč|Ft)(?![\w.])) ?"
)
_LEDGER_NEGATIVE = re.compile(r"\((\d[^()]*)\)|(\d.*)-")  # (1.5) or 1.5-


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|[1-9]\d{{0,2}}(?:[ ']\d{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_BARE_NUMBER = re.compile(r"-?\d+(?:[.,]\d*)?")  # the commonest form, which needs no tidying
_BARE_COLUMN = re.compile(r"(?:(?:-?[0-9]++(?:[.,][0-9]++)?+(?:[eE][-+]?[0-9]++)?+|NA|)\0)*+")
_PLAIN_COLUMN = re.compile(r"[-+0-9.eE]*")


def sign_of(cell: str) -> str:
    """Its percent or currency sign, if it has one."""
    found = _SIGN.search(cell if cell.isascii() else cell.translate(_TIDY))
    return found[1] if found else ""


def tidy(cell: str) -> str:
    """Return a cell without its percent or currency sign, and with a plain minus sign in front."""
    if _BARE_NUMBER.fullmatch(cell):
        return cell
    text = _SIGN.sub("", cell if cell.isascii() else cell.translate(_TIDY), count=1).strip()
    if text.endswith((")", "-")) and (negative := _LEDGER_NEGATIVE.fullmatch(text)):
        return "-" + (negative[1] or negative[2])
    return text


def has_trailing_dash(cell: str) -> bool:
    """Whether a number is written like 50- or 1.50- €."""
    return _SIGN.sub("", cell.translate(_TIDY), count=1).strip().endswith("-")


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if _BARE_NUMBER.fullmatch(cell):
        return True
    return any(pattern.fullmatch(tidy(cell)) for pattern in _PATTERNS.values())


def stands_for_number(cell: str) -> bool:
    return is_number(cell) or cell == NO_VALUE


def decimal_evidence(cells: Iterable[str]) -> dict[str, int]:
    """For each mark, how many cells are numbers with that decimal mark only. "1,234" counts for neither."""
    counts = dict.fromkeys(_PATTERNS, 0)
    for cell in map(tidy, cells):
        marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
        if len(marks) == 1:
            counts[marks[0]] += 1
    return counts


def proven_marks(cells: list[str]) -> list[str]:
    """Return the decimal marks that some cell can only be read with, the commoner mark first."""
    text = "".join(cells)
    marks = [mark for mark in _PATTERNS if mark in text]
    if not marks and text.isascii():
        return []
    if len(marks) == 1 and is_bare(cells):
        # No cell can speak for the other mark, so one cell that speaks for this mark is proof enough.
        if any(decimal_evidence([cell])[marks[0]] for cell in cells if marks[0] in cell):
            return marks
        return []
    counts = decimal_evidence(cells)
    return sorted((mark for mark in counts if counts[mark]), key=lambda mark: -counts[mark])


def last_place(cell: str, decimal: str = ".") -> float:
    """The value of a unit in a number's last printed digit."""
    digits, _, exponent = tidy(cell).lower().partition("e")
    return 10.0 ** min(int(exponent or 0) - len(digits.partition(decimal)[2]), 300)


def is_plain(cells: list[str]) -> bool:
    return _PLAIN_COLUMN.fullmatch("".join(cells)) is not None


def is_bare(cells: list[str]) -> bool:
    """Whether every cell is empty, NA, or a number with at most one mark and no unit.

    One match of the whole column tells this, which lets large files skip the tests of each cell.
    """
    return _BARE_COLUMN.fullmatch("\0".join(cells) + "\0") is not None


def _bare_value(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def parse_column(cells: list[str], decimal: str) -> tuple[Floats, Bools]:
    """The values, NaN where there is none, and which cells are neither a number nor missing."""
    stray = np.zeros(len(cells), bool)
    if decimal == "." and is_plain(cells):
        try:
            return np.array(cells, dtype=float), stray
        except ValueError:
            pass
    other_mark = {".": ",", ",": "."}[decimal]
    if is_bare(cells) and other_mark not in "".join(cells):
        return np.array([_bare_value(cell) for cell in cells]), stray
    values, pattern, to_plain = np.full(len(cells), math.nan), _PATTERNS[decimal], _TO_PLAIN[decimal]
    for i, cell in enumerate(cells):
        if pattern.fullmatch(text := tidy(cell)):
            values[i] = float(text.translate(to_plain))
        else:
            stray[i] = not is_missing(cell)
    return values, stray


def first_with_comma(cells: list[str]) -> int | None:
    if is_plain(cells):
        return None
    return next((row for row, cell in enumerate(cells) if "," in cell and is_number(cell)), None)


def rows_of_two_units(cells: list[str], values: Floats) -> list[int]:
    """Two rows whose percent or currency signs clash, or none."""
    if is_plain(cells) or is_bare(cells):
        return []
    signs = {sign_of(cells[row]): row for row in np.flatnonzero(np.abs(values) > 0)[::-1].tolist()}
    # Accounts often mark the currency on some rows only. 0.2 beside 20% could be either size.
    units = signs.keys() - {""} if signs.keys().isdisjoint("%‰") else signs
    return sorted(signs.values())[-2:] if len(units) > 1 else []
