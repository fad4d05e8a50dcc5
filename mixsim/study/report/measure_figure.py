"""Plot one measure against one factor, in a grid of panels for the other factors."""

import math
import textwrap
from typing import Any, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.report.drawing import Drawing, colour, drawing, label, look, marker
from mixsim.report.plotting import Axes
from mixsim.report.text import listed
from mixsim.study.report.panels import PanelArrangement, arrange
from mixsim.study.results.grid import symbol
from mixsim.study.results.records import Key
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.checks import DIFFERS

_WIDTH_FOR_LONG_LEGEND = 8  # in inches
_LEAST_GAP_BETWEEN_TICKS = 0.15  # as a share of the axis
_RATIO_FOR_LOG_SCALE = 15  # of the largest level to the smallest
_TICK_CHARACTERS_PER_INCH = 10  # longer names of levels are turned on their side
_TITLE_CHARACTERS_PER_INCH = 13


class _FigurePlan(NamedTuple):
    columns: int
    panel_width: float  # in inches
    panel_height: float
    title_size: int = 8
    printed_marker_size: int = 8


def measure_figure(summary: StudySummary, measure: str, bounds: list[float] | None = None) -> Drawing:
    """Plot each method's estimates of a measure, with the printed values and each cell's Bayes bound."""
    if len(summary.cells) == 1:
        return _single_cell_figure(summary, measure, bounds)
    grid = arrange(summary)
    count = len(grid.panels)
    layout = _choose_layout(count)
    if grid.columns:
        layout = _FigurePlan(grid.columns, min(3.8, 9.5 / grid.columns), 2.2, 9, printed_marker_size=6)
    size = (layout.panel_width, layout.panel_height)
    caption = _caption(summary, measure, grid.averaged, has_bounds=bool(bounds))
    with drawing(caption, count, columns=layout.columns, size=size, sharey=True) as result:
        for position, (axes, panel) in enumerate(zip(result.panels, grid.panels, strict=True)):
            if panel.cells:
                _draw_panel(axes, summary, measure, grid, panel.cells, bounds, layout)
            else:
                axes.set_xticks([])
            _add_titles(axes, grid, position, layout)

        values = [estimate.value for key, estimate in summary.estimates.items() if key.measure == measure]
        if summary.names.is_share(measure) and any(value > 0.5 for value in values):
            result.panels[0].set_ylim(-0.04, 1.04)
        elif not any(value < 0 for value in values):  # the shared axis then starts just below zero
            _, top = result.panels[0].get_ylim()
            result.panels[0].set_ylim(bottom=-0.03 * top)
        for axes in result.panels[-layout.columns :]:
            axes.set_xlabel(label(symbol(grid.x_factor)))
        height = math.ceil(count / layout.columns) * layout.panel_height
        result.figure.supylabel(_axis_title(summary, measure, height), fontsize=10)
        if result.figure.get_figwidth() < _WIDTH_FOR_LONG_LEGEND:
            result.legend_below(3)
        else:
            result.legend_below(6)
    return result


def _axis_title(summary: StudySummary, measure: str, inches: float) -> str:
    title = f"{label(summary.short_title(measure), 70)} (±\xa02\xa0SE)"
    return textwrap.fill(title, int(_TITLE_CHARACTERS_PER_INCH * inches)).replace("\xa0", " ")


def _caption(summary: StudySummary, measure: str, averaged: list[str], *, has_bounds: bool) -> str:
    """Say what the figure shows, and what each of its symbols means."""
    sentences = [f"{summary.caption(measure)}. The bars reach 2 Monte Carlo standard errors either way."]
    if averaged:
        sentences.append(f"Each point is a mean over {listed(map(symbol, averaged))}.")
    elif any(key.measure == measure for key in summary.in_print):
        sentences.append(f"Hollow marks are the {summary.theirs} values, and a cross marks any that differs.")
    if has_bounds:
        sentences.append("The Bayes bound is the error of the rule that knows the true parameters.")
    return " ".join(sentences)


