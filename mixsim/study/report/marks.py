"""Write an estimate or a printed value as a study's tables show it."""

import math
from collections.abc import Collection, Iterable
from statistics import median

from mixsim.report.blocks import CAVEAT_MARK, MARK
from mixsim.report.text import fixed, supported_decimals, with_error
from mixsim.study.results.records import Estimate, Key, Margins, Verdict
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.checks import DIFFERS

_DECIMALS_IF_UNROUNDED = 6
_MOST_DECIMALS = 10
_DECIMALS_OF_SHARES = 3
_ROUNDING_NOISE = 1e-9  # a smaller standard error is not a real one


def table_decimals(summary: StudySummary, table: StudySummary | Margins, measures: Collection[str]) -> int:
    """Count the decimals of a table of `measures`, which follow from its median standard error."""
    errors = [estimate.mcse for key, estimate in table.estimates.items() if key.measure in measures]
    return decimals_for(errors, are_shares=all(map(summary.names.is_share, measures)))


def decimals_for(errors: Iterable[float], *, are_shares: bool = False) -> int:
    """Count the decimals of estimates that stand in one table and have these standard errors."""
    positive = [error for error in errors if error > _ROUNDING_NOISE]
    typical = median(positive or [0])
    digits = 1
    if f"{typical:e}".startswith(("1", "2")):  # one digit of such an error would be too coarse
        digits = 2
    decimals = supported_decimals(typical, digits)
    if are_shares:
        return min(decimals, _DECIMALS_OF_SHARES)
    return decimals


def rounded(estimate: Estimate, decimals: int) -> str:
    """Return "value (standard error)" with `decimals`, or with fewer if the error does not support them."""
    if estimate.mcse > _ROUNDING_NOISE:
        decimals = min(decimals, supported_decimals(estimate.mcse))
    return with_error(estimate.value, estimate.mcse, decimals)


def estimate_text(table: StudySummary | Margins, key: Key, decimals: int) -> str:
    """Return an estimate with its standard error, or "" if there is no such estimate.

    A mean over factors says so if some of its cells have no value.
    """
    if key not in table.estimates:
        return ""
    text = rounded(table.estimates[key], decimals)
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
