"""Find where one method's estimates at several sizes cross the target, fall back or level off."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.study.planning.crossing import Crossing, deviances
from mixsim.study.planning.limits import NEARER_ZERO

FALSE_ALARMS = 0.01  # the chance of seeing a fall in a flat curve is at most about this
_NEIGHBOURHOOD = 2.1  # sizes within this ratio, which is just over a doubling, pool their variances
_CLEAR_SIGN = 3.0  # standard errors from zero
_LARGEST_Z = 1e4  # an estimate with no noise counts as this many standard errors from the target
_ROUNDING = 1e-12  # an estimate that misses the target by this fraction meets it
_SHARE_NOT_STARTED = 0.1  # a share this near its worst value may not have begun to move yet


@dataclass(frozen=True)
class Goal:
    """A goal is a target for a measure's estimate, with what the search must know about the measure."""

    target: float
    better: str  # "higher", "lower" or "nearer-zero"
    counts_points: bool = False  # a score moves in steps of about 1 / n
    batch_factor: int = 1  # multiplies each batch of replicates, for an estimate that is biased in a few

    def excess(self, estimate: float) -> float:
        """Return how much better than the target an estimate is. A negative excess misses the target."""
        margin = _ROUNDING * (abs(self.target) or 1)
        if self.better == "higher":
            return estimate - self.target + margin
        if self.better == NEARER_ZERO:
            return self.target - abs(estimate) + margin
        return self.target - estimate + margin


class Point(NamedTuple):
    """The estimate of the measure at one sample size."""

    n: int
    estimate: float
    mcse: float
    replicates: int  # that gave a value
    failures: int = 0  # that gave none

    @property
    def has_value(self) -> bool:
        """Say whether enough replicates gave a value for an estimate with a standard error."""
        return math.isfinite(self.estimate) and math.isfinite(self.mcse)

    @property
    def variance(self) -> float:
        """Return the variance of one replicate's contribution to the estimate."""
        return self.mcse**2 * self.replicates


class Fall(NamedTuple):
    """The estimate at `peak` is better than the estimate at the larger sample size `trough`."""

    peak: Point
    trough: Point
    z: float  # the difference, in standard errors
    is_clear: bool  # even allowing for the number of pairs that were compared


class Gain(NamedTuple):
    """The improvement from one sample size to a larger one."""

    size: float
    margin: float  # two standard errors

    @property
    def is_clear(self) -> bool:
        """Say whether the gain is more than noise."""
        return self.size > self.margin


