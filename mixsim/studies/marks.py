"""Write a printed value as a study's tables show it."""

import math

from mixsim.outputs.blocks import CAVEAT_MARK, MARK
from mixsim.outputs.text import fixed
from mixsim.studies.summary import Verdict
from mixsim.verdicts.checks import DIFFERS

_DECIMALS_IF_UNROUNDED = 6
_MOST_DECIMALS = 10


def printed_text(verdict: Verdict | None) -> str:
    """Return a printed value with the paper's own decimals and the marks of its verdict, or "" for none."""
    if verdict is None:
        return ""
    parts = [fixed(verdict.printed.value, _decimals(verdict.printed.rounding))]
    if verdict.check.caveat:
        parts.append(CAVEAT_MARK)
    if verdict.check.verdict == DIFFERS:
        parts.append(MARK)
    return " ".join(parts)


def _decimals(rounding: float) -> int:
    """Count the decimals of a value that was rounded to multiples of `rounding`."""
    if not rounding:
        return _DECIMALS_IF_UNROUNDED
    decimals = math.ceil(-math.log10(rounding) - 1e-9)  # the logarithm of 0.001 may be a little inexact
    return min(max(0, decimals), _MOST_DECIMALS)
