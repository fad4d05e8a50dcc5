"""Yuen: the averages of Tables 1 to 6, and the claims of section 4, in our reconstructed scenarios."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mixsim.commands.verify.results import Results
from mixsim.inputs.printed import paper_table
from mixsim.outputs.text import fixed
from mixsim.studies.yuen import yuens_averages
from mixsim.verdicts.checks import (
    CONSISTENT,
    CONSISTENT_Z,
    DIFFERS,
    NOT_COMPARABLE,
    Check,
    attempt,
    z_between_rates,
    z_score,
)

PAPER = "yuen"
AVERAGES, CLAIMS = "averages", "claims"
ABOUT = 1.5  # "about 3 times" is taken to mean within this factor of 3
_EXPERIMENTS = 1000
_ORDER = ["separation", "proposed", "mixture"]  # as differences.csv pairs them
_MATLAB = "The paper timed MATLAB on its own machine."
_WITHHELD = "It depends on parameters that the paper withholds."

Claim = Mapping[Hashable, Any]


def _average(check: Check, results: Results, method: str, measure: str) -> Check:
    ours, mcse, count = results.estimate("summary.csv", method=method, measure=measure)
    results.require_equal(ours, f"{method}_{measure}", experiment="average")
    if measure == "norms":
        results.require_shown(fixed(ours))
    reason = _MATLAB if check.timed else _WITHHELD
    return replace(check, ours=ours, mcse=mcse, replicates=count, verdict=NOT_COMPARABLE, reason=reason)


def _paired(results: Results, claim: Claim) -> tuple[float, float, int]:
    """The method minus its rival for an ordering, and otherwise the method over its rival."""
    one, other = sorted([claim["method"], claim["versus"]], key=_ORDER.index)
    where, turned = {"method": one, "versus": other, "measure": claim["measure"]}, one != claim["method"]
    gap, mcse, count = results.estimate("differences.csv", **where)
    if claim["relation"] == "<":
        return -gap if turned else gap, mcse, count
    ratio, mcse = (results.number("differences.csv", name, **where) for name in ("ratio", "ratio_mcse"))
    if ratio <= 0:
        raise results.unusable("differences.csv", "a ratio is not positive")
    return (1 / ratio, mcse / ratio**2, count) if turned else (ratio, mcse, count)


def _claim(check: Check, results: Results, claim: Claim) -> Check:
    """z is positive by as many standard errors as the figure lies outside what is claimed."""
    relation, value = claim["relation"], claim["value"]
    if relation == "rate":
        ours, mcse, count = results.estimate("summary.csv", method=claim["method"], measure=claim["measure"])
        z = abs(z_between_rates(ours, count, value, _EXPERIMENTS))
        holds = z <= 2
    else:
        ours, mcse, count = _paired(results, claim)
        ranges = {"<": (-math.inf, 0), "over": (value, math.inf), "about": (value / ABOUT, value * ABOUT)}
        low, high = ranges[relation]
        z = z_score(max(low - ours, ours - high), mcse)
        holds = z < -CONSISTENT_Z
    outcome = "fails" if z > CONSISTENT_Z else "holds" if holds else "undecided"
    verdict = NOT_COMPARABLE if check.timed else DIFFERS if outcome == "fails" else CONSISTENT
    check = replace(check, ours=ours, mcse=mcse, replicates=count, z=z)
    return replace(check, verdict=verdict, outcome=outcome, reason=_MATLAB * check.timed)


def _stated(claim: Claim, averages: Mapping[tuple[str, str], float]) -> tuple[str, float]:
    """The claim in short, and the figure that the paper's own table gives it."""
    measure, method, relation, versus, value = (
        claim[k] for k in ("measure", "method", "relation", "versus", "value")
    )
    if relation == "rate":
        return f"{measure}: {method} about {value:g}", averages[method, measure]
    one, other = averages[method, measure], averages[versus, measure]
    if relation == "<":
        return f"{measure}: {method} < {versus}", round(one - other, 4)
    return f"{measure}: {method} {relation} {value:g} times {versus}", round(one / other, 2)


def checks(root: Path) -> Iterator[Check]:
    for table in paper_table(PAPER).table.unique().tolist():
        results = Results(root, f"compare-table{table}", "compare")
        averages = yuens_averages(table)
        ours_alone = {("literal", measure): math.nan for measure in ("iterations", "norms", "not_converged")}

        def blank(cell: str, group: str, published: float, measure: str, table: object = table) -> Check:
            timed, is_rate = measure == "seconds", measure == "not_converged"
            return Check(
                PAPER, str(table), cell, group, published, timed=timed, is_rate=is_rate, reconstructed=True
            )

        for (method, measure), value in (averages | ours_alone).items():
            check = blank(f"{method} {measure}", AVERAGES * (method != "literal"), value, measure)
            yield attempt(check, _average, results, method, measure)
        for claim in paper_table(PAPER, "claims").query("table == @table").to_dict("records"):
            cell, value = _stated(claim, averages)
            yield attempt(blank(cell, CLAIMS, value, claim["measure"]), _claim, results, claim)
