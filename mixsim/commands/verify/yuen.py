"""This module checks Yuen's averages (Tables 1 to 6) and claims (section 4) in our reconstructions."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from mixsim.commands.verify.results import Results, attempt
from mixsim.inputs.config.bundled import bundled_files
from mixsim.inputs.config.document import load
from mixsim.inputs.printed import paper_table
from mixsim.outputs.text import fixed
from mixsim.studies.yuen import yuens_averages
from mixsim.verdicts.checks import (
    CONSISTENT,
    CONSISTENT_Z,
    DIFFERS,
    NOT_COMPARABLE,
    Check,
    z_between_rates,
    z_score,
)
from mixsim.verdicts.z_tests import Estimate

PAPER = "yuen"
AVERAGES = "averages"  # a group of the scorecard
CLAIMS = "claims"  # likewise
ABOUT = 1.5  # "about 3 times" is taken to mean within this factor of 3
_RATE_HOLDS_Z = 2  # a claimed rate holds if ours is within this z of it
_PAPER_REPLICATES = 1000
_RECORDED_MEASURES = ("iterations", "norms", "not_converged")  # of a method that the paper does not have
_MATLAB = "The paper timed MATLAB on its own machine."
_WITHHELD = "It depends on parameters that the paper withholds."

_Averages = Mapping[tuple[str, str], float]  # by method and measure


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

    def printed_value(self, averages: _Averages) -> float:
        """Return the rate, difference or ratio that the paper's own table gives for the claim."""
        own = averages[self.method, self.measure]
        if self.relation == "rate":
            return own
        rival = averages[self.versus, self.measure]
        if self.relation == "<":
            return round(own - rival, 4)
        return round(own / rival, 2)


def _with_estimate(check: Check, ours: Estimate) -> Check:
    return replace(check, ours=ours.mean, mcse=ours.mcse, replicates=ours.replicates)


def _read_average(check: Check, results: Results, method: str, measure: str) -> Check:
    """Put our average beside the paper's. The scenario is reconstructed, so the two are not comparable."""
    ours = results.estimate("summary.csv", method=method, measure=measure)
    results.require_equal(ours.mean, f"{method}_{measure}", experiment="average")
    if measure == "norms":
        results.require_shown(fixed(ours.mean))
    check = replace(_with_estimate(check, ours), verdict=NOT_COMPARABLE)
    if check.timed:
        return replace(check, reason=_MATLAB)
    return replace(check, reason=_WITHHELD)


def _paired_estimate(results: Results, claim: Claim) -> Estimate:
    """Return the method minus its rival for the relation <, and otherwise the method over its rival."""
    # differences.csv has each pair of methods once, in the order of the config that was run.
    where = {"method": claim.versus, "versus": claim.method, "measure": claim.measure}
    is_reversed = not results.rows("differences.csv", **where).empty
    if not is_reversed:
        where = {"method": claim.method, "versus": claim.versus, "measure": claim.measure}

    difference = results.estimate("differences.csv", **where)
    if claim.relation == "<":
        if is_reversed:
            return difference._replace(mean=-difference.mean)
        return difference

    ratio = results.number("differences.csv", "ratio", **where)
    mcse = results.number("differences.csv", "ratio_mcse", **where)
    if ratio <= 0:
        raise results.unusable("differences.csv", "a ratio is not positive")
    if is_reversed:
        return Estimate(1 / ratio, mcse / ratio**2, difference.replicates)  # by the delta method
    return Estimate(ratio, mcse, difference.replicates)


def _judge_claim(check: Check, results: Results, claim: Claim) -> Check:
    """Judge a claim. z counts the standard errors by which our value lies outside what is claimed."""
    if claim.relation == "rate":
        ours = results.estimate("summary.csv", method=claim.method, measure=claim.measure)
        z = abs(z_between_rates(ours.mean, ours.replicates, claim.value, _PAPER_REPLICATES))
        holds = z <= _RATE_HOLDS_Z
    else:
        ours = _paired_estimate(results, claim)
        low, high = claim.claimed_range
        z = z_score(max(low - ours.mean, ours.mean - high), ours.mcse)
        holds = z < -CONSISTENT_Z

    check = replace(_with_estimate(check, ours), z=z)
    if z > CONSISTENT_Z:
        check = replace(check, outcome="fails", verdict=DIFFERS)
    elif holds:
        check = replace(check, outcome="holds", verdict=CONSISTENT)
    else:
        check = replace(check, outcome="undecided", verdict=CONSISTENT)
    if check.timed:
        return replace(check, verdict=NOT_COMPARABLE, reason=_MATLAB)
    return check


def _new_check(table: int, cell: str, group: str, published: float, measure: str) -> Check:
    return Check(
        PAPER,
        str(table),
        cell,
        group,
        published,
        timed=measure == "seconds",
        is_rate=measure == "not_converged",
        reconstructed=True,
    )


def _table_checks(table: int, results: Results) -> Iterator[Check]:
    """Check one table's averages, then those of our further methods, and then the table's claims."""
    averages = yuens_averages(table)
    for (method, measure), published in averages.items():
        check = _new_check(table, f"{method} {measure}", AVERAGES, published, measure)
        yield attempt(check, _read_average, results, method, measure)

    # Our record also guards the methods that the paper does not have. They are in no group of the scorecard.
    paper_methods = {method for method, _ in averages}
    for method in load(bundled_files()[results.name]).values["methods"]:
        if method in paper_methods:
            continue
        for measure in _RECORDED_MEASURES:
            check = _new_check(table, f"{method} {measure}", group="", published=math.nan, measure=measure)
            yield attempt(check, _read_average, results, method, measure)

    claims = paper_table(PAPER, "claims")
    for row in claims[claims.table == table].to_dict("records"):
        claim = Claim(row["measure"], row["method"], row["relation"], row["versus"], row["value"])
        check = _new_check(table, claim.wording, CLAIMS, claim.printed_value(averages), claim.measure)
        yield attempt(check, _judge_claim, results, claim)


def checks(folders: Mapping[str, Results]) -> Iterator[Check]:
    """Check each of Yuen's tables against the folder of its bundled config."""
    for table in paper_table(PAPER).table.unique().tolist():
        yield from _table_checks(table, folders[f"compare-table{table}"])
