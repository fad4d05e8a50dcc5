"""Give the verdict on a simulated value. docs/verify.md has the rules and their error rates."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from scipy import special

from mixsim.core.arrays import Floats
from mixsim.study.printed.values import Printed
from mixsim.study.results.records import Estimate
from mixsim.study.verdicts.checks import (
    CONSISTENT,
    CONSISTENT_Z,
    DIFFERS,
    MISSING,
    NOT_COMPARABLE,
    SIMULATED_CELLS,
    Check,
)
from mixsim.study.verdicts.scoring import Scoring
from mixsim.study.verdicts.statistic_tests import statistic_z
from mixsim.study.verdicts.z_tests import gap_beyond_rounding, mean_z, rare_events_z, share_z

FALSE_ALARM = 2 * float(special.ndtr(-CONSISTENT_Z))  # the largest chance that one correct value differs
_MANY_FAILURES = 0.05  # from this share of the replicates, a verdict comes with a caveat
_FEW_BAD_FITS = 0.04  # the largest share of wholly wrong fits that our run is allowed to have missed
_FEW_STEPS = 10  # a run with fewer misclassified points than this has shown nothing of how errors come
_ANY_NUMBERS = Scoring()


class Undecided(Exception):
    """The scores cannot settle whether the printed value holds. The message says why."""


class Losses(NamedTuple):
    """Counts the replicates of a cell that gave a score, and those that did not."""

    scored: int
    failures: int
    where: str = ""  # the words that say which cell, if the value has several

    @property
    def share(self) -> float:
        """Return the share of the replicates that gave no score."""
        return self.failures / max(self.scored + self.failures, 1)

    @property
    def in_words(self) -> str:
        """Say how many replicates gave no score."""
        total = self.scored + self.failures
        return f"{self.where}{self.failures:,} of {total:,} fits failed, were left out or gave no score"


def _differs(z: float) -> bool:
    return abs(z) > CONSISTENT_Z


def _bad_fits_could_explain(row: Printed, ours: Estimate, scoring: Scoring, usual: float) -> bool:
    """Say whether a few wholly wrong fits in the paper's run, which ours missed, would explain the gap."""
    if not scoring.bad_fit or row.mcse:
        return False
    our_steps = abs(ours.value - usual) / scoring.step * ours.replicates
    gap_is_small = abs(row.value - ours.value) < _FEW_BAD_FITS * scoring.bad_fit
    if our_steps >= _FEW_STEPS or not gap_is_small:
        return False
    return not _differs(rare_events_z(row, ours, usual, scoring.bad_fit))


def stepped_z(row: Printed, ours: Estimate, scoring: Scoring, usual: float) -> float:
    """Judge scores that seldom leave one usual value, as an error rate seldom leaves 0 if errors are rare.

    Their standard error says little, and may be 0, so the count of steps must differ too.
    """
    z = min(mean_z(row, ours), rare_events_z(row, ours, usual, scoring.step), key=abs)
    if _differs(z) and _bad_fits_could_explain(row, ours, scoring, usual):
        raise Undecided(
            "a few wholly wrong fits, which our replicates could have missed, would explain the gap. "
            "Run more replicates, or give the paper's mcse."
        )
    return z


def could_be_a_share(row: Printed, ours: Estimate) -> bool:
    """Say whether print lies between 0 and 1, and our mean and its error are those of scores of 0 and 1."""
    total = ours.value * ours.replicates
    total_is_whole = abs(total - round(total)) < 1e-6
    variance = ours.mcse * ours.mcse * (ours.replicates - 1)
    variance_is_binomial = math.isclose(variance, ours.value * (1 - ours.value), abs_tol=1e-12)
    return 0 <= row.value <= 1 and total_is_whole and variance_is_binomial


def _undeclared_z(row: Printed, ours: Estimate) -> float:
    """Judge a user's measure, unless the verdict would turn on what kind of measure it is."""
    z = mean_z(row, ours)
    if could_be_a_share(row, ours):
        as_share = share_z(row, ours)
        if _differs(z) != _differs(as_share):
            raise Undecided(
                f"the verdict turns on whether {row.measure} is a share of replicates. If its scores can "
                "only be 0 or 1, register it with share=True. Otherwise run more replicates."
            )
        return min(z, as_share, key=abs)
    is_constant = ours.mcse <= 1e-12 * abs(ours.value)
    if is_constant and gap_beyond_rounding(row, ours.value):
        raise Undecided(
            f"every replicate gave {row.measure} the same score, so its spread is unknown. "
            "Run more replicates."
        )
    return z


