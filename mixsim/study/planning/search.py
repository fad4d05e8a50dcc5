"""Decide which sample sizes to try next for one method in one cell, and say what they showed.

Each decision depends on the estimates alone, so neither --jobs nor saved work changes the answer.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from mixsim.study.planning.crossing import Crossing
from mixsim.study.planning.curve import Curve, Fall, Goal, Point
from mixsim.study.planning.limits import Limits

_COSTLY_N = 1000  # larger sizes would take most of the time, so they start with fewer replicates
_SCAN_REPLICATES = 50
_COSTLY_SCAN_REPLICATES = 20
_CHECK_FACTOR = 5  # a size where the curve seems to fall, or to end short, gets this many times as many
_SUSPICIOUS_Z = 2.5  # a fall of this many standard errors is looked at again,
_SUSPICIOUS_Z_ACROSS_TARGET = 1.5  # and so is a smaller one that loses the target
_SEARCH_DEVIANCE = 9.0  # sizes are tried in a much wider interval than the one that is reported
_SIZES_PER_ROUND = 5
_REPLICATES_PER_SIZE = 100  # at least
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2

Counts = dict[int, int]  # the number of replicates, by sample size


class Outcome(StrEnum):
    """The values of the column `outcome` in plan.csv."""

    REACHED = "reached"
    AT_SMALLEST = "met at the smallest n"
    UNDECIDED = "undecided"
    NOT_REACHED = "not reached"
    LEVELS_OFF = "levels off"
    BEYOND_BOUND = "beyond the Bayes bound"
    TOLD_K = "K is given"
    NO_VALUES = "no values"


@dataclass(frozen=True)
class Answer:
    """An answer is the n that reaches the target, with its 95% interval. What is unknown is None."""

    outcome: Outcome
    n: int | None = None
    lower: int | None = None
    upper: int | None = None
    point: Point | None = (
        None  # at n; if there is no n, at the peak before a fall or else at the largest size
    )
    fall: Fall | None = None


def scan_sizes(limits: Limits) -> list[int]:
    """Return both limits and the sizes 5, 10, 20, 40, ... between them, which other limits can reuse."""
    doublings = [5 * 2**power for power in range(limits.max_n.bit_length())]
    between = [n for n in doublings if limits.min_n < n < limits.max_n]
    return sorted({limits.min_n, *between, limits.max_n})


def scan_replicates(n: int, batch_factor: int) -> int:
    """Return the number of replicates that the first round runs at a sample size."""
    if n > _COSTLY_N:
        return _COSTLY_SCAN_REPLICATES * batch_factor
    return _SCAN_REPLICATES * batch_factor


class SizeSearch:
    """The search for one sample size. Its caller runs each of its `rounds`, and fills in `points`."""

    def __init__(self, goal: Goal, limits: Limits, *, beyond_bound: bool = False) -> None:
        self.goal = goal
        self.limits = limits
        self.beyond_bound = beyond_bound  # theory says that no n reaches the target
        self.points: dict[int, Point] = {}
        self.landmarks = set(scan_sizes(limits))  # the sizes that are compared in the test for a fall
        self._counts: Counts = {}
        self._fall: Fall | None = None
        self._crossing: Crossing | None = None

    @property
    def curve(self) -> Curve:
        """Return the estimates so far."""
        return Curve(self.goal, self.points.values())

    def _at_least(self, counts: Counts) -> Counts:
        """Raise the numbers of replicates to `counts`, and return the new numbers at those sizes."""
        for n, count in counts.items():
            self._counts[n] = max(self._counts.get(n, 0), count)
        return {n: self._counts[n] for n in counts}

    def _first_count(self, n: int) -> int:
        return scan_replicates(n, self.goal.batch_factor)

    def _second_look(self, sizes: list[int]) -> Counts:
        return self._at_least({n: _CHECK_FACTOR * self._first_count(n) for n in sizes})

    def rounds(self) -> Iterator[Counts]:
        """Yield the number of replicates that each size should have after each round."""
        yield self._at_least({n: self._first_count(n) for n in sorted(self.landmarks)})
        if not self.curve.points:
            return
        yield from self._check_for_a_fall()
        if self.beyond_bound:
            return
        yield from self._close_in()
        yield self._last_round()

    def _is_suspicious(self, fall: Fall) -> bool:
        if self.goal.excess(fall.peak.estimate) >= 0 > self.goal.excess(fall.trough.estimate):
            return fall.z > _SUSPICIOUS_Z_ACROSS_TARGET
        return fall.z > _SUSPICIOUS_Z

    def _check_for_a_fall(self) -> Iterator[Counts]:
        """Look again at a suspected fall, and on both sides of its peak, where the curve may be higher."""
        fall = self.curve.largest_fall(self.landmarks)
        if fall is None or not self._is_suspicious(fall):
            return
        beside = [round(fall.peak.n / math.sqrt(2)), round(fall.peak.n * math.sqrt(2))]
        sizes = [fall.peak.n, *(n for n in beside if self.limits.min_n < n < fall.trough.n)]
        if not fall.is_clear:
            sizes.append(fall.trough.n)
        self.landmarks.update(sizes)
        yield self._second_look(sizes)
        fall = self.curve.largest_fall(self.landmarks)
        if fall is not None and fall.is_clear:
            self._fall = fall

    def _sizes_to_try(self, crossing: Crossing, round_number: int) -> list[int]:
        """Spread sizes evenly, on a log scale, over the plausible range. A settled search gets none."""
        lower, upper = crossing.interval(_SEARCH_DEVIANCE)
        largest = int(crossing.sizes[-1])
        if lower == upper or lower > largest:
            return []
        # The size just below the range tests its lower end, so the spread begins there.
        low = max(lower - 1, crossing.smallest) - 0.5
        high = (upper or largest) + 0.5
        shift = round_number * _GOLDEN_RATIO % 1  # so that each round falls between the earlier ones
        positions = [(step + shift) / _SIZES_PER_ROUND for step in range(_SIZES_PER_ROUND)]
        sizes = [round(low * (high / low) ** position) for position in positions]
        # Only the smallest and the largest size can show that the crossing lies outside them.
        if lower == crossing.smallest:
            sizes[0] = lower
        if upper is None:
            sizes[-1] = largest
        return sizes

    def _close_in(self) -> Iterator[Counts]:
        """Add replicates around the crossing, until it is known exactly or the budget is spent."""
        least = _REPLICATES_PER_SIZE * self.goal.batch_factor
        budget = max(self.limits.budget, least * _SIZES_PER_ROUND)  # there is always one round
        spent = 0
        round_number = 0
        while True:
            self._crossing = self.curve.crossing(self._fall)
            round_number += 1
            sizes = self._sizes_to_try(self._crossing, round_number)
            # Rounds grow with the work done and not with the budget, so a larger budget reuses them all.
            batch = min(max(least, spent // (4 * _SIZES_PER_ROUND)), (budget - spent) // _SIZES_PER_ROUND)
            if not sizes or batch < least / 2:
                return
            for n in sizes:
                self._counts[n] = self._counts.get(n, 0) + batch
                spent += batch
            yield {n: self._counts[n] for n in sizes}

    def _last_round(self) -> Counts:
        """Estimate the measure at the answer or, if there is none, see how the curve ends."""
        assert self._crossing is not None
        n = self._crossing.estimate()
        if n is not None:
            return self._at_least({n: max(self.limits.budget // 4, self._first_count(n))})
        if self._fall is not None:
            return {}
        curve = self.curve
        last = curve.points[-1]
        middle = curve.quarter_of(last) or last
        ends = [curve.quarter_of(middle) or middle, middle, last]
        return self._second_look([point.n for point in ends])

    def answer(self) -> Answer:
        """Return what the search found, once all of its rounds have run."""
        curve = self.curve
        fall = self._fall
        if not curve.points:
            return Answer(Outcome.NO_VALUES)
        last = curve.points[-1]
        if fall is not None:  # later rounds may have added replicates at its two sizes
            fall = fall._replace(peak=self.points[fall.peak.n], trough=self.points[fall.trough.n])
        if self._crossing is None:
            return Answer(Outcome.BEYOND_BOUND, point=last, fall=fall)
        n = self._crossing.estimate()
        lower, upper = self._crossing.interval()
        if n is None:
            return self._without_a_size(self._crossing, fall)
        point = next(point for point in curve.points if point.n >= n)  # a generator may refuse n itself
        if upper is None:
            outcome = Outcome.UNDECIDED
        elif n == self.limits.min_n:
            outcome = Outcome.AT_SMALLEST
        else:
            outcome = Outcome.REACHED
        return Answer(outcome, point.n, lower, upper, point, fall)

    def _without_a_size(self, crossing: Crossing, fall: Fall | None) -> Answer:
        """Say why no size was found."""
        curve = self.curve
        lower, _ = crossing.interval()
        point = self.points[int(crossing.sizes[-1])]
        if lower <= point.n:
            return Answer(Outcome.UNDECIDED, lower=lower, point=point, fall=fall)
        if fall is not None:
            best = max(fall.peak, curve.points[-1], key=curve.excess)
            return Answer(Outcome.NOT_REACHED, point=best, fall=fall)
        if curve.levels_off():
            return Answer(Outcome.LEVELS_OFF, lower=lower, point=point)
        return Answer(Outcome.NOT_REACHED, lower=lower, point=point)
