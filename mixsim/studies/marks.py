"""Write an estimate or a printed value as a study's tables show it."""

import math

from mixsim.outputs.blocks import CAVEAT_MARK, MARK
from mixsim.outputs.text import fixed, with_error
from mixsim.studies.records import Key, Margins, Verdict
from mixsim.studies.summary import StudySummary
from mixsim.verdicts.checks import DIFFERS

_DECIMALS_IF_UNROUNDED = 6
_MOST_DECIMALS = 10


def estimate_text(table: StudySummary | Margins, key: Key, decimals: int = 4) -> str:
    """Return an estimate with its standard error, or "" if there is no such estimate.

    A mean over factors says so if some of its cells have no value.
    """
    if key not in table.estimates:
        return ""
    estimate = table.estimates[key]
    text = with_error(estimate.value, estimate.mcse, decimals)
    if isinstance(table, Margins) and 0 < table.counts[key] < len(table.groups[key.cell]):
        text += f" in {table.counts[key]} of {len(table.groups[key.cell])} cells"
    return text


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