def _z_for_statistic(row: Printed, ours: Estimate, scores: Floats | None) -> float:
    """Judge a statistic other than the mean, against the scores themselves."""
    if scores is None:
        raise Undecided(f"this folder lacks the scores behind a {row.statistic}. Run the study again.")
    if row.statistic == "sd" and ours.value == 0 and gap_beyond_rounding(row, 0):
        raise Undecided(
            f"every replicate gave {row.measure} the same score, so its spread is unknown. "
            "Run more replicates."
        )
    return statistic_z(row, row.statistic, scores)


def require_possible(row: Printed, scoring: Scoring) -> None:
    """Raise Undecided for an impossible value, which only a folder from an earlier release can hold."""
    fault = scoring.of_statistic(row.statistic).range_fault(row.value)
    if fault:
        raise Undecided(f"the printed {fault}. Write a percentage with %, and run the study again.")


def _z_for_measure(row: Printed, ours: Estimate, scoring: Scoring, scores: Floats | None) -> float:
    """Apply the test that suits the measure's scores. Raise Undecided if none can settle the matter."""
    require_possible(row, scoring)
    if row.statistic:
        return _z_for_statistic(row, ours, scores)
    if scoring.is_share:
        return share_z(row, ours)
    if scoring.is_undeclared:
        return _undeclared_z(row, ours)
    sd = ours.mcse * math.sqrt(ours.replicates)
    if sd < scoring.step:
        # The usual score is the possible one nearest our mean. Every such measure can score 1.
        steps_below_one = round((1 - ours.value) / scoring.step)
        return stepped_z(row, ours, scoring, usual=1 - steps_below_one * scoring.step)
    return mean_z(row, ours)


def unjudged(row: Printed, name: str) -> Check:
    """Start the check of a printed value. `name` stands for the paper, if the row names none."""
    words = [row.method]
    if row.measure != "mcr" or row.statistic:
        words.append(row.measure)
    if row.statistic:
        words.append(row.statistic)
    for factor, level in row.where.items():
        words.append(f"{factor}={level}")
    return Check(
        paper=row.paper or name,
        table=row.table,
        cell=" ".join(words),
        group=SIMULATED_CELLS,
        published=row.value,
        paper_replicates=row.replicates or 0,
    )


def _missing(check: Check, name: str, why: str, note: str) -> Check:
    """Mark a check with too few scores as missing. That fails a verification, unless the row has a note."""
    check = replace(check, verdict=MISSING, reason=note, caveat=f"No verdict: {why}")
    if note:
        return check
    return replace(check, fault=f"{name}, {check.cell}: there is no verdict, because {why}")


def with_verdict(row: Printed, name: str, ours: Estimate, losses: Losses, test: Callable[[], float]) -> Check:
    """Return the check of a printed value by the z of a `test`, unless too many replicates were lost."""
    check = unjudged(row, name)
    lost = losses.in_words
    if losses.failures > losses.scored:
        why = f"{lost}, and the rest may not be typical. Look at the method's errors and at leave_out."
        return _missing(check, name, why, row.note)
    has_error = math.isfinite(ours.mcse) or bool(row.statistic)  # a quantile's test needs no standard error
    if losses.scored < 2 or not math.isfinite(ours.value) or not has_error:
        return _missing(check, name, "under two replicates gave a figure. Run more.", note="")
    check = replace(check, ours=ours.value, mcse=ours.mcse, replicates=ours.replicates)
    try:
        z = test()
    except Undecided as why_not:
        return replace(check, verdict=NOT_COMPARABLE, caveat=f"No verdict: {why_not}")
    if losses.share >= _MANY_FAILURES:
        check = replace(
            check, caveat=f"{lost.capitalize()}, so the verdict holds only if the paper lost the same kind."
        )
    if _differs(z):
        return replace(check, z=z, verdict=DIFFERS, reason=row.note)
    return replace(check, z=z, verdict=CONSISTENT)


def judge(
    row: Printed,
    name: str,
    ours: float,
    mcse: float,
    count: int,
    *,
    failures: int = 0,
    scoring: Scoring = _ANY_NUMBERS,
    scores: Floats | None = None,
) -> Check:
    """Compare a printed value with our estimate from `count` replicates. Another `failures` gave no score.

    `name` stands for the paper, if the row names none. A statistic other than the mean needs the `scores`.
    """
    estimate = Estimate(ours, mcse, count)
    test = partial(_z_for_measure, row, estimate, scoring, scores)
    check = with_verdict(row, name, estimate, Losses(count, failures), test)
    return replace(check, is_rate=scoring.is_share and not row.statistic)
