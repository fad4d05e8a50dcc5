"""Check Yuen's averages (Tables 1 to 6) and claims (section 4) in our reconstructions."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from mixsim.papers.scorecard.results import Results, attempt, paper_table
from mixsim.papers.yuen.averages import (
    FITTED,
    PAPER_REPLICATES,
    PAPERS_EM,
    iterations_over_print,
    norms_z,
    our_label,
    printed_tables,
    verdict_of,
    yuens_averages,
)
from mixsim.papers.yuen.claims import Claim, judge_claim
from mixsim.readers.config.bundled import bundled_files
from mixsim.readers.config.document import load
from mixsim.report.text import fixed, with_error
from mixsim.study.results.records import Estimate
from mixsim.study.verdicts.checks import CONSISTENT, NOT_COMPARABLE, Check, z_between_rates

PAPER = "yuen"

# These are the groups of the scorecard.
NORMS = "Norms, with 8 numbers fitted and an ad hoc divisor"
USUAL_NORMS = "the same Norms, without that divisor"
AVERAGES = "other averages"
CLAIMS = "claims, with the paper's faulty EM"
CORRECT_CLAIMS = "claims about EM, with a correct one"
_EARLIER_AVERAGES = "averages, in an earlier scenario"
_EARLIER_CLAIMS = "claims, in an earlier scenario"
_UNPRINTED = ""  # our record guards these values too, but they are not in the scorecard
_GROUP_OF_MEASURE = {
    "norms": NORMS,
    "usual_norms": USUAL_NORMS,
    "iterations": AVERAGES,
    "not_converged": AVERAGES,
    "seconds": AVERAGES,
}

_CORRECT_EM = "mixture"
_MATLAB = "The paper timed MATLAB on its own machine."
_ROUNDING_NOISE = "The paper's EM seems to fail only because rounding noise exceeds its tolerance."
_NOT_THE_PAPERS = f"This is not the EM that the paper seems to have run. The rows of {PAPERS_EM} are."
_WITHHELD = "It depends on parameters that the paper withholds."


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


def _read_average(check: Check, results: Results, label: str, measure: str) -> Check:
    """Give a check our average, once the folder's files agree on it, but no verdict."""
    ours = results.estimate(label, measure)
    if measure != "usual_norms":  # table.csv has the paper's four columns only
        results.require_equal(ours.value, f"{label}_{measure}", experiment="average")
    if measure == "norms":
        results.require_shown(fixed(ours.value))
    check = replace(check, ours=ours.value, mcse=ours.mcse, replicates=ours.replicates)
    if check.timed:
        return replace(check, verdict=NOT_COMPARABLE, reason=_MATLAB)
    return replace(check, verdict=NOT_COMPARABLE, reason=_WITHHELD)


def _judge_average(check: Check, results: Results, method: str, measure: str) -> Check:
    """Judge a printed average, as far as it can be judged. `method` is the paper's name for it."""
    check = _read_average(check, results, our_label(method, [PAPERS_EM]), measure)
    ours = Estimate(check.ours, check.mcse, check.replicates)
    table = int(check.table)
    if measure == "seconds":
        return check
    if measure == "iterations":
        ratio = iterations_over_print(table, method, ours)
        reason = (
            f"Ours is {with_error(ratio.value, ratio.mcse, 2)} times print, counting the starting split. "
            "The start and the stopping rule were fitted to these counts, so they get no verdict."
        )
        return replace(check, reason=reason)
    if measure == "not_converged" and method == "mixture":
        return replace(check, reason=_ROUNDING_NOISE)
    if measure == "not_converged":
        z = z_between_rates(ours.value, ours.replicates, check.published, PAPER_REPLICATES)
    else:
        z = norms_z(table, method, ours)
    return replace(check, z=z, verdict=verdict_of(z), reason="", basis=FITTED)


def _average_checks(table: int, results: Results) -> Iterator[Check]:
    """Check each printed average, and each printed Norms once more with the usual divisor."""
    averages = yuens_averages(table)
    for measure, group in _GROUP_OF_MEASURE.items():
        for (method, printed_measure), published in averages.items():
            if printed_measure == measure.removeprefix("usual_"):
                cell = f"{our_label(method, [PAPERS_EM])} {measure}"
                check = _new_check(table, cell, group, published, measure)
                yield attempt(check, _judge_average, results, method, measure)


