"""Give normal variables a skew and a kurtosis, by a cubic (Fleishman 1978; Vale & Maurelli 1983).

Kurtosis is the excess throughout, so a normal variable has 0.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.values import Misplaced

# Write a cubic of unit variance by its `square` coefficient c, and by an angle that shares the remaining
# variance between the other two terms. Its skew is then 8 c³ + c (1 - 2 c²) g, where the gain g is
# _MEAN_GAIN + _GAIN_AMPLITUDE cos(2 angle - _GAIN_PHASE).
_MEAN_GAIN = 12.0
_GAIN_AMPLITUDE = math.sqrt(90)
_GAIN_PHASE = math.atan2(math.sqrt(54), -6)
_TURNS = np.linspace(0, 2 * math.pi, 4001)  # once round the closed curve of cubics that have one skew
_NEGLIGIBLE_SKEW = 1e-8
_SKEWS_SEARCHED = np.arange(0, 6.5, 0.01)  # no cubic has a skew of 6.5


class Cubic(NamedTuple):
    """A cubic turns a standard normal z into linear z + square (z² - 1) + cube (z³ - 3 z).

    The three terms are uncorrelated. Fleishman's b, c and d are linear - 3 cube, square and cube.
    """

    linear: float
    square: float
    cube: float

    def transform(self, z: Floats) -> Floats:
        """Apply the cubic to standard normal values. The result has mean 0 and variance 1."""
        return self.linear * z + self.square * (z * z - 1) + self.cube * z * (z * z - 3)


def _kurtosis(coefficients: Floats) -> Floats:
    """Return the kurtosis of each cubic in (3, m), by Fleishman's formula."""
    linear, c, d = coefficients
    b = linear - 3 * d
    cube_terms = d**2 * (12 + 48 * b * d + 141 * c**2 + 225 * d**2)
    return np.asarray(24 * (b * d + c**2 * (1 + b**2 + 28 * b * d) + cube_terms))


def _real_roots(coefficients: list[float], low: float, high: float) -> list[float]:
    """Return a polynomial's real roots from `low` to `high`. The highest power's coefficient comes first."""
    roots = np.roots(coefficients)
    return [float(root.real) for root in roots if root.imag == 0 and low <= root.real <= high]


def _square_limits(skew: float) -> list[float]:
    """Return the least and greatest `square` of the cubics with this positive skew, or [] for none."""
    limits = []
    for gain in (_MEAN_GAIN - _GAIN_AMPLITUDE, _MEAN_GAIN + _GAIN_AMPLITUDE):
        limits += _real_roots([8 - 2 * gain, 0, gain, -skew], 0, math.sqrt(0.5))
    return sorted(limits)


def _cubics_with_skew(skew: float, turns: Floats) -> Floats:
    """Return (3, m) cubics that have this skew, which is not negative. `turns` from 0 to 2π give them all."""
    square = np.zeros(len(turns))
    angle = turns / 2
    if skew > _NEGLIGIBLE_SKEW:
        limits = _square_limits(skew)
        square = limits[0] + (limits[-1] - limits[0]) * np.sin(turns / 2) ** 2
        gain = (skew - 8 * square**3) / (square * (1 - 2 * square**2))
        offset = np.arccos(np.clip((gain - _MEAN_GAIN) / _GAIN_AMPLITUDE, -1, 1))
        angle = (_GAIN_PHASE + np.copysign(offset, math.pi - turns)) / 2
    # Replacing z by -z changes no moment, so the linear term can be taken as positive.
    radius = np.copysign(np.sqrt(1 - 2 * square**2), np.cos(angle))
    return np.array([radius * np.cos(angle), square, radius * np.sin(angle) / math.sqrt(6)])


def kurtosis_range(skew: float) -> tuple[float, float]:
    """Return the least and greatest kurtosis of a cubic with this skew. Both are NaN if there is no cubic."""
    if abs(skew) > _NEGLIGIBLE_SKEW and not _square_limits(abs(skew)):
        return math.nan, math.nan
    values = _kurtosis(_cubics_with_skew(abs(skew), _TURNS))
    return float(values.min()), float(values.max())


