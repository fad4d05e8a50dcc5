"""Plot every cell of a design on one axis, with the factors as steps below (Rücker & Schwarzer 2014)."""

import textwrap

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.report.drawing import Drawing, colour, drawing, label, look
from mixsim.report.plotting import Axes
from mixsim.report.text import level, listed
from mixsim.study.report.measure_figure import draw_printed, values_and_errors
from mixsim.study.results.grid import symbol
from mixsim.study.results.summary import StudySummary

_MANY_CELLS = 80  # from here on, printed values get small markers


def nested_loop_figure(summary: StudySummary, measure: str) -> Drawing:
    """Plot a measure in every cell. The factors with the fewest levels make the outer loops."""
    factors = sorted(summary.distinguishing, key=lambda factor: len(summary.levels(factor)))
    levels = {factor: summary.ordered_levels(factor) for factor in factors}
    ranks = _level_ranks(summary, levels)
    order = sorted(range(len(summary.cells)), key=lambda cell: ranks[cell].tolist())
    edges = np.arange(len(order) + 1, dtype=np.float64) - 0.5

    name = summary.short_title(measure)
    caption = (
        f"The {name} in every cell. The steps below give each cell's levels, from low to high as listed."
    )
    heights = [3.6, 0.5 * len(factors)]
    size = (10.5, sum(heights) / 2)
    with drawing(caption, 2, columns=1, size=size, sharex=True, height_ratios=heights) as result:
        estimates_panel, factors_panel = result.panels
        _draw_estimates(estimates_panel, summary, measure, order, edges)
        estimates_panel.set_ylabel(textwrap.fill(f"{label(name, 70)} (± 2 SE)", 40))
        _draw_factors(factors_panel, levels, ranks[order], edges)
        result.legend_below(6)
    return result


def _level_ranks(summary: StudySummary, levels: dict[str, list[str]]) -> Ints:
    """Return the position of each cell's level among each factor's `levels`, as (cells, factors)."""
    ranks = []
    for cell in summary.cells:
        ranks.append([levels[factor].index(level(cell[factor])) for factor in levels])
    return np.array(ranks)


def _draw_estimates(
    panel: Axes, summary: StudySummary, measure: str, order: list[int], edges: Floats
) -> None:
    """Draw each method's estimates as steps, within a band of two standard errors."""
    for index, method in enumerate(summary.methods):
        values, errors = values_and_errors(summary, order, method, measure)
        panel.stairs(
            values + 2 * errors,
            edges,
            baseline=values - 2 * errors,
            fill=True,
            color=colour(index),
            alpha=0.2,
        )
        panel.stairs(
            values,
            edges,
            baseline=None,
            linewidth=1.1,
            label=label(method),
            color=colour(index),
            linestyle=look(index)["linestyle"],
        )
    marker_size = 6.0
    if len(order) >= _MANY_CELLS:
        marker_size = 3.5
    draw_printed(panel, summary, list(range(len(order))), order, measure, marker_size)
    panel.use_sticky_edges = False


def _draw_factors(panel: Axes, levels: dict[str, list[str]], ranks: Ints, edges: Floats) -> None:
    """Draw one line of steps for each factor, under a list of its levels."""
    for row, factor in enumerate(levels):
        steps = ranks[:, row] / (len(levels[factor]) - 1)
        panel.stairs(0.45 * steps - row, edges, baseline=None, color="0.3", linewidth=0.9)
        title = f"{symbol(factor)}: {listed(levels[factor], 20)}"
        panel.text(-0.5, 0.54 - row, label(title, 130), fontsize=8)
    panel.set(xlim=(edges[0], edges[-1]), ylim=(0.9 - len(levels), 1), xticks=[])
    panel.axis("off")
