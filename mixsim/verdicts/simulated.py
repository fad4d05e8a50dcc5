"""The verdict on a simulated value. docs/verify.md gives the rules and how often they err."""

import math
from dataclasses import replace

from scipy import special

from mixsim.verdicts.checks import CONSISTENT, CONSISTENT_Z, DIFFERS, MISSING, NOT_COMPARABLE, Check
from mixsim.verdicts.printed import Printed
from mixsim.verdicts.scoring import Scoring
from mixsim.verdicts.z_tests import Estimate, gap_beyond_rounding, mean_z, rare_events_z, share_z

FALSE_ALARM = 2 * float(special.ndtr(-CONSISTENT_Z))  # at most, for one correct value
_MANY_FAILURES = 0.05  # from this share of the replicates, a verdict comes with a caveat
_FEW_BAD_FITS = 0.04  # the largest share of wholly wrong fits that our run is allowed to have missed
_FEW_STEPS = 10  # a run with fewer misclassified points than this has shown nothing of how errors come
_ANY_NUMBERS = Scoring()


class _Undecided(Exception):
    """The scores cannot settle whether the printed value holds. The message says why."""


def _differs(z: float) -> bool:
    return abs(z) > CONSISTENT_Z


def _stepped_z(row: Printed, ours: Estimate, scoring: Scoring) -> float:
    """Judge scores that seldom leave one value, as an error rate seldom leaves 0 if errors are rare.

    Their standard error says little, and may be 0, so the count of steps must differ too.
    """
    usual = 1 - round((1 - ours.mean) / scoring.step) * scoring.step  # every such measure can score 1
    z = min(mean_z(row, ours), rare_events_z(row, ours, usual, scoring.step), key=abs)
    our_steps = abs(ours.mean - usual) / scoring.step * ours.replicates
    if _differs(z) and scoring.bad_fit and our_steps < _FEW_STEPS and not row.mcse:
        is_small = abs(row.value - ours.mean) < _FEW_BAD_FITS * scoring.bad_fit
        if is_small and not _differs(rare_events_z(row, ours, usual, scoring.bad_fit)):
            raise _Undecided(
                "a few wholly wrong fits, which our replicates could have missed, would explain the gap. "
                "Run more replicates, or give the paper's mcse."
            )
    return z


def _could_be_a_share(row: Printed, ours: Estimate) -> bool:
    """Say whether print lies between 0 and 1, and our mean and its error are those of scores of 0 and 1."""
    mean, mcse, count = ours
    is_whole = abs(mean * count - round(mean * count)) < 1e-6
    has_its_error = math.isclose(mcse * mcse * (count - 1), mean * (1 - mean), abs_tol=1e-12)
    return 0 <= row.value <= 1 and is_whole and has_its_error


def _undeclared_z(row: Printed, ours: Estimate) -> float:
    """Judge a user's measure, unless the verdict would turn on what kind of measure it is."""
    z = mean_z(row, ours)
    if _could_be_a_share(row, ours):
        as_share = share_z(row, ours)
        if _differs(z) != _differs(as_share):
            raise _Undecided(
                f"the verdict turns on whether {row.measure} is a share of replicates. If its scores can "
                "only be 0 or 1, register it with share=True. Otherwise run more replicates."
            )
        return min(z, as_share, key=abs)
    is_constant = ours.mcse <= 1e-12 * abs(ours.mean)
    if is_constant and gap_beyond_rounding(row, ours.mean):
        raise _Undecided(
            f"every replicate gave {row.measure} the same score, so its spread is unknown. "
            "Run more replicates."
        )
    return z


def _z(row: Printed, ours: Estimate, scoring: Scoring) -> float:
    if row.statistic:
        raise _Undecided(f"the paper prints a {row.statistic}, and only means can be checked.")
    if fault := scoring.range_fault(row.value):
        raise _Undecided(f"the printed {fault}. Write a percentage with %, and run the study again.")
    if scoring.is_share:
        return share_z(row, ours)
    if scoring.is_undeclared:
        return _undeclared_z(row, ours)
    if ours.mcse * math.sqrt(ours.replicates) < scoring.step:
        return _stepped_z(row, ours, scoring)
    return mean_z(row, ours)


def unjudged(row: Printed, name: str) -> Check:
    """Return the check of a printed value before it meets ours. `name` stands for the paper by default."""
    words = [row.method]
    if row.measure != "mcr":
        words.append(row.measure)
    cell = " ".join(words + [f"{factor}={level}" for factor, level in row.where.items()])
    return Check(
        row.paper or name, row.table, cell, "simulated cells", row.value, paper_replicates=row.replicates or 0
    )


def _missing(check: Check, name: str, why: str, note: str) -> Check:
    """Give no verdict for want of scores. That fails a verification, unless the row has a note."""
    check = replace(check, verdict=MISSING, reason=note, caveat=f"No verdict: {why}")
    if note:
        return check
    return replace(check, fault=f"{name}, {check.cell}: there is no verdict, because {why}")


def judge(
    row: Printed,
    name: str,
    ours: float,
    mcse: float,
    count: int,
    *,
    failures: int = 0,
    scoring: Scoring = _ANY_NUMBERS,
) -> Check:
    """Set a printed value against our mean of `count` replicates, beside `failures` that gave no score.

    `name` stands for the paper, if the row names none.
    """
    check = replace(unjudged(row, name), is_rate=scoring.is_share)
    total = count + failures
    lost = f"{failures:,} of {total:,} fits failed, were left out or gave no score"
    if failures > count:
        why = f"{lost}, and the rest may not be typical. Look at the method's errors and at leave_out."
        return _missing(check, name, why, row.note)
    if count < 2 or not math.isfinite(ours + mcse):
        return _missing(check, name, "under two replicates gave a figure. Run more.", "")
    check = replace(check, ours=ours, mcse=mcse, replicates=count)
    try:
        z = _z(row, Estimate(ours, mcse, count), scoring)
    except _Undecided as why_not:
        return replace(check, verdict=NOT_COMPARABLE, caveat=f"No verdict: {why_not}")
    if failures >= _MANY_FAILURES * total:
        check = replace(check, caveat=f"{lost}, so the verdict holds only if the paper lost the same kind.")
    if _differs(z):
        return replace(check, z=z, verdict=DIFFERS, reason=row.note)
    return replace(check, z=z, verdict=CONSISTENT)
