"""Arrange a design's cells in a grid of panels, whose rows and columns are factors."""

from typing import NamedTuple

from mixsim.study.report.comparisons import factors_by_effect
from mixsim.study.results.grid import symbol
from mixsim.study.results.summary import StudySummary

_MOST_COLUMNS = 5
_MOST_ROWS = 6
_MOST_IN_ONE_FACTOR = 20  # panels, which wrap round if there is no second factor


class Panel(NamedTuple):
    """One panel's levels, as in "N = 50", and its cells. A hole in the grid has no cells."""

    column_title: str
    row_title: str
    cells: list[int]


class PanelArrangement(NamedTuple):
    """What a figure shows along its x axis and in its panels, which are listed row by row."""

    x_factor: str
    panels: list[Panel]
    columns: int | None  # None if one factor makes the panels, which may then wrap round anywhere
    averaged: list[str]  # the factors that the grid has no room for


def arrange(summary: StudySummary) -> PanelArrangement:
    """Give the axis, the columns and the rows a factor each, and average over those that matter least."""
    cells = list(range(len(summary.cells)))
    factors = summary.distinguishing or summary.shown[:1]
    if len(factors) > 3:
        factors = factors_by_effect(summary, summary.headline)
    x_factor = _choose_x_factor(summary, factors[:3])
    others = [factor for factor in factors if factor != x_factor]
    if len(others) >= 2:
        for row_factor, column_factor in _pairs(summary, others):
            rows = _rows(summary, row_factor, column_factor)
            if len(rows) <= _MOST_ROWS and len(rows[0]) <= _MOST_COLUMNS:
                averaged = [factor for factor in others if factor not in (row_factor, column_factor)]
                return PanelArrangement(
                    x_factor, [panel for row in rows for panel in row], len(rows[0]), averaged
                )
    for factor in others:
        if len(summary.levels(factor)) <= _MOST_IN_ONE_FACTOR:
            groups = _by_level(summary, cells, factor)
            panels = [Panel(title, "", group) for title, group in groups.items()]
            return PanelArrangement(x_factor, panels, None, [other for other in others if other != factor])
    title = ""
    if "n" not in summary.varying and x_factor != "n" and len(summary.levels("n")) == 1:
        title = f"N = {summary.levels('n')[0]}"
    return PanelArrangement(x_factor, [Panel(title, "", cells)], None, others)


def _choose_x_factor(summary: StudySummary, factors: list[str]) -> str:
    """Prefer a numeric factor with enough levels for a curve, then one other than n, then the most levels."""

    def merit(factor: str) -> tuple[bool, bool, bool, int]:
        count = len(summary.levels(factor))
        return summary.is_numeric(factor), count > 2, factor != "n", count

    return max(factors, key=merit)


def _pairs(summary: StudySummary, factors: list[str]) -> list[tuple[str, str]]:
    """List the choices of a factor for the rows and one for the columns. A wide grid comes before a tall."""
    pairs = []
    for position, second in enumerate(factors):
        for first in factors[:position]:
            fewer, more = sorted([first, second], key=lambda factor: len(summary.levels(factor)))
            pairs += [(fewer, more), (more, fewer)]
    return pairs


def _by_level(summary: StudySummary, cells: list[int], factor: str) -> dict[str, list[int]]:
    groups = summary.grouped(cells, [factor])
    levels = [level for level in summary.ordered_levels(factor) if (level,) in groups]
    return {f"{symbol(factor)} = {level or 'n/a'}": groups[level,] for level in levels}


def _rows(summary: StudySummary, row_factor: str, column_factor: str) -> list[list[Panel]]:
    """Return rows of equal length. If they cannot share their columns' levels, each row keeps its own."""
    cells = list(range(len(summary.cells)))
    shared_titles = list(_by_level(summary, cells, column_factor))
    rows = []
    for row_title, row_cells in _by_level(summary, cells, row_factor).items():
        groups = _by_level(summary, row_cells, column_factor)
        titles = shared_titles
        if len(shared_titles) > _MOST_COLUMNS:
            titles = list(groups)
        rows.append([Panel(title, row_title, groups.get(title, [])) for title in titles])
    width = max(map(len, rows))
    return [row + [Panel("", row[0].row_title, [])] * (width - len(row)) for row in rows]
