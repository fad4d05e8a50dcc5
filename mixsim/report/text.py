"""Turn numbers, levels and lists into plain text for tables and sentences."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

# Control characters, line and paragraph separators, and the marks that change the direction of text.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_LONG_DECIMAL = re.compile(r"0\.\d{12,}")
_NUMBERS = re.compile(r"[\d.]+( [\d.]+)+")  # as in a level of `weights`
_USUAL_DECIMALS = 4
_MOST_DECIMALS = 9  # a smaller standard error is only floating-point noise
_TOO_LARGE_FOR_FIXED_POINT = 1e9


def one_line(text: object) -> str:
    """Return text with a space for each line break, and for anything else that a terminal would act on."""
    return _CONTROL.sub(" ", str(text))


def fixed(value: float | None, decimals: int = 4) -> str:
    """Return a number with a fixed count of decimals, or "" for a missing value."""
    if value is None or math.isnan(value):
        return ""
    if abs(value) >= _TOO_LARGE_FOR_FIXED_POINT:
        return f"{value:.{decimals}e}"
    return f"{value:z.{decimals}f}"  # z drops the sign of a negative zero


def with_error(value: float, error: float, decimals: int = 4) -> str:
    """Return "value (standard error)", with more decimals if the usual ones would show a real error as 0."""
    if math.isnan(value):
        return "none"
    for enough in range(decimals, _MOST_DECIMALS + 1):
        if round(error, enough) != 0:
            decimals = enough
            break
    return f"{fixed(value, decimals)} ({fixed(error, decimals) or 'n/a'})"


def supported_decimals(error: float, digits: int = 2) -> int:
    """Count the decimals that show `digits` significant digits of a standard error.

    There are no more than four, unless the error would then show as 0.
    """
    if not 10**-_MOST_DECIMALS < error < math.inf:
        return _USUAL_DECIMALS  # nothing varies, or the error is unknown
    first_digit = -math.floor(math.log10(float(f"{error:.{digits - 1}e}")))
    return max(0, first_digit, min(first_digit + digits - 1, _USUAL_DECIMALS))


def percent(share: float) -> str:
    """Return a share as a whole percentage. One that is nearly 0 or 1 gets the decimals that show as much."""
    for decimals in range(_USUAL_DECIMALS):
        if share in (0, 1) or 0 < round(100 * share, decimals) < 100:
            break
    return f"{share:.{decimals}%}"


def _as_fraction(number: str) -> str:
    """Shorten a weight that was written with all its digits, such as 0.3333333333333333."""
    if not _LONG_DECIMAL.fullmatch(number):
        return number
    fraction = Fraction(number).limit_denominator(100)
    if not math.isclose(fraction, float(number), rel_tol=1e-9):
        return f"{float(number):.6g}"
    if 100 % fraction.denominator == 0:
        return f"{float(fraction):g}"
    return str(fraction)


def level(value: Any) -> str:
    """Return a factor's level, or any other value that a user gave, as text. A missing value gives ""."""
    if value is None or value != value:  # only NaN differs from itself
        return ""
    if isinstance(value, float):
        if "/" in _as_fraction(str(value)):
            return f"{value:.4g}"
        return f"{value:.10g}"
    if isinstance(value, str) and _NUMBERS.fullmatch(value):
        return " ".join(map(_as_fraction, value.split()))
    return one_line(value)


def listed(items: Iterable[object], most: int = 12) -> str:
    """Join items as in "a, b and c". A list of more than `most` items ends with "and 5 more"."""
    words = list(map(level, items))
    if not words:
        return ""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    parts = [", ".join(words[:-1]), words[-1]]
    return " and ".join(part for part in parts if part)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 cell" or "1,000 cells"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def from_to(lowest: str, highest: str) -> str:
    """Return a range as in "100 to 400", or one value if both ends are the same."""
    if lowest == highest:
        return lowest
    return f"{lowest} to {highest}"


def capitalised(text: str) -> str:
    """Return text with a capital first letter, and its other letters as they are."""
    return text[:1].upper() + text[1:]


def as_flags(values: dict[str, object]) -> list[str]:
    """Write values as the words of a command line, leaving out those that are None."""
    words = []
    for name, value in values.items():
        if value is None:
            continue
        if isinstance(value, tuple | list):
            for item in value:
                words += [f"--{name}", str(item)]
        elif name != "header":
            words += [f"--{name}", str(value)]
        elif value:
            words.append("--header")
        else:
            words.append("--no-header")
    return words