def _add_titles(axes: Axes, grid: PanelArrangement, position: int, layout: _FigurePlan) -> None:
    """Name a column at its top, or each panel if the rows differ in their levels, and a row at its right."""
    panel = grid.panels[position]
    titles = [other.column_title for other in grid.panels]
    columns_are_shared = titles[layout.columns :] == titles[: -layout.columns]
    if position < layout.columns or not columns_are_shared:
        width = int(_TITLE_CHARACTERS_PER_INCH * layout.panel_width)
        title = textwrap.fill(label(panel.column_title, 90), width, break_long_words=False)
        axes.set_title(title, fontsize=layout.title_size)
    if panel.row_title and (position + 1) % layout.columns == 0:
        width = int(_TITLE_CHARACTERS_PER_INCH * layout.panel_height) - 6
        axes.yaxis.set_label_position("right")
        title = textwrap.fill(label(panel.row_title, 60), width)
        axes.set_ylabel(title, fontsize=layout.title_size, rotation=-90, va="bottom")


def _single_cell_figure(summary: StudySummary, measure: str, bounds: list[float] | None) -> Drawing:
    """Plot a design of one cell, with a row for each method."""
    caption = _caption(summary, measure, [], has_bounds=bool(bounds))
    with drawing(caption, size=(6, 0.6 + 0.4 * len(summary.methods))) as result:
        (axes,) = result.panels
        for row, method in enumerate(summary.methods):
            value, mcse, _ = summary.estimate(0, method, measure)
            axes.errorbar(value, row, xerr=2 * mcse, fmt=marker(row), color=colour(row))
            verdict = summary.in_print.get(Key(0, method, measure))
            if verdict is None:
                continue
            hollow: dict[str, Any] = {"color": colour(row), "markerfacecolor": "none", "markersize": 8}
            axes.plot(verdict.printed.value, row, marker(row), **hollow)
            if verdict.check.verdict == DIFFERS:
                axes.plot(verdict.printed.value, row, "kx", markersize=9)
        if bounds:
            axes.axvline(bounds[0], color="k", linestyle=":", linewidth=1, label="Bayes bound")
        axes.set_yticks(range(len(summary.methods)), [label(method, 24) for method in summary.methods])
        axes.set_ylim(len(summary.methods) - 0.5, -0.5)
        axes.set_xlabel(_axis_title(summary, measure, 5))
        result.legend_below()
    return result


def _choose_layout(panels: int) -> _FigurePlan:
    """Choose a grid with full rows where that is possible, and smaller panels when there are many."""
    if panels in (2, 4):
        return _FigurePlan(2, 4.2, 3.2, title_size=10)
    if panels in (1, 3):
        return _FigurePlan(3, 3.2, 3.2, title_size=10)
    if panels <= 12:
        return _FigurePlan(3, 3.6, 2.7)
    if panels % 3 == 0:
        columns = 3
    elif panels % 5 == 0:
        columns = 5
    else:
        columns = 4
    return _FigurePlan(columns, 10.5 / columns, 2.0, printed_marker_size=6)


