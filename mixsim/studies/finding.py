"""State a study's finding in a line or two: which method wins where, and whether the printed values hold."""

import math
from collections import defaultdict

import pandas as pd

from mixsim.measures.registry import BUILT_IN
from mixsim.outputs.text import fixed, from_to, level, listed
from mixsim.studies.cost_table import has_printed_row
from mixsim.studies.grid import symbol
from mixsim.studies.summary import StudySummary
from mixsim.studies.verdict_notes import departure_sentences, verdict_sentence
from mixsim.studies.yuen_verdicts import norms_sentence

_CLEAR_MARGIN = 3  # paired standard errors by which a method must beat each of the others
_MOST_LEVELS_LISTED = 6


def finding(summary: StudySummary, differences: pd.DataFrame, table: pd.DataFrame) -> str:
    """Return the finding. `differences` and `table` are the CSV files of those names."""
    if summary.names.is_choices(summary.main_measure):
        sentences = [_choices_sentence(summary)]
    elif len(summary.methods) == 1:
        sentences = [_range_sentence(summary)]
    else:
        sentences = [_winners_sentence(summary, differences)]
    if summary.verdicts and summary.departures:  # the first sentence must carry the caveat
        return " ".join([verdict_sentence(summary), *sentences])
    sentences += departure_sentences(summary)
    if summary.verdicts:
        sentences.append(verdict_sentence(summary))
    elif has_printed_row(table):
        sentences.append(norms_sentence(summary))
    return " ".join(sentences)


def _known_values(summary: StudySummary, method: str, measure: str) -> list[float]:
    values = [summary.estimate(cell, method, measure).value for cell in range(len(summary.cells))]
    return [value for value in values if not math.isnan(value)]


def _choices_sentence(summary: StudySummary) -> str:
    """Say which number of clusters each method chose most often, and give that share's range over cells."""
    clauses = []
    for method in summary.methods:
        shares = {
            name: _known_values(summary, method, name) for name in summary.rows_of(summary.main_measure)
        }
        commonest = max(shares, key=lambda name: sum(shares[name]))
        if shares[commonest]:
            span = from_to(f"{min(shares[commonest]):.0%}", f"{max(shares[commonest]):.0%}")
            clusters = summary.names.clusters_chosen(commonest)
            clauses.append(f"K = {clusters} for {method} ({span} of a cell's replicates)")
    return f"The commonest choice is {listed(clauses) or 'not known'}."


def _range_sentence(summary: StudySummary) -> str:
    """Give the range of a single method's estimates over the cells."""
    (method,) = summary.methods
    measure = summary.main_measure
    known = _known_values(summary, method, measure)
    span = "not known"
    if known:
        span = from_to(fixed(min(known)), fixed(max(known)))
    return f"The {summary.short_title(measure)} of {method} is {span}."


def _winners_sentence(summary: StudySummary, differences: pd.DataFrame) -> str:
    """Say which of several methods is best, and in how many cells."""
    measure = summary.main_measure
    if not summary.names.is_built_in(measure) or not BUILT_IN[measure].better:
        measure = "mcr"  # since we cannot tell which direction is good
    lower_is_better = BUILT_IN[measure].better == "lower"
    if lower_is_better:
        the_best = f"the lowest {summary.title(measure)}"
    else:
        the_best = f"the highest {summary.title(measure)}"

    unbeaten = _unbeaten_methods(summary, differences, measure, lower_is_better=lower_is_better)
    if len(unbeaten) > 1:
        return _count_wins(summary, unbeaten, the_best)
    (methods,) = unbeaten
    if len(methods) == 1:
        return f"{methods[0]} has {the_best}."
    return f"{listed(methods) or 'All'} share {the_best}, within {_CLEAR_MARGIN} paired standard errors."


def _unbeaten_methods(
    summary: StudySummary, differences: pd.DataFrame, measure: str, *, lower_is_better: bool
) -> list[list[str]]:
    """Return, for each cell, the methods that have an estimate and that no other method clearly beats."""
    beaten = defaultdict(set)
    for row in differences[differences.measure == measure].to_dict("records"):
        if abs(row["estimate"]) > _CLEAR_MARGIN * row["mcse"]:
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


def _count_wins(summary: StudySummary, unbeaten: list[list[str]], the_best: str) -> str:
    """Say how many cells each method wins. A method wins a cell if it alone is unbeaten there."""
    wins = defaultdict(set)
    for cell, methods in enumerate(unbeaten):
        if len(methods) == 1:
            wins[methods[0]].add(cell)
    if not wins:
        return f"In no cell does one method clearly have {the_best}."
    leader, *others = sorted(wins, key=lambda method: len(wins[method]), reverse=True)
    where = _where_won(summary, wins[leader])
    clauses = [f"{leader} has {the_best} in {len(wins[leader])} of {len(unbeaten)} cells{where}"]
    for method in others:
        clauses.append(f"{method} in {len(wins[method])}{_where_won(summary, wins[method])}")
    undecided = sum(len(methods) != 1 for methods in unbeaten)
    if undecided:
        clauses.append(f"no clear winner in {undecided}")
    return "; ".join(clauses) + "."


def _where_won(summary: StudySummary, won: set[int]) -> str:
    """Name the levels of one factor at which every cell is won, if they account for half of the wins."""
    if len(won) == len(summary.cells):
        return ""
    most_covered = 0
    where = ""
    for factor in summary.varying:
        cell_levels = [level(cell[factor]) for cell in summary.cells]
        levels_with_a_loss = {value for cell, value in enumerate(cell_levels) if cell not in won}
        levels = [value for value in summary.levels(factor) if value not in levels_with_a_loss]
        covered = sum(value in levels for value in cell_levels)
        if covered > most_covered:
            most_covered = covered
            where = f"{symbol(factor)} = {listed(levels, _MOST_LEVELS_LISTED)}"
    if most_covered == len(won):
        return f" (those at {where})"
    if 2 * most_covered >= len(won):
        return f" (among them all at {where})"
    return ""
