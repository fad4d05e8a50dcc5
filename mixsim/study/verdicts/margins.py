"""Give the verdict on a printed mean over several cells. docs/verify.md has the rules."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.engine.statistics import level_of, value_of
from mixsim.study.printed.values import Printed
from mixsim.study.results.records import Estimate
from mixsim.study.verdicts.checks import Check
from mixsim.study.verdicts.scoring import Scoring
from mixsim.study.verdicts.simulated import (
    Losses,
    Undecided,
    could_be_a_share,
    require_possible,
    stepped_z,
    with_verdict,
)
from mixsim.study.verdicts.statistic_tests import their_replicates
from mixsim.study.verdicts.z_tests import gap_beyond_rounding, mean_z

_RESAMPLES = 200
_LARGEST_RESAMPLE = 1000  # a larger study's variance is scaled down from this size
_REACH = 4.5  # the most standard errors by which chance could move a quantile's rank


class CellResult(NamedTuple):
    """What a margin's verdict needs to know of one of its cells."""

    estimate: Estimate
    failures: int
    scoring: Scoring
    scores: Floats | None = None  # sorted, for a statistic other than the mean


def _typical_replicates(cells: Sequence[CellResult]) -> int:
    """Return the number of replicates that, if every cell had it, would give the same total variance."""
    variances = np.array([cell.estimate.mcse**2 for cell in cells])
    replicates = np.array([cell.estimate.replicates for cell in cells])
    if not variances.sum() > 0:
        return int(replicates.min())
    return round(np.average(replicates, weights=variances))


def _spread_is_unknown(row: Printed) -> Undecided:
    return Undecided(
        f"{row.measure} did not vary within any cell, so its spread is unknown. Run more replicates."
    )


def _z_for_means(row: Printed, ours: Estimate, cells: Sequence[CellResult], reach: float) -> float:
    """Judge a mean of means. One event in a replicate moves it by `reach` times a step of the scores."""
    scoring = cells[0].scoring
    step = max(cell.scoring.step for cell in cells)
    if scoring.is_share or (scoring.is_undeclared and all(could_be_a_share(row, c.estimate) for c in cells)):
        step = 1.0
    if step == 0:
        if (
            scoring.is_undeclared
            and ours.mcse <= 1e-12 * abs(ours.value)
            and gap_beyond_rounding(row, ours.value)
        ):
            raise _spread_is_unknown(row)
        return mean_z(row, ours)
    # The cells have no one usual score. Take all our variance as that of events, and the gap as more of them.
    scoring = replace(scoring, step=step * reach, bad_fit=scoring.bad_fit * reach)
    from_usual = ours.mcse**2 * ours.replicates / scoring.step
    usual = ours.value + math.copysign(from_usual, ours.value - row.value)
    return stepped_z(row, ours, scoring, usual)


def _jump_in_sd(resampled: Floats, step: float, theirs: int) -> float:
    """Return the size of the events whose count would be as skewed as these standard deviations are.

    It is at least the effect of one score that is a `step` away from the others.
    """
    sd = float(resampled.mean())
    jump = math.sqrt(sd**2 + step**2 / theirs) - sd
    deviations = resampled - sd
    if deviations.any():
        jump = max(jump, float(np.abs(np.mean(deviations**3)) / np.mean(deviations**2)))
    return jump


def _jump_in_quantiles(statistic: str, scores: Floats, theirs: int) -> float:
    """Return the largest gap between neighbouring scores that chance could move the paper's quantile over."""
    levels = [0.25, 0.75]
    if statistic != "iqr":
        levels = [level_of(statistic)]
    jump = 0.0
    for level in levels:
        margin = _REACH * math.sqrt(level * (1 - level) * (1 / theirs + 1 / len(scores)))
        first = max(math.floor((level - margin) * len(scores)), 0)
        nearby = scores[first : math.ceil((level + margin) * len(scores)) + 1]
        jump = max(jump, float(np.diff(nearby).max(initial=0)))
    return jump


def _z_for_statistics(row: Printed, ours: Estimate, cells: Sequence[CellResult], reach: float) -> float:
    """Judge a mean of other statistics, by resampling our scores at the size of the paper's study.

    A statistic of few replicates has a bias, which a mean over many cells would show up as a difference.
    """
    theirs = max(their_replicates(row, ours.mcse, ours.replicates), 2)
    size = min(theirs, _LARGEST_RESAMPLE)
    rng = np.random.default_rng(0)
    expected = []
    variance = 0.0
    jump = 0.0
    for cell in cells:
        if cell.scores is None:
            raise Undecided(f"this folder lacks the scores behind a {row.statistic}. Run the study again.")
        resampled = value_of(row.statistic, rng.choice(cell.scores, (_RESAMPLES, size)))
        expected.append(resampled.mean())
        variance += resampled.var(ddof=1) * size * (1 / theirs + 1 / len(cell.scores)) / len(cells) ** 2
        if row.statistic == "sd":
            jump = max(jump, reach * _jump_in_sd(resampled, cell.scoring.step, theirs))
        else:
            jump = max(jump, reach * _jump_in_quantiles(row.statistic, cell.scores, theirs))

    independent_variance = sum(cell.estimate.mcse**2 for cell in cells) / len(cells) ** 2
    if independent_variance > 0:
        variance *= max(ours.mcse**2 / independent_variance, 1)
    elif math.isnan(independent_variance):  # the correlation is unknown, so it is taken as complete
        variance *= reach * len(cells)

    gaps = [gap_beyond_rounding(row, centre) for centre in (ours.value, float(np.mean(expected)))]
    if gaps[0] * gaps[1] <= 0:
        return 0.0
    gap = min(gaps, key=abs)
    if jump == 0 and variance == 0:
        raise _spread_is_unknown(row)
    # This is gap / sqrt(variance) if jumps are small. Otherwise it is the square-root scale of their count.
    return 2 * gap / (math.sqrt(variance + jump * abs(gap)) + math.sqrt(variance))


def _margin_z(row: Printed, ours: Estimate, cells: Sequence[CellResult], on_same_samples: int) -> float:
    require_possible(row, cells[0].scoring)
    reach = min(on_same_samples / len(cells), 1)
    if row.statistic:
        return _z_for_statistics(row, ours, cells, reach)
    return _z_for_means(row, ours, cells, reach)


def judge_margin(
    row: Printed, name: str, mcse: float, cells: Sequence[CellResult], *, on_same_samples: int = 1
) -> Check:
    """Compare a printed value with the mean of our estimates in some cells, whose standard error is `mcse`.

    Up to `on_same_samples` of the cells see the same samples. The row's `replicates` are those of each cell.
    """
    mean = float(np.mean([cell.estimate.value for cell in cells]))
    ours = Estimate(mean, mcse, _typical_replicates(cells))
    all_losses = [Losses(cell.estimate.replicates, cell.failures, "in one of its cells, ") for cell in cells]
    worst = max(all_losses, key=lambda losses: losses.share)
    return with_verdict(row, name, ours, worst, partial(_margin_z, row, ours, cells, on_same_samples))
