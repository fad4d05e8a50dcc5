"""One printed number or claim set against ours, and the rules that give its verdict."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

MATCHES, CONSISTENT, DIFFERS, NOT_COMPARABLE = "matches", "consistent", "differs", "not comparable"
MISSING = "missing"
VERDICTS = (MATCHES, CONSISTENT, DIFFERS, NOT_COMPARABLE)
CONSISTENT_Z = 3.5


class Unusable(Exception):
    """A result is missing, or the files that hold it disagree. The message names the file and the remedy."""


@dataclass(frozen=True)
class Check:
    paper: str
    table: str
    cell: str
    group: str  # its row of the scorecard; empty for a figure of ours that no paper prints
    published: float
    ours: float = math.nan
    mcse: float = math.nan  # NaN for an exact figure
    replicates: int = 0
    paper_replicates: int = 0
    z: float = math.nan
    verdict: str = MISSING
    outcome: str = ""  # of a claim: holds, undecided or fails
    reason: str = ""
    caveat: str = ""  # why there is no verdict, or what the verdict rests on
    fault: str = ""  # why it fails the verification, if it does
    timed: bool = False
    reconstructed: bool = False  # print cannot guard it, so our own record does
    is_rate: bool = False  # a share of replicates, which may well be 0

    @property
    def key(self) -> tuple[str, str, str]:
        return self.paper, self.table, self.cell

    @property
    def has_verdict(self) -> bool:
        """Whether the printed value could be checked."""
        return self.verdict not in (NOT_COMPARABLE, MISSING)

    @property
    def explanation(self) -> str:
        """The reason and the caveat, as verification.csv shows them."""
        return f"{self.reason} {self.caveat}".strip()

    @property
    def sd(self) -> float:
        """Between replicates."""
        return self.mcse * math.sqrt(self.replicates)


def attempt(check: Check, complete: Callable[..., Check], *arguments: object) -> Check:
    """`complete(check, *arguments)`, or the check marked as missing."""
    try:
        return complete(check, *arguments)
    except Unusable as error:
        return replace(check, fault=str(error))


def against_digits(check: Check, ours: float, decimals: int) -> Check:
    matches = abs(ours - check.published) <= 0.5 * 10**-decimals + 1e-12
    return replace(check, ours=ours, verdict=MATCHES if matches else DIFFERS)


def z_score(gap: float, error: float) -> float:
    return gap / error if error else math.copysign(math.inf, gap) if gap else 0.0


def z_between(gap: float, sd: float, replicates: int, other_replicates: float) -> float:
    """Of the gap between two studies' means, if replicates vary as much in one as in the other."""
    return z_score(gap, sd * math.sqrt(1 / replicates + 1 / other_replicates))


def z_between_rates(rate: float, count: int, other_rate: float, other_count: int) -> float:
    """Fisher's exact test as a z score, since a rate near 0 is far from normal."""
    total = round(rate * count) + round(other_rate * other_count)
    if count > other_count:  # the smaller study has the fewer outcomes to sum
        return -z_between_rates(other_rate, other_count, rate, count) + 0.0
    ours = np.arange(max(0, total - other_count), min(count, total) + 1)
    logs: Any = -sum(
        special.gammaln(part + 1) for part in (ours, count - ours, total - ours, other_count - total + ours)
    )
    seen = round(rate * count) - ours[0]
    log_tail = min(
        np.logaddexp.reduce(logs[: seen + 1]), np.logaddexp.reduce(logs[seen:])
    ) - np.logaddexp.reduce(logs)
    return math.copysign(float(special.ndtri_exp(min(log_tail, math.log(0.5)))), rate - other_rate) + 0.0