class Curve:
    """A curve is the estimates so far. `points` has those with a value, in order of n."""

    def __init__(self, goal: Goal, points: Iterable[Point]) -> None:
        self.goal = goal
        self._all = sorted(points)
        self.points = [point for point in self._all if point.has_value]

    @cached_property
    def is_share(self) -> bool:
        """Say whether every score was 0 or 1, which shows in the variances. Users need not declare it."""
        return 0 < self.goal.target < 1 and all(
            math.isclose(point.mcse**2 * (point.replicates - 1), point.estimate * (1 - point.estimate))
            for point in self.points
        )

    def excess(self, point: Point) -> float:
        """Return how much better than the target a point is."""
        excess = self.goal.excess(point.estimate)
        if self.goal.better == NEARER_ZERO and point.estimate * self._side_of_zero(point) < 0:
            return excess + 2 * abs(point.estimate)  # as far inside the target as the estimate says
        return excess

    def _side_of_zero(self, point: Point) -> float:
        """Return a number with the sign that the curve has at a point.

        Noise makes an absolute value too large, which would move the crossing. So an estimate whose own
        sign is in doubt takes that of its neighbours.
        """
        if abs(point.estimate) > _CLEAR_SIGN * point.mcse:
            return point.estimate
        near = [other for other in self.points if 1 / _NEIGHBOURHOOD < other.n / point.n < _NEIGHBOURHOOD]
        return sum(other.estimate * other.replicates for other in near)

    def error(self, point: Point) -> float:
        """Return a point's standard error, allowing for events too rare to have been seen yet."""
        error = point.mcse
        if self.is_share:  # Agresti and Coull's, which adds two successes and two failures
            share = (point.estimate * point.replicates + 2) / (point.replicates + 4)
            error = math.sqrt(share * (1 - share) / (point.replicates + 4))
        elif self.goal.counts_points:  # the rule of three, for one misclassified point
            error = max(error, 3 / (point.n * point.replicates))
        return max(error, abs(self.excess(point)) / _LARGEST_Z)

    def largest_fall(self, sizes: set[int]) -> Fall | None:
        """Return the most significant fall between two of these sizes, or None if there is no pair."""
        pairs = list(combinations([point for point in self.points if point.n in sizes], 2))
        if not pairs:
            return None

        def z_of(pair: tuple[Point, Point]) -> float:
            earlier, later = pair
            drop = self.excess(earlier) - self.excess(later)
            return drop / math.hypot(self.error(earlier), self.error(later))

        pair = max(pairs, key=z_of)
        limit = NormalDist().inv_cdf(1 - FALSE_ALARMS / len(pairs))  # Bonferroni's correction
        return Fall(*pair, z_of(pair), is_clear=z_of(pair) > limit)

    def _variances(self, points: list[Point]) -> Floats:
        """Return the variance of one replicate at each point.

        A share has the variance that it would have at the target. Other points borrow from their neighbours:
        if scores are skewed, a point's own variance rises and falls with its estimate, and weighting by that
        would move the crossing.
        """
        binomial = self.goal.target * (1 - self.goal.target)
        if self.is_share:
            return np.full(len(points), binomial)
        sizes = np.array([point.n for point in points])
        log_sizes = np.log(sizes)
        is_neighbour = np.abs(log_sizes[:, None] - log_sizes) < math.log(_NEIGHBOURHOOD)
        weights = is_neighbour * [point.replicates for point in points]
        variances = weights @ np.array([point.variance for point in points]) / weights.sum(axis=1)
        if self.goal.counts_points:  # small samples may have shown no error yet, and so no variance
            return np.maximum(variances, binomial / sizes)
        return variances

    def _crossing_among(self, points: list[Point]) -> Crossing:
        excesses = np.array([self.excess(point) for point in points])
        errors = np.sqrt(self._variances(points) / [point.replicates for point in points])
        errors = np.maximum(errors, np.abs(excesses) / _LARGEST_Z)
        # The method gave no value at any smaller size that was tried, but it might at a size between.
        smallest = points[0].n
        too_small = [point.n for point in self._all if point.n < smallest]
        if too_small and points[0] == self.points[0]:
            smallest = too_small[-1] + 1
        return Crossing(np.array([point.n for point in points]), deviances(excesses, errors), smallest)

    def crossing(self, fall: Fall | None) -> Crossing:
        """Return where the curve rises through the target.

        A curve with a fall rises only before it and after it. If the curve misses the target after the fall
        and then reaches it, that later crossing is the safe answer.
        """
        if fall is None:
            return self._crossing_among(self.points)
        before = self._crossing_among([point for point in self.points if point.n <= fall.peak.n])
        after = self._crossing_among([point for point in self.points if point.n >= fall.trough.n])
        recovers = 0 < after.best_gap < len(after.sizes)
        peak_may_meet = self.excess(fall.peak) + 2 * self.error(fall.peak) > 0
        if recovers or not (peak_may_meet or after.best_gap == 0):
            return after
        if after.best_gap == 0 and not peak_may_meet:  # the peak has since proved no better than the rest
            return self._crossing_among(self.points)
        return before

    def quarter_of(self, point: Point) -> Point | None:
        """Return the last point with about a quarter of this point's n, or None if there is none."""
        return max((earlier for earlier in self.points if 3 * earlier.n <= point.n), default=None)

    def gain(self, earlier: Point, later: Point) -> Gain:
        """Return how much better the later point is."""
        margin = 2 * math.hypot(self.error(earlier), self.error(later))
        return Gain(self.excess(later) - self.excess(earlier), margin)

    def levels_off(self) -> bool:
        """Say whether the curve has all but stopped improving, well short of the target.

        A curve that nears its limit as 1 / √n has as much left to gain as it gained since a quarter of the
        present n. We ask that twice this gain, at its upper confidence limit, would still miss the target.
        """
        last = self.points[-1]
        middle = self.quarter_of(last)
        if middle is None:
            return False
        if self.is_share:  # a share is flat before it takes off, too
            worst = min(self.goal.excess(0), self.goal.excess(1))
            if self.excess(last) - worst < _SHARE_NOT_STARTED or not self.gain(self.points[0], last).is_clear:
                return False
        gain = self.gain(middle, last)
        most_gain = max(gain.size, 0) + gain.margin
        is_slowing = not gain.is_clear
        first = self.quarter_of(middle)
        if first is not None:
            is_slowing = is_slowing or gain.size < self.gain(first, middle).size / 2
            longer = self.gain(first, last)
            if not longer.is_clear:  # a stretch twice as long, and flat too, halves the error
                most_gain = min(most_gain, (max(longer.size, 0) + longer.margin) / 2)
        return is_slowing and self.excess(last) + 2 * most_gain < 0
