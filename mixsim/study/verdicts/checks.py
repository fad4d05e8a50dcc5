"""A check compares one printed number or claim with ours. This module holds it and its basic z scores."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mixsim.report.blocks import PRINTED, REFERENCE

MATCHES = "matches"
CONSISTENT = "consistent"
DIFFERS = "differs"
NOT_COMPARABLE = "not comparable"
MISSING = "missing"
VERDICTS = (MATCHES, CONSISTENT, DIFFERS, NOT_COMPARABLE)  # of a check whose result is not missing
CONSISTENT_Z = 3.5  # a simulated value with a larger |z| differs from the printed one
MOVED_Z = 5.0  # a simulated value with a larger |z| has moved from an earlier value of our own
EXACT_TOLERANCE = 1e-8  # an exact value has moved if it is further than this from our own earlier value
SIMULATED_CELLS = "simulated cells"  # the scorecard's group for a table of simulated values


@dataclass(frozen=True)
class Check:
    """A check holds one printed value, our value, and the verdict on the two."""

    paper: str
    table: str
    cell: str
    group: str  # its row of the scorecard; empty for a value of ours that no paper prints
    published: float
    ours: float = math.nan
    mcse: float = math.nan  # the Monte Carlo standard error of ours; NaN for an exact value
    replicates: int = 0
    paper_replicates: int = 0
    z: float = math.nan
    verdict: str = MISSING
    outcome: str = ""  # of a claim: holds, undecided or fails
    reason: str = ""  # why the values differ or cannot be compared
    caveat: str = ""  # why there is no verdict, or what the verdict rests on
    basis: str = ""  # what was fitted to the paper to reach the verdict
    fault: str = ""  # why the check fails the verification, if it does
    timed: bool = False  # the value is a running time
    reconstructed: bool = False  # the paper withholds the scenario, so only our own record can guard ours
    is_rate: bool = False  # the value is a share of replicates, which may well be 0
    config: str = ""  # the bundled config whose results hold ours, for the three papers
    source: str = ""  # where the value comes from, if the paper does not print it
    as_stated: str = ""  # the verdict with the paper's design as stated, if ours departs and it is on record

    @property
    def key(self) -> tuple[str, str, str]:
        """Return the paper, table and cell, which identify the check."""
        return self.paper, self.table, self.cell

    @property
    def has_verdict(self) -> bool:
        """Say whether the printed value could be checked."""
        return self.verdict not in (NOT_COMPARABLE, MISSING)

    @property
    def explanation(self) -> str:
        """Join the reason, the caveat and the basis, as verification.csv shows them."""
        return " ".join(part for part in (self.reason, self.caveat, self.basis) if part)

    @property
    def sd(self) -> float:
        """Return the standard deviation between our replicates."""
        return self.mcse * math.sqrt(self.replicates)


def word_for_theirs(checks: Iterable[Check]) -> str:
    """Return what reports call these values: "printed", or "reference" if any has another source."""
    if any(check.source for check in checks):
        return REFERENCE
    return PRINTED


def against_digits(check: Check, ours: float, decimals: int) -> Check:
    """Judge an exact value, which matches if it rounds to the printed digits."""
    half_a_unit = 0.5 * 10**-decimals
    if abs(ours - check.published) <= half_a_unit + 1e-12:
        return replace(check, ours=ours, verdict=MATCHES)
    return replace(check, ours=ours, verdict=DIFFERS)


def z_score(gap: float, error: float) -> float:
    """Divide a gap by its standard error. If the error is 0, any gap at all is infinitely large."""
    if error:
        return gap / error
    if gap:
        return math.copysign(math.inf, gap)
    return 0.0


def signed_like(z: float, gap: float) -> float:
    """Give a z score the sign of the gap that it measures."""
    return math.copysign(z, gap) + 0.0  # adding 0 turns -0 into 0


def z_between(gap: float, sd: float, replicates: int, other_replicates: float) -> float:
    """Return the z score of the gap between two studies' means, if both have standard deviation `sd`."""
    return z_score(gap, sd * math.sqrt(1 / replicates + 1 / other_replicates))


def z_between_rates(rate: float, count: int, other_rate: float, other_count: int) -> float:
    """Compare two studies' rates by Fisher's exact test, and return the z score with the same tail.

    `count` and `other_count` are their replicates. A rate near 0 is too far from normal for a plain z test.
    """
    if count > other_count:  # the smaller study has the fewer outcomes to sum
        return -z_between_rates(other_rate, other_count, rate, count) + 0.0
    events = round(rate * count)
    total = events + round(other_rate * other_count)

    # Given the total, the first study's events are hypergeometric. The weights are not yet normalised.
    possible = np.arange(max(0, total - other_count), min(count, total) + 1)
    others = total - possible
    log_weights = -(
        special.gammaln(possible + 1)
        + special.gammaln(count - possible + 1)
        + special.gammaln(others + 1)
        + special.gammaln(other_count - others + 1)
    )
    observed = events - possible[0]
    log_lower = np.logaddexp.reduce(log_weights[: observed + 1])
    log_upper = np.logaddexp.reduce(log_weights[observed:])
    log_tail = min(log_lower, log_upper) - np.logaddexp.reduce(log_weights)
    z = float(special.ndtri_exp(min(log_tail, math.log(0.5))))
    return signed_like(z, rate - other_rate)