def _draw_panel(
    axes: Axes,
    summary: StudySummary,
    measure: str,
    grid: PanelArrangement,
    cells: list[int],
    bounds: list[float] | None,
    layout: _FigurePlan,
) -> None:
    """Draw some cells. Lines join the points only if the factor on the x axis is numeric."""
    by_level = summary.grouped(cells, [grid.x_factor])
    all_levels = summary.ordered_levels(grid.x_factor)
    levels = [level for level in all_levels if (level,) in by_level]
    groups = [by_level[level,] for level in levels]
    is_numeric = summary.is_numeric(grid.x_factor)
    if is_numeric:
        x = np.array([summary.cells[group[0]][grid.x_factor] for group in groups], float)
        bound_format = "k_:"
    else:
        x = np.array([all_levels.index(level) for level in levels], float)
        bound_format = "k_"

    shifts = np.zeros(len(summary.methods))
    if not is_numeric:  # the methods stand side by side
        shifts = np.linspace(-0.3, 0.3, len(summary.methods) + 2)[1:-1]
    for index, method in enumerate(summary.methods):
        means = [summary.mean(group, method, measure) for group in groups]
        if all(math.isnan(mean.value) for mean in means):
            continue
        values = [mean.value for mean in means]
        bars = [2 * mean.mcse for mean in means]
        style = look(index)
        if not is_numeric:
            style["linestyle"] = "none"
        axes.errorbar(
            x + shifts[index], values, bars, linewidth=1.2, markersize=3.5, label=label(method), **style
        )
    if bounds:
        mean_bounds = [np.mean([bounds[cell] for cell in group]) for group in groups]
        axes.plot(x, mean_bounds, bound_format, linewidth=1, zorder=3, label="Bayes bound")
    if not grid.averaged:
        single_cells = [group[0] for group in groups]
        draw_printed(axes, summary, x.tolist(), single_cells, measure, layout.printed_marker_size, shifts)

    if is_numeric:
        _mark_numbers(axes, x, levels, may_be_log=grid.x_factor != "eta")
    else:
        _mark_words(axes, all_levels, layout)


def _mark_numbers(axes: Axes, x: Floats, levels: list[str], *, may_be_log: bool) -> None:
    """Choose the scale of a numeric axis, and mark the levels themselves if there is room for them."""
    places = x
    if may_be_log and x.min() > 0 and x.max() / x.min() >= _RATIO_FOR_LOG_SCALE:
        places = np.log(x)
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    if len(x) == 1 or np.diff(places).min() >= _LEAST_GAP_BETWEEN_TICKS * np.ptp(places):
        axes.set_xticks(x, levels)
        axes.set_xticks([], minor=True)


def _mark_words(axes: Axes, levels: list[str], layout: _FigurePlan) -> None:
    names = [label(level or "n/a", 16) for level in levels]
    axes.set_xticks(range(len(names)), names)
    axes.set_xlim(-0.5, len(names) - 0.5)
    if max(map(len, names)) * len(names) > _TICK_CHARACTERS_PER_INCH * layout.panel_width:
        axes.tick_params(axis="x", labelrotation=90)


def values_and_errors(
    summary: StudySummary, cells: list[int], method: str, measure: str
) -> tuple[Floats, Floats]:
    """Return a method's estimates in some cells, and their Monte Carlo standard errors."""
    estimates = [summary.estimate(cell, method, measure) for cell in cells]
    values = np.array([estimate.value for estimate in estimates])
    errors = np.array([estimate.mcse for estimate in estimates])
    return values, errors


def draw_printed(
    panel: Axes,
    summary: StudySummary,
    x: list[Any],
    cells: list[int],
    measure: str,
    size: float,
    shifts: Floats | None = None,
) -> None:
    """Draw the printed values of `cells` at `x` as hollow marks, with a cross on each that differs."""
    for index, method in enumerate(summary.methods):
        shift = 0.0
        if shifts is not None:
            shift = shifts[index]
        x_of_cell = {cell: place + shift for cell, place in zip(cells, x, strict=True)}
        keys = [Key(cell, method, measure) for cell in cells]
        verdicts = [summary.in_print[key] for key in keys if key in summary.in_print]
        differing = [verdict for verdict in verdicts if verdict.check.verdict == DIFFERS]
        if verdicts:
            panel.plot(
                [x_of_cell[verdict.key.cell] for verdict in verdicts],
                [verdict.printed.value for verdict in verdicts],
                marker(index),
                label=f"{label(method)}, {summary.theirs}",
                color=colour(index),
                markerfacecolor="none",
                markersize=size,
                markeredgewidth=0.8,
            )
        if differing:
            panel.plot(
                [x_of_cell[verdict.key.cell] for verdict in differing],
                [verdict.printed.value for verdict in differing],
                "kx",
                markersize=size + 1,
                zorder=4,
                label=f"{summary.theirs} value differs",
            )
