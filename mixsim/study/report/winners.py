"""Say which method is best in which cells, from the paired differences between the methods."""

import math
from collections import defaultdict

import pandas as pd

from mixsim.report.text import level, listed
from mixsim.study.report.trends import CLEAR_MARGIN
from mixsim.study.results.grid import symbol
from mixsim.study.results.summary import StudySummary

_MOST_LEVELS_LISTED = 6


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
