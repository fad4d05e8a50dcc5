"""Compare the levels of each factor, and the methods with each other, for a study's finding."""

import math
from collections import defaultdict
from typing import NamedTuple

import pandas as pd

from mixsim.report.text import level, listed
from mixsim.study.results.grid import symbol
from mixsim.study.results.records import Estimate
from mixsim.study.results.summary import StudySummary

CLEAR_MARGIN = 3  # standard errors by which two estimates must differ
_MOST_LEVELS_LISTED = 6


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
    for name in summary.ordered_levels(factor):
        if name and (name,) in by_level:
            combinations[name] = summary.grouped(by_level[name,], others)
    if len(combinations) < 2:
        return None
    first, *_, last = combinations.values()
    shared = [combination for combination in first if combination in last]
    if not shared:
        return None
    steps = []
    for name, groups in combinations.items():
        if all(combination in groups for combination in shared):
            matched = [groups[combination][0] for combination in shared]
            steps.append(Step(name, summary.mean(matched, method, measure)))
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


def winners_sentence(summary: StudySummary, differences: pd.DataFrame) -> str:
    """Say where each method is clearly best. Return "" if the measure has no better direction or no pairs."""
    measure = summary.headline
    better = summary.names.better(measure)
    if better is None or not (differences.measure == measure).any():
        return ""
    unbeaten = _unbeaten_methods(summary, differences, measure, lower_is_better=better == "lower")
    if len(unbeaten) > 1:
        return _count_wins(summary, unbeaten)
    (methods,) = unbeaten
    if not methods:
        return ""
    if len(methods) == 1:
        return f"{methods[0]} is clearly best."
    return f"{listed(methods)} are too close to call."


def _unbeaten_methods(
    summary: StudySummary, differences: pd.DataFrame, measure: str, *, lower_is_better: bool
) -> list[list[str]]:
    """Return, for each cell, the methods that have an estimate and that no other method clearly beats."""
    beaten = defaultdict(set)
    for row in differences[differences.measure == measure].to_dict("records"):
        if abs(row["estimate"]) > CLEAR_MARGIN * row["mcse"]:
            method_is_higher = row["estimate"] > 0  # the estimate is `method` minus `versus`
            if method_is_higher == lower_is_better:
                beaten[summary.position(row)].add(row["method"])
            else:
                beaten[summary.position(row)].add(row["versus"])
    unbeaten = []
    for cell in range(len(summary.cells)):
        methods = [method for method in summary.methods if method not in beaten[cell]]
        unbeaten.append(
            [name for name in methods if not math.isnan(summary.estimate(cell, name, measure).value)]
        )
    return unbeaten


def _count_wins(summary: StudySummary, unbeaten: list[list[str]]) -> str:
    """Say how many cells each method wins. A method wins a cell if it alone is unbeaten there."""
    wins = defaultdict(set)
    for cell, methods in enumerate(unbeaten):
        if len(methods) == 1:
            wins[methods[0]].add(cell)
    if not wins:
        return "No method is clearly best in any cell."
    leader, *others = sorted(wins, key=lambda method: len(wins[method]), reverse=True)
    if len(wins[leader]) == len(unbeaten):
        return f"{leader} is clearly best in every cell."
    where = _where_won(summary, wins[leader])
    clauses = [f"{leader} is clearly best in {len(wins[leader])} of {len(unbeaten)} cells{where}"]
    for method in others:
        clauses.append(f"{method} in {len(wins[method])}{_where_won(summary, wins[method])}")
    undecided = sum(len(methods) != 1 for methods in unbeaten)
    if undecided == 1:
        clauses.append("no method in the remaining cell")
    elif undecided:
        clauses.append(f"no method in the other {undecided}")
    return listed(clauses) + "."


def _where_won(summary: StudySummary, won: set[int]) -> str:
    """Name the levels of one factor at which every cell is won, if they account for half of the wins."""
    most_covered = 0
    where = ""
    for factor in summary.distinguishing:
        cell_levels = [level(cell[factor]) for cell in summary.cells]
        levels_with_a_loss = {value for cell, value in enumerate(cell_levels) if cell not in won}
        levels = [value for value in summary.levels(factor) if value and value not in levels_with_a_loss]
        covered = sum(value in levels for value in cell_levels)
        if covered > most_covered:
            most_covered = covered
            where = f"{symbol(factor)} = {listed(levels, _MOST_LEVELS_LISTED)}"
    if most_covered == len(won):
        return f" (those at {where})"
    if 2 * most_covered >= len(won):
        return f" (including all at {where})"
    return ""
