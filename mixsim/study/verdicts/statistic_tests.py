"""These tests set a printed standard deviation, quantile or interquartile range against our own scores.

Each gives a z of ours minus printed. A statistic of a paper's few replicates is often far from normal, so
none of them divides a gap by a standard error.
"""

import math

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.engine.statistics import (
    NORMAL_KURTOSIS,
    QUARTILES_CORRELATION,
    estimate_statistic,
    kurtosis,
    kurtosis_freedom,
    level_of,
    relative_variance,
)
from mixsim.study.printed.values import Printed
from mixsim.study.verdicts.checks import signed_like, z_between_rates
from mixsim.study.verdicts.z_tests import REPLICATES_IF_EXACT, SMALLEST_TAIL, gap_beyond_rounding

_SLACK = 1e-9  # keeps floating-point error from moving a score across the edge of a rounding interval
_LOWER_QUARTILE_Z = np.linspace(-12, 12, 481)  # how far the paper's lower quartile may lie from ours


def their_replicates(row: Printed, mcse: float, replicates: int) -> int:
    """Return the paper's replicates: as stated, else as its standard error implies, else as many as ours."""
    if row.replicates:
        return row.replicates
    if row.mcse is None or not mcse > 0:
        return replicates
    if row.mcse == 0:
        return REPLICATES_IF_EXACT
    ratio = min(mcse / row.mcse, math.sqrt(REPLICATES_IF_EXACT / replicates))
    return max(2, round(replicates * ratio**2))


def _quantile_z(row: Printed, ordered: Floats, level: float, theirs: int) -> float:
    """Count our scores below the printed quantile, and compare the paper's count by Fisher's exact test.

    By any usual definition, the paper's quantile lies between its scores of these two ranks.
    """
    lowest_rank = max(math.floor(level * theirs + _SLACK), 1)
    highest_rank = min(math.ceil(level * theirs - _SLACK) + 1, theirs)
    half_a_unit = row.rounding / 2 + _SLACK * abs(row.value)
    ours = len(ordered)
    surely_below = np.searchsorted(ordered, row.value - half_a_unit, "left")
    perhaps_below = np.searchsorted(ordered, row.value + half_a_unit, "right")
    too_many = z_between_rates(surely_below / ours, ours, (highest_rank - 1) / theirs, theirs)
    too_few = z_between_rates(perhaps_below / ours, ours, lowest_rank / theirs, theirs)
    if too_many > 0:
        return -too_many
    return max(-too_few, 0.0)


def _iqr_z(printed: float, ordered: Floats, theirs: int, *, is_wider: bool) -> float:
    """Return the distance from our quartiles to the nearest pair that is as far apart as the printed range.

    A quartile is placed by the share of our scores below it. The arcsine of that share's root is close to
    normal whatever the scores are, with a known variance and a known correlation between the two quartiles.
    """
    ours = len(ordered)
    error = math.sqrt(1 / ours + 1 / theirs) / 2
    one_rank = 1 / theirs  # by which the definitions of a quartile can differ
    angles = np.clip(math.asin(math.sqrt(0.25)) + error * _LOWER_QUARTILE_Z, 0, math.pi / 2)
    lower_shares = np.square(np.sin(angles))
    if is_wider:
        lower = np.quantile(ordered, np.maximum(lower_shares - one_rank, 0))
        upper_shares = np.searchsorted(ordered, lower + printed * (1 - _SLACK), "left") / ours - one_rank
        direction = 1
    else:
        lower = np.quantile(ordered, np.minimum(lower_shares + one_rank, 1))
        upper_shares = np.searchsorted(ordered, lower + printed * (1 + _SLACK), "right") / ours + one_rank
        direction = -1
    upper_z = (np.arcsin(np.sqrt(np.clip(upper_shares, 0, 1))) - math.asin(math.sqrt(0.75))) / error
    unexplained = np.maximum(direction * (upper_z - QUARTILES_CORRELATION * _LOWER_QUARTILE_Z), 0)
    squared_distances = _LOWER_QUARTILE_Z**2 + unexplained**2 / (1 - QUARTILES_CORRELATION**2)
    return math.sqrt(squared_distances.min())


def _sd_z(printed: float, sd: float, scores: Floats, theirs: int) -> float:
    """Compare two standard deviations, allowing for the kurtosis of the scores and for its own error.

    A variance that is too small is referred to the F distribution (Shoemaker 2003), which can reach 0. One
    that is too large is judged by its logarithm, whose upper tail is heavier, as that of skewed scores is.
    """
    ours = len(scores)
    scores_kurtosis = max(kurtosis(scores), NORMAL_KURTOSIS)  # a lower one is too easily underestimated
    our_variance = relative_variance(scores_kurtosis, ours)
    their_variance = relative_variance(scores_kurtosis, max(theirs, 2))
    if printed < sd:
        tail = special.fdtr(2 / their_variance, 2 / our_variance, (printed / sd) ** 2)
        return -float(special.ndtri(np.clip(tail, SMALLEST_TAIL, 0.5)))
    t = 2 * math.log(printed / sd) / math.sqrt(our_variance + their_variance)
    return -float(special.ndtri(max(special.stdtr(kurtosis_freedom(scores), -t), SMALLEST_TAIL)))


def statistic_z(row: Printed, statistic: str, scores: Floats) -> float:
    """Test a printed statistic against our finite scores. For a standard deviation they must vary."""
    ordered = np.sort(scores)
    ours = estimate_statistic(statistic, ordered)
    theirs = their_replicates(row, ours.mcse, len(ordered))
    gap = gap_beyond_rounding(row, ours.value)
    if not gap:
        return 0.0
    nearest = ours.value - gap  # of the numbers that round to the printed one
    if statistic == "sd":
        return signed_like(_sd_z(nearest, ours.value, ordered, theirs), gap)
    if statistic == "iqr":
        return signed_like(_iqr_z(nearest, ordered, theirs, is_wider=gap < 0), gap)
    return _quantile_z(row, ordered, level_of(statistic), theirs) + 0.0
