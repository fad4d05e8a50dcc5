"""Estimate a statistic of the replicates' scores other than their mean, with its Monte Carlo standard error.

A statistic is named sd, median, iqr, or q and a percentage, such as q90. Quantiles interpolate between the
sorted scores, as R's default and NumPy's do.
"""

import math
import re
from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.core.errors import quote

SPREADS = ("sd", "iqr")
NORMAL_KURTOSIS = 3.0
QUARTILES_CORRELATION = 1 / 3  # between the lower and the upper quartile of a large sample
_TAIL = 0.025  # on each side of the confidence interval that a standard error is made to match
_NORMAL_LIMIT = -float(special.ndtri(_TAIL))
_TITLES = {"sd": "standard deviation", "median": "median", "iqr": "interquartile range"}
_SPELLINGS = {
    "sd": r"sd|std|st(d|andard)?dev(iation)?",
    "median": r"median|med|mdn",
    "iqr": r"iqr|interquartilerange",
}


class Statistic(NamedTuple):
    """The estimate of a statistic, with its Monte Carlo standard error. Either may be NaN."""

    value: float
    mcse: float


def standard_name(text: str) -> str:
    """Return our name for a statistic, such as sd for "Std. dev.". Raise ValueError if it is unknown."""
    letters = re.sub(r"[\s._-]", "", text.casefold())
    for name, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, letters):
            return name
    quantile = re.fullmatch(r"q(?P<percent>[0-9]{1,2}(\.[0-9]{1,3})?)", text.strip().casefold())
    if quantile is None or float(quantile["percent"]) == 0:
        raise ValueError(
            f"{quote(text)} is not a statistic that we estimate. Use sd, median, iqr, or a quantile by its "
            "percentage, such as q90 or q2.5."
        )
    percent = quantile["percent"]
    if percent in ("1", "2", "3"):
        raise ValueError(
            f"{quote(text)} could be a quartile or a percentile. Write q{25 * int(percent)} or q0{percent}."
        )
    if float(percent) == 50:
        return "median"
    return f"q{float(percent):02g}"


def level_of(statistic: str) -> float:
    """Return the share of the scores that lie below a quantile, such as 0.9 for q90."""
    if statistic == "median":
        return 0.5
    return float(statistic.removeprefix("q")) / 100


def title_of(statistic: str) -> str:
    """Return a statistic's name in words."""
    if statistic in _TITLES:
        return _TITLES[statistic]
    return f"{100 * level_of(statistic):g}% quantile"


def value_of(statistic: str, scores: Floats) -> Floats:
    """Return a statistic along the last axis of at least two finite scores."""
    if statistic == "sd":
        # Equal scores must give exactly 0, which their rounded mean would not.
        return np.std(scores - scores[..., :1], axis=-1, ddof=1)
    if statistic == "iqr":
        lower, upper = np.quantile(scores, [0.25, 0.75], axis=-1)
        return upper - lower
    return np.quantile(scores, level_of(statistic), axis=-1)


def kurtosis(values: Floats) -> float:
    """Return the fourth standardised moment, which is 3 for normal values. Equal values give 1."""
    deviations = values - values.mean()
    if not deviations.any():
        return 1.0
    squares = np.square(deviations / np.abs(deviations).max())
    return float(np.mean(np.square(squares)) / squares.mean() ** 2)


def relative_variance(scores_kurtosis: float, replicates: int) -> float:
    """Return the variance of a sample variance, divided by the square of the true variance."""
    return (scores_kurtosis - (replicates - 3) / (replicates - 1)) / replicates


def kurtosis_freedom(scores: Floats) -> float:
    """Return the degrees of freedom of a variance's standard error (Satterthwaite 1946).

    They are few if the kurtosis rests on a few extreme scores.
    """
    squares = np.square(scores - scores.mean())
    return 2 / relative_variance(max(kurtosis(squares), NORMAL_KURTOSIS), len(scores))


def _sd_error(sd: float, scores: Floats) -> float:
    """Return a standard deviation's standard error by the delta method, which does not assume normal scores.

    It is widened as Student's t would widen a 95% interval, since the kurtosis is itself an estimate.
    """
    error = sd / 2 * math.sqrt(relative_variance(kurtosis(scores), len(scores)))
    return error * float(special.stdtrit(kurtosis_freedom(scores), 1 - _TAIL)) / _NORMAL_LIMIT


@lru_cache(1024)
def _interval_rank(replicates: int, level: float) -> int:
    """Return the rank, from 1, of the score that is a quantile's lower confidence limit, or 0 if none is."""
    return bisect_left(range(replicates), _TAIL, key=lambda count: special.bdtr(count, replicates, level))


def _quantile_error(ordered: Floats, level: float) -> float:
    """Return a quantile's standard error from its distribution-free 95% interval (McKean & Schrader 1984).

    It is NaN if the scores are too few to bound the quantile on both sides.
    """
    from_bottom = _interval_rank(len(ordered), level)
    from_top = _interval_rank(len(ordered), 1 - level)
    if from_bottom == 0 or from_top == 0:
        return math.nan
    interval = ordered[from_bottom - 1 : len(ordered) - from_top + 1]
    half_width = (interval[-1] - interval[0]) / 2
    if (np.diff(interval) == 0).any():
        # With ties the estimate may sit at one end, and the error must still reach the other.
        estimate = np.quantile(ordered, level)
        half_width = max(estimate - interval[0], interval[-1] - estimate)
    return float(half_width / _NORMAL_LIMIT)


def estimate_statistic(statistic: str, scores: Floats) -> Statistic:
    """Estimate a statistic from the scores that are finite. It has no value with fewer than two."""
    ordered = np.sort(scores[np.isfinite(scores)])
    if len(ordered) < 2:
        return Statistic(math.nan, math.nan)
    value = float(value_of(statistic, ordered))
    if statistic == "sd":
        return Statistic(value, _sd_error(value, ordered))
    if statistic == "iqr":
        lower = _quantile_error(ordered, 0.25)
        upper = _quantile_error(ordered, 0.75)
        variance = lower**2 + upper**2 - 2 * QUARTILES_CORRELATION * lower * upper
        return Statistic(value, math.sqrt(variance))
    return Statistic(value, _quantile_error(ordered, level_of(statistic)))


def _quantile_influence(scores: Floats, level: float) -> Floats:
    """Return 1 for each score above the quantile and -1 for each below it."""
    return np.sign(scores - np.quantile(scores, level))


def influence(statistic: str, scores: Floats) -> Floats:
    """Return how far each replicate pulls a statistic ("" for the mean), up to a common factor.

    Two estimates from the same samples are as correlated as these values. A missing score has no pull.
    """
    pulls = np.zeros(len(scores))
    is_known = np.isfinite(scores)
    known = scores[is_known]
    if len(known) < 2 or np.ptp(known) == 0:
        return pulls
    if statistic == "":
        known_pulls = known
    elif statistic == "sd":
        known_pulls = np.square(known - known.mean())
    elif statistic == "iqr":
        # Each quartile pulls as far as the scores around it are spread out.
        below_lower, above_lower, below_upper, above_upper = np.quantile(known, [0.15, 0.35, 0.65, 0.85])
        known_pulls = (above_upper - below_upper) * _quantile_influence(known, 0.75)
        known_pulls -= (above_lower - below_lower) * _quantile_influence(known, 0.25)
    else:
        known_pulls = _quantile_influence(known, level_of(statistic))
    pulls[is_known] = known_pulls - known_pulls.mean()
    return pulls