def _unprinted_checks(table: int, results: Results) -> Iterator[Check]:
    """Read the averages of the methods that the paper does not have. A correct EM is set beside its EM."""
    averages = yuens_averages(table)
    in_paper = {our_label(method, [PAPERS_EM]) for method, _ in averages}
    for label in load(bundled_files()[results.name]).values["methods"]:
        if label in in_paper:
            continue
        for measure in ("seconds", "iterations", "norms", "not_converged"):
            published = averages.get((label, measure), math.nan)
            check = _new_check(table, f"{label} {measure}", _UNPRINTED, published, measure)
            yield replace(attempt(check, _read_average, results, label, measure), reason=_NOT_THE_PAPERS)


def _test_claim(check: Check, results: Results, claim: Claim) -> Check:
    """Judge a claim, unless it is about MATLAB's times or about rounding noise."""
    check = judge_claim(check, results, claim)
    if check.timed:
        return replace(check, verdict=NOT_COMPARABLE, reason=_MATLAB)
    if claim.relation == "rate" and claim.method in (PAPERS_EM, _CORRECT_EM):
        return replace(check, verdict=NOT_COMPARABLE, reason=_ROUNDING_NOISE)
    return check


def _claim_checks(table: int, results: Results, groups: dict[str, str]) -> Iterator[Check]:
    """Test each claim with each EM that `groups` names. A claim that is not about EM is tested once."""
    claims = paper_table(PAPER, "claims")
    for row in claims[claims.table == table].to_dict("records"):
        printed = Claim(row["measure"], row["method"], row["relation"], row["versus"], row["value"])
        published = printed.printed_value(yuens_averages(table))
        tested = []
        for em, group in groups.items():
            claim = printed.with_em(em)
            if claim.wording not in tested:
                tested.append(claim.wording)
                check = _new_check(table, claim.wording, group, published, claim.measure)
                yield attempt(check, _test_claim, results, claim)


def _earlier_checks(table: int, results: Results) -> Iterator[Check]:
    """Check a table from a release that did not have the paper's EM. Its averages get no verdict."""
    for (method, measure), published in yuens_averages(table).items():
        check = _new_check(table, f"{method} {measure}", _EARLIER_AVERAGES, published, measure)
        yield attempt(check, _read_average, results, method, measure)
    yield from _claim_checks(table, results, {_CORRECT_EM: _EARLIER_CLAIMS})


def checks(folders: Mapping[str, Results]) -> Iterator[Check]:
    """Check each of Yuen's tables against the folder of its bundled config."""
    for table in printed_tables():
        results = folders[f"compare-table{table}"]
        if results.earlier_run and PAPERS_EM not in results.earlier_run.study.config.methods:
            yield from _earlier_checks(table, results)
            continue
        yield from _average_checks(table, results)
        yield from _unprinted_checks(table, results)
        yield from _claim_checks(table, results, {PAPERS_EM: CLAIMS, _CORRECT_EM: CORRECT_CLAIMS})


def is_claim(check: Check) -> bool:
    """Say whether a check tests one of the paper's claims."""
    return check.group in (CLAIMS, CORRECT_CLAIMS, _EARLIER_CLAIMS)


def answer(all_checks: list[Check]) -> str:
    """Say whether the paper's Norms hold, and whether its method beats EM. Return "" if none was judged."""
    own = [check for check in all_checks if check.paper == PAPER and check.has_verdict]
    norms = [check.verdict for check in own if check.group == NORMS]
    if not norms:
        return ""
    usual = [check.verdict for check in own if check.group == USUAL_NORMS]
    against_faulty = [check.outcome for check in own if check.cell == f"norms: proposed < {PAPERS_EM}"]
    correct_claims = [check for check in own if check.group == CORRECT_CLAIMS]
    against_correct = [check.outcome for check in correct_claims if check.cell == "norms: proposed < mixture"]
    return (
        f"With a faulty EM, eight fitted numbers and an ad hoc divisor, {norms.count(CONSISTENT)} of its "
        f"{len(norms)} Norms are consistent ({usual.count(CONSISTENT)} without that divisor), and its method "
        f"beats that EM in {against_faulty.count('holds')} of {len(against_faulty)} tables but loses to a "
        f"correct EM in {against_correct.count('fails')}."
    )
