"""Test the claims of Yuen's section 4 on paired samples."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from mixsim.papers.scorecard.results import Results
from mixsim.papers.yuen.averages import PAPER_REPLICATES
from mixsim.study.results.records import Estimate
from mixsim.study.verdicts.checks import CONSISTENT, CONSISTENT_Z, DIFFERS, Check, z_between_rates, z_score

ABOUT = 1.5  # "about 3 times" is taken to mean within this factor of 3
_RATE_HOLDS_Z = 2  # a claimed rate holds if ours is within this z of it


class Claim(NamedTuple):
    """A claim is a row of claims.csv. Its `relation` says what is claimed of the method's measure.

    <      It is less than that of the method `versus`.
    over   It is over `value` times that of `versus`.
    about  It is about `value` times that of `versus`.
    rate   It is a rate of about `value`.
    """

    measure: str
    method: str
    relation: str
    versus: str
    value: float

    @property
    def wording(self) -> str:
        """State the claim in a few words."""
        if self.relation == "rate":
            return f"{self.measure}: {self.method} about {self.value:g}"
        if self.relation == "<":
            return f"{self.measure}: {self.method} < {self.versus}"
        return f"{self.measure}: {self.method} {self.relation} {self.value:g} times {self.versus}"

    @property
    def claimed_range(self) -> tuple[float, float]:
        """Return the limits that the claim puts on the two methods' difference or ratio."""
        if self.relation == "<":
            return -math.inf, 0
        if self.relation == "over":
            return self.value, math.inf
        return self.value / ABOUT, self.value * ABOUT

    def with_em(self, label: str) -> "Claim":
        """Return the claim with our method `label` in place of the paper's mixture."""
        if self.method == "mixture":
            return self._replace(method=label)
        if self.versus == "mixture":
            return self._replace(versus=label)
        return self

    def printed_value(self, averages: Mapping[tuple[str, str], float]) -> float:
        """Return the rate, difference or ratio that the paper's own table gives for the claim."""
        own = averages[self.method, self.measure]
        if self.relation == "rate":
            return own
        rival = averages[self.versus, self.measure]
        if self.relation == "<":
            return round(own - rival, 4)
        return round(own / rival, 2)


def _ratio_of_iterations(results: Results, claim: Claim, difference: Estimate) -> Estimate:
    """Return the ratio of two methods' iterations, with the starting split counted as one in both."""
    own = results.estimate(claim.method, "iterations")
    rival = results.estimate(claim.versus, "iterations")
    ratio = (own.value + 1) / (rival.value + 1)
    # The delta method needs the covariance of the two means, which the error of their difference gives.
    covariance = (own.mcse**2 + rival.mcse**2 - difference.mcse**2) / 2
    variance = own.mcse**2 - 2 * ratio * covariance + (ratio * rival.mcse) ** 2
    return Estimate(ratio, math.sqrt(max(variance, 0)) / (rival.value + 1), difference.replicates)


def _paired_estimate(results: Results, claim: Claim) -> Estimate:
    """Return the method minus its rival for the relation <, and otherwise the method over its rival."""
    # differences.csv has each pair of methods once, in the order of the config that was run.
    where = {"method": claim.versus, "versus": claim.method, "measure": claim.measure}
    is_reversed = not results.rows("differences.csv", **where).empty
    if not is_reversed:
        where = {"method": claim.method, "versus": claim.versus, "measure": claim.measure}

    difference = results.difference(**where)
    if claim.relation == "<":
        if is_reversed:
            return difference._replace(value=-difference.value)
        return difference
    if claim.measure == "iterations":
        return _ratio_of_iterations(results, claim, difference)

    ratio = results.number("differences.csv", "ratio", **where)
    mcse = results.number("differences.csv", "ratio_mcse", **where)
    if ratio <= 0:
        raise results.unusable("differences.csv", "a ratio is not positive")
    if is_reversed:
        return Estimate(1 / ratio, mcse / ratio**2, difference.replicates)  # by the delta method
    return Estimate(ratio, mcse, difference.replicates)


def judge_claim(check: Check, results: Results, claim: Claim) -> Check:
    """Judge a claim. z counts the standard errors by which our value lies outside what is claimed."""
    if claim.relation == "rate":
        ours = results.estimate(claim.method, claim.measure)
        z = abs(z_between_rates(ours.value, ours.replicates, claim.value, PAPER_REPLICATES))
        holds = z <= _RATE_HOLDS_Z
    else:
        ours = _paired_estimate(results, claim)
        low, high = claim.claimed_range
        z = z_score(max(low - ours.value, ours.value - high), ours.mcse)
        holds = z < -CONSISTENT_Z

    check = replace(check, ours=ours.value, mcse=ours.mcse, replicates=ours.replicates, z=z)
    if z > CONSISTENT_Z:
        return replace(check, outcome="fails", verdict=DIFFERS)
    if holds:
        return replace(check, outcome="holds", verdict=CONSISTENT)
    return replace(check, outcome="undecided", verdict=CONSISTENT)
