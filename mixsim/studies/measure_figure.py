"""Plot one measure against one factor, with a panel for each combination of the other factors."""

import textwrap
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.outputs.drawing import Drawing, colour, drawing, label, look, marker
from mixsim.outputs.plotting import Axes
from mixsim.outputs.text import capitalised, level
from mixsim.studies.grid import describe, symbol
from mixsim.studies.records import Key
from mixsim.studies.summary import StudySummary
from mixsim.verdicts.checks import DIFFERS

_MOST_PANELS = 20
_RATIO_FOR_LOG_SCALE = 50  # of the largest level to the smallest
_MOST_CHARACTERS_ALONG_AXIS = 30  # longer names of levels are turned on their side
_TITLE_CHARACTERS_PER_INCH = 13


class _Layout(NamedTuple):
    columns: int
    panel_width: float  # in inches
    panel_height: float
    title_size: int = 8
    printed_marker_size: int = 8


def measure_figure(summary: StudySummary, measure: str, bounds: list[float] | None = None) -> Drawing:
    """Plot each method's estimates of a measure, with the printed values and each cell's Bayes bound."""
    x_factor = _choose_x_factor(summary)
    cells_by_title = _cells_by_panel(summary, x_factor)
    count = min(len(cells_by_title), _MOST_PANELS)
    layout = _choose_layout(count)
    size = (layout.panel_width, layout.panel_height)
    caption = f"{capitalised(summary.title(measure))}, ± 2 Monte Carlo standard errors."
    with drawing(caption, count, columns=layout.columns, size=size, sharey=True) as result:
        for panel, (title, cells) in zip(result.panels, cells_by_title.items(), strict=False):
            _draw_panel(panel, summary, measure, x_factor, cells, bounds, layout)
            title_width = int(_TITLE_CHARACTERS_PER_INCH * layout.panel_width)
            wrapped_title = textwrap.fill(label(title, 90), title_width, break_long_words=False)
            panel.set_title(wrapped_title, fontsize=layout.title_size)

        values = [estimate.value for key, estimate in summary.estimates.items() if key.measure == measure]
        if not any(value < 0 for value in values):  # the shared axis then starts just below zero
            _, top = result.panels[0].get_ylim()
            result.panels[0].set_ylim(bottom=-0.03 * top)
        for panel in result.panels[-layout.columns :]:
            panel.set_xlabel(label(symbol(x_factor)))
        result.figure.supylabel(label(f"{summary.short_title(measure)} (± 2 SE)", 60), fontsize=10)
        if len(cells_by_title) > count:
            result.figure.suptitle(f"The first {count} of {len(cells_by_title)} panels", fontsize=10)
        if count == 1:
            result.legend_below(3)
        else:
            result.legend_below(6)
    return result


def _choose_x_factor(summary: StudySummary) -> str:
    """Prefer a factor other than n, then a numeric factor, then the factor with the most levels."""
    other_than_n = [factor for factor in summary.varying if factor != "n"]
    candidates = other_than_n or summary.varying or summary.shown[:1]
    return max(candidates, key=lambda factor: (summary.is_numeric(factor), len(summary.levels(factor))))


def _cells_by_panel(summary: StudySummary, x_factor: str) -> dict[str, list[int]]:
    """Group the cells by their levels of the other factors, which make each panel's title."""
    factors = [factor for factor in summary.varying or ["n"] if factor != x_factor]
    panels = defaultdict(list)
    for position, cell in enumerate(summary.cells):
        title = describe({factor: cell[factor] for factor in factors})
        panels[title].append(position)
    return panels


def _choose_layout(panels: int) -> _Layout:
    """Choose a grid with full rows where that is possible, and smaller panels when there are many."""
    if panels in (2, 4):
        return _Layout(2, 4.2, 3.2, title_size=10)
    if panels in (1, 3):
        return _Layout(3, 4.2, 3.2, title_size=10)
    if panels <= 12:
        return _Layout(3, 3.6, 2.7)
    if panels % 3 == 0:
        columns = 3
    elif panels % 5 == 0:
        columns = 5
    else:
        columns = 4
    return _Layout(columns, 10.5 / columns, 2.0, printed_marker_size=6)


def _draw_panel(
    panel: Axes,
    summary: StudySummary,
    measure: str,
    x_factor: str,
    cells: list[int],
    bounds: list[float] | None,
    layout: _Layout,
) -> None:
    """Draw some cells. Lines join the points only if the factor on the x axis is numeric."""
    is_numeric = summary.is_numeric(x_factor)
    x: list[Any]
    if is_numeric:
        cells = sorted(cells, key=lambda cell: summary.cells[cell][x_factor])
        x = [summary.cells[cell][x_factor] for cell in cells]
        bound_format = "k_:"
    else:
        x = [label(level(summary.cells[cell][x_factor]), 16) for cell in cells]
        bound_format = "k_"

    for index, method in enumerate(summary.methods):
        values, errors = values_and_errors(summary, cells, method, measure)
        style = look(index)
        if not is_numeric:
            style["linestyle"] = "none"
        panel.errorbar(x, values, 2 * errors, linewidth=1.2, markersize=3.5, label=label(method), **style)
    if bounds:
        panel.plot(
            x, [bounds[cell] for cell in cells], bound_format, linewidth=1, zorder=3, label="Bayes bound"
        )
    draw_printed(panel, summary, x, cells, measure, layout.printed_marker_size)

    if is_numeric and x_factor != "eta" and min(x) > 0 and max(x) / min(x) >= _RATIO_FOR_LOG_SCALE:
        panel.set_xscale("log")
        panel.xaxis.set_major_formatter("{x:g}")
        panel.xaxis.set_minor_formatter("")
    elif not is_numeric and sum(map(len, x)) > _MOST_CHARACTERS_ALONG_AXIS:
        panel.tick_params(axis="x", labelrotation=90)


def values_and_errors(
    summary: StudySummary, cells: list[int], method: str, measure: str
) -> tuple[Floats, Floats]:
    """Return a method's estimates in some cells, and their Monte Carlo standard errors."""
    estimates = [summary.estimate(cell, method, measure) for cell in cells]
    values = np.array([estimate.value for estimate in estimates])
    errors = np.array([estimate.mcse for estimate in estimates])
    return values, errors


def draw_printed(
    panel: Axes, summary: StudySummary, x: list[Any], cells: list[int], measure: str, size: float
) -> None:
    """Draw the printed values of `cells` at `x` as hollow marks, with a cross on each that differs."""
    x_of_cell = dict(zip(cells, x, strict=True))
    for index, method in enumerate(summary.methods):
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