def _inward(low: float, high: float) -> str:
    """Write a range with two decimals, rounded so that both ends lie within it."""
    return f"{math.ceil(100 * low) / 100:g} to {math.floor(100 * high) / 100:g}"


def _impossible_shape(skew: float, kurtosis: float) -> Misplaced:
    """Return the error for a skew and kurtosis that no cubic has, with the values that can be reached."""
    skews = []
    for candidate in _SKEWS_SEARCHED:
        low, high = kurtosis_range(candidate)
        if low <= kurtosis <= high:
            skews.append(candidate)
    remedies = []
    key = "kurtosis"
    if skews:
        key = "skew"
        if skews[0] == 0:
            remedies.append(f"With this kurtosis, use a skew from {-skews[-1]:g} to {skews[-1]:g}.")
        else:
            remedies.append(f"With this kurtosis, use a skew of size {skews[0]:g} to {skews[-1]:g}.")
    low, high = kurtosis_range(skew)
    if not math.isnan(low):
        remedies.append(f"With this skew, use a kurtosis from {_inward(low, high)}.")
    if not remedies:
        remedies.append(f"With no skew, the kurtosis can be from {_inward(*kurtosis_range(0))}.")
    problem = f"Fleishman's method cannot give a skew of {skew:g} with an excess kurtosis of {kurtosis:g}."
    return Misplaced((key,), " ".join([problem, *remedies]))


@lru_cache(1024)
def cubic_for(skew: float, kurtosis: float) -> Cubic:
    """Return the cubic with this skew and kurtosis. Of several, take the one most correlated with z."""
    from scipy import optimize  # slow to import

    if skew == 0 and kurtosis == 0:
        return Cubic(1.0, 0.0, 0.0)
    low, high = kurtosis_range(skew)
    if not low < kurtosis < high:
        raise _impossible_shape(skew, kurtosis)

    def excess(turn: float) -> float:
        return float(_kurtosis(_cubics_with_skew(abs(skew), np.array([turn])))[0]) - kurtosis

    is_above = _kurtosis(_cubics_with_skew(abs(skew), _TURNS)) > kurtosis
    turns = [optimize.brentq(excess, _TURNS[i], _TURNS[i + 1]) for i in np.flatnonzero(np.diff(is_above))]
    solutions = _cubics_with_skew(abs(skew), np.array(turns))
    linear, square, cube = solutions[:, solutions[0].argmax()].tolist()
    return Cubic(linear, math.copysign(square, skew), cube)


@lru_cache(1024)
def _normal_correlation(one: Cubic, other: Cubic, target: float) -> float:
    """Return the correlation of two normal variables that the cubics turn into the correlation `target`."""
    polynomial = [6 * one.cube * other.cube, 2 * one.square * other.square, one.linear * other.linear]
    roots = _real_roots([*polynomial, -target], -1, 1)
    if not roots:
        reached = np.polyval([*polynomial, 0], np.linspace(-1, 1, 2001))
        raise ValueError(
            f"variables with this skew and kurtosis cannot have a correlation of {target:.4g}. "
            f"Use a correlation from {_inward(reached.min(), reached.max())}, or a shape nearer the normal."
        )
    return min(roots, key=abs)


def normal_factor(cubics: Sequence[Cubic], covariance: Floats) -> Floats:
    """Return the Cholesky factor of the normal correlations that the cubics turn into those of `covariance`.

    Raise ValueError if there are no such correlations.
    """
    sds = np.sqrt(np.diag(covariance))
    targets = covariance / sds / sds[:, None]
    correlations = np.eye(len(cubics))
    for a, b in combinations(range(len(cubics)), 2):
        correlations[a, b] = correlations[b, a] = _normal_correlation(cubics[a], cubics[b], targets[a, b])
    try:
        return np.linalg.cholesky(correlations).astype(float)
    except np.linalg.LinAlgError:
        raise ValueError(
            "variables with this skew and kurtosis cannot have all these correlations at once. "
            "Use weaker correlations, or a shape nearer the normal."
        ) from None
