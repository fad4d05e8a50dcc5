"""Find where 2-means settles on an infinite sample of two univariate normals.

It follows Qiu & Tamhane, 4.3 to 4.8, in which eta is the weight of the first component. A cut divides the
line into two clusters. It is a fixed point of k-means if it lies midway between those clusters' means.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from mixsim.core.arrays import Floats
from mixsim.model.elementary import exp, log
from mixsim.model.pair import NormalPair

_REACH = 10  # no fixed point lies this many of the larger sd beyond both means
_LEFT = -1
_RIGHT = 1


@dataclass(frozen=True)
class KMeansLimit:
    """The threshold of 2-means on an infinite sample, and its misclassification rate."""

    fixed_points: tuple[float, ...]  # every root of equation 4.8, in order
    threshold: float  # the root with the least within-cluster variance
    error: float
    error_slope: float  # the error's derivative in eta


class _Cluster(NamedTuple):
    """The part of the mixture on one side of a cut."""

    log_mass: Any
    mean: Any
    mean_slope: Any  # the mean's derivative in the cut
    mean_by_log_odds: Any  # the mean's derivative in the log odds of eta


class _Cut:
    """A _Cut describes the two clusters that a cut makes. `position` is a number, or an array of cuts.

    `gap` is the midpoint of the clusters' means less the cut, and so is 0 at a fixed point. Masses are
    held as logs, so that far tails do not underflow. Arrays for both components have them on axis 0.
    """

    def __init__(self, pair: NormalPair, eta: float, position: Any) -> None:
        self._position = np.asarray(position, float)
        shape = (2,) + (1,) * self._position.ndim
        self._means = np.reshape([pair.mean1, pair.mean2], shape)
        self._sds = np.reshape([pair.sd1, pair.sd2], shape)
        self._log_weights = np.reshape([log(eta), special.log1p(-eta)], shape)
        self.z = (self._position - self._means) / self._sds
        self._log_standard_densities = -0.5 * (self.z * self.z + math.log(2 * math.pi))
        self.densities = exp(self._log_standard_densities) / self._sds

        left = self._cluster(_LEFT)
        right = self._cluster(_RIGHT)
        self.gap = -self._position + left.mean / 2 + right.mean / 2
        self.gap_slope = -1.0 + left.mean_slope / 2 + right.mean_slope / 2
        self.gap_by_log_odds = left.mean_by_log_odds / 2 + right.mean_by_log_odds / 2
        self.between_variance = exp(left.log_mass + right.log_mass) * (right.mean - left.mean) ** 2

    def _cluster(self, side: int) -> _Cluster:
        """Describe the cluster to the _LEFT or to the _RIGHT of the cut."""
        log_tails = special.log_ndtr(-side * self.z)
        log_masses = self._log_weights + log_tails
        log_mass = np.logaddexp(log_masses[0], log_masses[1])
        shares = exp(log_masses - log_mass)
        hazards = exp(self._log_standard_densities - log_tails)
        truncated_means = self._means + side * self._sds * hazards  # equation 4.3
        mean = (shares * truncated_means).sum(axis=0)
        return _Cluster(
            log_mass=log_mass,
            mean=mean,
            mean_slope=(shares * hazards / self._sds).sum(axis=0) * side * (mean - self._position),
            mean_by_log_odds=shares.prod(axis=0) * (truncated_means[0] - truncated_means[1]),
        )


def _search_grid(pair: NormalPair) -> Floats:
    """Return sorted cuts that cover every possible fixed point, and are dense near each mean."""
    reach = _REACH * max(pair.sd1, pair.sd2)
    low = min(pair.mean1, pair.mean2) - reach
    high = max(pair.mean1, pair.mean2) + reach
    steps = np.linspace(-40, 40, 801) + 0.0137  # off centre, so that no symmetric root is a grid point
    grid = np.concatenate(
        [np.linspace(low, high, 400), pair.mean1 + pair.sd1 * steps, pair.mean2 + pair.sd2 * steps]
    )
    return np.unique(grid[(grid >= low) & (grid <= high)])


def _roots(function: Callable[[Any], Any], grid: Floats) -> list[float]:
    """Return a root of `function` for each change of its sign between neighbouring grid points."""

    def value_at(x: float) -> float:
        return float(function(x))

    roots = []
    for i in np.flatnonzero(np.diff(function(grid) > 0)):
        if value_at(grid[i]) * value_at(grid[i + 1]) < 0:
            roots.append(optimize.brentq(value_at, grid[i], grid[i + 1], xtol=1e-14))
        else:  # one end is 0, to within rounding
            roots.append(grid[i])
    return roots


def _fixed_points(pair: NormalPair, eta: float) -> list[float]:
    """Return every cut that lies midway between the means of its two clusters."""
    grid = _search_grid(pair)
    # The gap's turning points join the grid, so two roots that nearly touch are still told apart.
    turning_points = _roots(lambda position: _Cut(pair, eta, position).gap_slope, grid)
    return _roots(lambda position: _Cut(pair, eta, position).gap, np.union1d(grid, turning_points))


def _error_and_slope(cut: _Cut, eta: float, second_side: int) -> tuple[float, float]:
    """Return a fixed point's error and its derivative in eta, given the second component's side of it."""
    error1 = special.ndtr(-second_side * cut.z[0])
    error2 = special.ndtr(second_side * cut.z[1])
    slope = error1 - error2
    if 0 < eta < 1:
        # The fixed point moves with eta too, at a rate that implicit differentiation gives.
        cut_by_eta = -cut.gap_by_log_odds / cut.gap_slope / (eta * (1 - eta))
        error_by_cut = second_side * ((1 - eta) * cut.densities[1] - eta * cut.densities[0])
        slope += error_by_cut * cut_by_eta
    return float(eta * error1 + (1 - eta) * error2), float(slope)


def kmeans_limit(pair: NormalPair, eta: float) -> KMeansLimit:
    """Return the limit of 2-means on the mixture of `pair` in which the first component has weight `eta`.

    The left cluster is matched to the lower mean. With equal means, the matching that errs less is used.
    """
    centred = pair.centred()
    fixed_points = _fixed_points(centred, eta)
    between_variances = _Cut(centred, eta, fixed_points).between_variance
    ties_for_best = between_variances >= between_variances.max() * (1 - 1e-13)
    threshold = fixed_points[int(np.argmax(ties_for_best))]  # the lowest of any that tie

    cut = _Cut(centred, eta, threshold)
    if centred.mean2 == 0:
        error, slope = min(_error_and_slope(cut, eta, _RIGHT), _error_and_slope(cut, eta, _LEFT))
    elif centred.mean2 > 0:
        error, slope = _error_and_slope(cut, eta, _RIGHT)
    else:
        error, slope = _error_and_slope(cut, eta, _LEFT)
    return KMeansLimit(
        fixed_points=tuple(pair.uncentre(point) for point in fixed_points),
        threshold=pair.uncentre(threshold),
        error=error,
        error_slope=slope,
    )
