"""Find how one method's estimates change along each factor of a design."""

import math
from typing import NamedTuple

from mixsim.study.results.records import Estimate
from mixsim.study.results.summary import StudySummary

CLEAR_MARGIN = 3  # standard errors by which two estimates must differ


class Step(NamedTuple):
    """The mean estimate at one level of a factor."""

    level: str
    estimate: Estimate


class Trend(NamedTuple):
    """The means at the levels of one factor, each over the same combinations of the other factors."""

    factor: str
    steps: list[Step]
    cells_averaged: int  # in each step
    covers_all_cells: bool

    @property
    def lowest(self) -> Step:
        """Return the step with the lowest mean."""
        return min(self.steps, key=lambda step: step.estimate.value)

    @property
    def highest(self) -> Step:
        """Return the step with the highest mean."""
        return max(self.steps, key=lambda step: step.estimate.value)

    @property
    def span(self) -> float:
        """Return the gap between the highest and the lowest mean."""
        return self.highest.estimate.value - self.lowest.estimate.value


def clearly_differ(one: Step, other: Step) -> bool:
    """Return whether two means differ by more than their Monte Carlo errors can explain."""
    gap = abs(one.estimate.value - other.estimate.value)
    return gap > CLEAR_MARGIN * math.hypot(one.estimate.mcse, other.estimate.mcse)


def _trend(summary: StudySummary, method: str, measure: str, factor: str) -> Trend | None:
    """Compare like with like: a combination of the other factors counts only if both end levels have it."""
    cells = summary.cells_with(method, measure)
    others = [name for name in summary.distinguishing if name != factor]
    by_level = summary.grouped(cells, [factor])
    combinations = {}
    for level in summary.ordered_levels(factor):
        if level and (level,) in by_level:
            combinations[level] = summary.grouped(by_level[level,], others)
    if len(combinations) < 2:
        return None
    first, *_, last = combinations.values()
    shared = [combination for combination in first if combination in last]
    if not shared:
        return None
    steps = []
    for level, groups in combinations.items():
        if all(combination in groups for combination in shared):
            matched = [groups[combination][0] for combination in shared]
            steps.append(Step(level, summary.mean(matched, method, measure)))
    return Trend(factor, steps, len(shared), len(steps) * len(shared) == len(cells))


def trends(summary: StudySummary, method: str, measure: str) -> list[Trend]:
    """Return a method's trend along each factor that has one, with the largest change first."""
    found = [_trend(summary, method, measure, factor) for factor in summary.distinguishing]
    return sorted(filter(None, found), key=lambda trend: trend.span, reverse=True)


def factors_by_effect(summary: StudySummary, measure: str) -> list[str]:
    """Return the factors that tell the cells apart, from the one that changes a measure most."""
    spans = dict.fromkeys(summary.distinguishing, 0.0)
    for method in summary.methods:
        for trend in trends(summary, method, measure):
            spans[trend.factor] += trend.span
    return sorted(spans, key=lambda factor: spans[factor], reverse=True)
