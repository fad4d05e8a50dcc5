"""Read cells as numbers, with either decimal mark."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mixsim.core.arrays import Floats

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "?", "–", "—"})
NO_VALUE = "=(a formula with no stored value)"  # stands in for such a cell of a workbook
OTHER_MARK = {".": ",", ",": "."}
_EVIDENCE_CELLS = 5000

# This table replaces typographic minus signs, spaces and apostrophes, and full-width forms, with ASCII.
_TO_ASCII = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
_TO_ASCII |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}

_DOLLAR = r"(?:US|AU|CA|NZ|HK|[ACRS])?\$"
_SYMBOL = r"[%‰¢£¥￠￡￥￦元円\u20a0-\u20c0]"
_CURRENCY_WORD = (
    r"USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RUB|TRY|BRL|MXN|ZAR|KRW|SGD|HKD|"
    r"(?:kr|Rs|Fr|руб)\.?|zł|Kč|Ft"
)
# A percent or currency sign, with any space beside it. A currency's letters must be a whole word.
_SIGN = re.compile(rf" ?(?P<sign>{_DOLLAR}|{_SYMBOL}|\b(?:{_CURRENCY_WORD})(?![\w.])) ?")
# A negative number as accounts write it: (1.5) or 1.5-.
_LEDGER_NEGATIVE = re.compile(r"\((?P<bracketed>\d[^()]*)\)|(?P<dashed>\d.*)-")


def _number_pattern(decimal: str) -> re.Pattern[str]:
    """Return the pattern of a number. The other mark, a space or an apostrophe may mark its thousands."""
    grouped_by_mark = rf"[1-9]\d{{0,2}}(?:[{OTHER_MARK[decimal]}]\d{{3}})+"
    grouped_by_space = r"[1-9]\d{0,2}(?:[ ']\d{3})+"
    whole_part = rf"\d+|{grouped_by_mark}|{grouped_by_space}"
    mantissa = rf"(?:{whole_part})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{mantissa})(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _number_pattern("."), ",": _number_pattern(",")}
# For each decimal mark, this table drops the thousands marks and leaves a decimal point.
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}

# The remaining patterns are short cuts for the commonest cells and columns, which need no tidying.
_BARE_NUMBER = re.compile(r"-?\d+(?:[.,]\d*)?")
# Cells that each end in a null character, and are a number, NA or empty. The quantifiers ++, ?+ and *+
# never backtrack, which keeps one match of a million cells fast.
_BARE_COLUMN = re.compile(r"(?:(?:-?[0-9]++(?:[.,][0-9]++)?+(?:[eE][-+]?[0-9]++)?+|NA|)\0)*+")
_FLOAT_CHARACTERS = re.compile(r"[-+0-9.eE]*")


@dataclass(frozen=True)
class ParsedColumn:
    """A column's numbers, with NaN where a cell has none, and the decimal mark that was used."""

    values: Floats
    decimal: str


ParsedColumns = dict[int, ParsedColumn]  # by position in the file


def spread_sample(cells: list[str]) -> list[str]:
    """Return a few thousand cells, evenly spread, by which a long column can be judged."""
    return cells[:: max(1, len(cells) // _EVIDENCE_CELLS)]


def sign_of(cell: str) -> str:
    """Return a cell's percent or currency sign, or "" if it has none."""
    if not cell.isascii():
        cell = cell.translate(_TO_ASCII)
    if found := _SIGN.search(cell):
        return found["sign"]
    return ""


def tidy(cell: str) -> str:
    """Return a cell without its percent or currency sign, and with a plain minus sign in front."""
    if _BARE_NUMBER.fullmatch(cell):
        return cell
    if not cell.isascii():
        cell = cell.translate(_TO_ASCII)
    text = _SIGN.sub("", cell, count=1).strip()
    if text.endswith((")", "-")) and (negative := _LEDGER_NEGATIVE.fullmatch(text)):
        return "-" + (negative["bracketed"] or negative["dashed"])
    return text


def has_trailing_dash(cell: str) -> bool:
    """Return whether a number is written like 50- or 1.50- €."""
    return _SIGN.sub("", cell.translate(_TO_ASCII), count=1).strip().endswith("-")


def is_missing(cell: str) -> bool:
    """Return whether a cell is blank, or is one of the ways to write a missing value."""
    return cell.strip().casefold() in MISSING


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either decimal mark."""
    if _BARE_NUMBER.fullmatch(cell):
        return True
    return any(pattern.fullmatch(tidy(cell)) for pattern in _PATTERNS.values())


def stands_for_number(cell: str) -> bool:
    """Return whether a cell is a number, or a formula whose number was not stored."""
    return is_number(cell) or cell == NO_VALUE


def decimal_evidence(cells: Iterable[str]) -> dict[str, int]:
    """Count the cells that are numbers with only one decimal mark, by mark. "1,234" counts for neither."""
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
    """Return the value of one unit in a number's last printed digit, such as 0.01 for 3.14."""
    mantissa, _, exponent = tidy(cell).lower().partition("e")
    _, _, decimals = mantissa.partition(decimal)
    power = int(exponent or 0) - len(decimals)
    return 10.0 ** min(power, 300)  # a larger power could overflow


def _has_only_float_characters(cells: list[str]) -> bool:
    return _FLOAT_CHARACTERS.fullmatch("".join(cells)) is not None


def is_bare(cells: list[str]) -> bool:
    """Return whether every cell is empty, NA, or a number with at most one mark and no unit.

    One match of the whole column tells this, which lets large files skip the tests of each cell.
    """
    return _BARE_COLUMN.fullmatch("\0".join(cells) + "\0") is not None


def _bare_value(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def parse_column(cells: list[str], decimal: str) -> Floats:
    """Return the number in each cell, or NaN where the cell is no number with this decimal mark."""
    if decimal == "." and _has_only_float_characters(cells):
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            pass  # some cell is blank or malformed, so the cells are read one by one
    if is_bare(cells) and OTHER_MARK[decimal] not in "".join(cells):
        return np.array([_bare_value(cell) for cell in cells])
    pattern = _PATTERNS[decimal]
    to_plain = _TO_PLAIN[decimal]
    values = np.full(len(cells), math.nan)
    for row, cell in enumerate(cells):
        text = tidy(cell)
        if pattern.fullmatch(text):
            values[row] = float(text.translate(to_plain))
    return values


def first_with_comma(cells: list[str]) -> int | None:
    """Return the first row whose number has a comma, or None."""
    if _has_only_float_characters(cells):
        return None
    return next((row for row, cell in enumerate(cells) if "," in cell and is_number(cell)), None)


def rows_of_two_units(cells: list[str], values: Floats) -> list[int]:
    """Return two rows whose percent or currency signs clash, or an empty list. A zero needs no sign."""
    if _has_only_float_characters(cells) or is_bare(cells):
        return []
    first_row_by_sign: dict[str, int] = {}
    for row in np.flatnonzero(np.abs(values) > 0).tolist():
        first_row_by_sign.setdefault(sign_of(cells[row]), row)
    signs = set(first_row_by_sign)
    # Accounts often mark the currency on some rows only. But 0.2 beside 20% could be either size.
    if signs.isdisjoint("%‰"):
        signs.discard("")
    if len(signs) < 2:
        return []
    return sorted(first_row_by_sign.values())[-2:]
