"""Where 2-means settles on an infinite sample of two univariate normals (Qiu & Tamhane, 4.3 to 4.8)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from mixsim.model.elementary import exp, log
from mixsim.model.pair import NormalPair

_REACH = 10  # no fixed point lies this many of the larger sd beyond both means


@dataclass(frozen=True)
class KMeansLimit:
    fixed_points: tuple[float, ...]  # every root of equation 4.8, in order
    threshold: float  # the root with the least within-cluster variance
    error: float
    error_slope: float  # its derivative in eta


class _Cut:
    """The mixture's two sides at the cut c, for a number or an array. Logs keep far tails alive."""

    def __init__(self, pair: NormalPair, eta: float, c: Any) -> None:
        c = np.asarray(c, float)
        shape = (2,) + (1,) * c.ndim
        means, sds = np.reshape([pair.mean1, pair.mean2], shape), np.reshape([pair.sd1, pair.sd2], shape)
        log_weights = np.reshape([log(eta), special.log1p(-eta)], shape)
        z = (c - means) / sds
        self.z, log_peaks = z, -0.5 * (z * z + math.log(2 * math.pi))
        self.densities = exp(log_peaks) / sds
        sides, self.gap, self.gap_slope, self.gap_by_log_odds = [], -c, -1.0, 0.0
        for sign in (-1, 1):
            log_masses = special.log_ndtr(-sign * z)
            log_total = np.logaddexp(*(log_weights + log_masses))
            shares = exp(log_weights + log_masses - log_total)
            hazards = exp(log_peaks - log_masses)
            truncated = means + sign * sds * hazards  # equation 4.3
            mean = (shares * truncated).sum(axis=0)
            sides.append((log_total, mean))
            self.gap = self.gap + mean / 2
            self.gap_slope = self.gap_slope + (shares * hazards / sds).sum(axis=0) * sign * (mean - c) / 2
            self.gap_by_log_odds = (
                self.gap_by_log_odds + shares.prod(axis=0) * (truncated[0] - truncated[1]) / 2
            )
        (log_left, left), (log_right, right) = sides
        self.between = exp(log_left + log_right) * (right - left) ** 2


def _fixed_points(pair: NormalPair, eta: float) -> list[float]:
    """Roots of the gap between the two centres' midpoint and the cut.

    The gap's turning points join the grid, so two roots that nearly touch are still told apart.
    """
    reach = _REACH * max(pair.sd1, pair.sd2)
    low, high = min(pair.mean1, pair.mean2) - reach, max(pair.mean1, pair.mean2) + reach
    steps = np.linspace(-40, 40, 801) + 0.0137  # off centre, so that no symmetric root is a grid point
    grid = np.concatenate(
        [np.linspace(low, high, 400), pair.mean1 + pair.sd1 * steps, pair.mean2 + pair.sd2 * steps]
    )
    grid = np.unique(grid[(grid >= low) & (grid <= high)])

    def roots(name: str, points: Any) -> list[float]:
        def value(c: float) -> float:
            return float(getattr(_Cut(pair, eta, c), name))

        changes = np.flatnonzero(np.diff(getattr(_Cut(pair, eta, points), name) > 0))
        brackets = [(points[i], points[i + 1]) for i in changes]
        return [
            optimize.brentq(value, a, b, xtol=1e-14) if value(a) * value(b) < 0 else a for a, b in brackets
        ]

    return roots("gap", np.union1d(grid, roots("gap_slope", grid)))


def kmeans_limit(pair: NormalPair, eta: float) -> KMeansLimit:
    """The left cluster is matched to the lower mean, or for equal means whichever way errs less."""
    unit = pair.centred()
    points = _fixed_points(unit, eta)
    between = _Cut(unit, eta, points).between
    best = points[int(np.argmax(between >= between.max() * (1 - 1e-13)))]
    cut = _Cut(unit, eta, best)

    def error_and_slope(side: int) -> tuple[float, float]:
        wrong1, wrong2 = special.ndtr(-side * cut.z[0]), special.ndtr(side * cut.z[1])
        slope = wrong1 - wrong2
        if 0 < eta < 1:
            drift = -cut.gap_by_log_odds / cut.gap_slope / (eta * (1 - eta))
            slope += side * ((1 - eta) * cut.densities[1] - eta * cut.densities[0]) * drift
        return float(eta * wrong1 + (1 - eta) * wrong2), float(slope)

    sides = [1, -1] if unit.mean2 == 0 else [1 if unit.mean2 > 0 else -1]
    error, slope = min(map(error_and_slope, sides))
    return KMeansLimit(tuple(pair.uncentre(point) for point in points), pair.uncentre(best), error, slope)
