"""Draw Qiu & Tamhane's Figures 1 to 5, for any two univariate normals.

A `curve` has the columns of `pair_row` on a fine grid of η, the weight of the first component.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mixsim.core.arrays import Floats
from mixsim.model.bayes_rule import bayes_rule, eta_double_star, eta_star
from mixsim.model.pair import NormalPair
from mixsim.report.drawing import Drawing, colour, drawing
from mixsim.report.plotting import Axes

_SIZE: dict[str, Any] = {"size": (6.0, 3.6), "dpi": 200}
_BAYES_COLOUR = 0
_KMEANS_COLOUR = 1


def _title(pair: NormalPair) -> str:
    return f"N({pair.mean1:g}, {pair.sd1**2:g}) with weight η, and N({pair.mean2:g}, {pair.sd2**2:g})"


def _draw_eta_axis(panel: Axes, pair: NormalPair) -> None:
    """Label the axis of η and title the figure. If the variances differ, mark η* and η** too."""
    panel.set(xlim=(0, 1), xlabel="mixing proportion η")
    panel.figure.suptitle(_title(pair), fontsize=10)
    if pair.sd1 != pair.sd2:
        marks = {eta_star(pair): "η*", eta_double_star(pair): "η**"}
        for eta in marks:
            panel.axvline(eta, color="0.6", linewidth=0.7, linestyle=":")
        top = panel.secondary_xaxis("top")
        top.set_ticks(list(marks), list(marks.values()))
        top.spines["top"].set_visible(False)


def _draw_kmeans_line(panel: Axes, pair: NormalPair, curve: pd.DataFrame, column: str, label: str) -> None:
    """Plot a column against η, with a gap where the optimum jumps from one fixed point to another."""
    jumps = curve.kmeans_threshold.diff().abs() > 0.5 * min(pair.sd1, pair.sd2)
    panel.plot(curve.eta, curve[column].mask(jumps), color=colour(_KMEANS_COLOUR), label=label)


def _limit_to_near_the_means(panel: Axes, pair: NormalPair) -> None:
    """Cut the vertical axis short, since a Bayes threshold runs off to infinity as η nears 0 or 1."""
    margin = 2 * max(pair.sd1, pair.sd2) + abs(pair.mean2 - pair.mean1) / 3
    low, high = panel.get_ylim()
    low = max(low, min(pair.mean1, pair.mean2) - 1.4 * margin)
    high = min(high, max(pair.mean1, pair.mean2) + margin)
    panel.set_ylim(low, high)


def threshold_figure(pair: NormalPair, curve: pd.DataFrame) -> Drawing:
    """Draw the thresholds of k-means and of the Bayes rule against η."""
    with drawing("The thresholds of k-means and of the Bayes rule against η.", **_SIZE) as result:
        panel = result.panels[0]
        _draw_kmeans_line(panel, pair, curve, "kmeans_threshold", "k-means, c")
        for column, name, style in (("bayes_lower", "d₁", "-."), ("bayes_upper", "d₂", "--")):
            if not np.isfinite(curve[column]).any():
                continue
            if pair.sd1 == pair.sd2:  # there is only one threshold
                name = "d"
            label = f"Bayes rule, {name}"
            panel.plot(curve.eta, curve[column], style, color=colour(_BAYES_COLOUR), label=label)
        _limit_to_near_the_means(panel, pair)
        panel.set_ylabel("threshold")
        _draw_eta_axis(panel, pair)
        result.legend_below()
    return result


def error_figure(pair: NormalPair, curve: pd.DataFrame) -> Drawing:
    """Draw the error rates of k-means and of the Bayes rule against η."""
    with drawing("The errors of k-means and of the Bayes rule against η.", **_SIZE) as result:
        panel = result.panels[0]
        _draw_kmeans_line(panel, pair, curve, "kmeans_emcr", "k-means")
        panel.plot(curve.eta, curve.bayes_emcr, "--", color=colour(_BAYES_COLOUR), label="Bayes rule")
        panel.set(ylim=(0, None), ylabel="expected misclassification rate")
        _draw_eta_axis(panel, pair)
        result.legend_below()
    return result


class _WeightedPair(NamedTuple):
    """The density figure shows two values of η, and draws each in its own way."""

    eta: float
    name: str
    line_style: str
    threshold_labels: tuple[str, str]  # of the lower and the upper Bayes threshold
    label_alignments: tuple[str, str]  # the two weightings' labels take opposite sides of their lines


def _weighted_density(x: Floats, weight: float, mean: float, sd: float) -> Floats:
    return weight * np.exp(-0.5 * ((x - mean) / sd) ** 2) / (sd * math.sqrt(2 * math.pi))


def _draw_weighting(panel: Axes, pair: NormalPair, x: Floats, weighting: _WeightedPair) -> None:
    """Draw both weighted densities, and a vertical line at each Bayes threshold, where they cross."""
    style = weighting.line_style
    at_eta = f"at {weighting.name} = {weighting.eta:.3f}"
    first = _weighted_density(x, weighting.eta, pair.mean1, pair.sd1)
    second = _weighted_density(x, 1 - weighting.eta, pair.mean2, pair.sd2)
    panel.plot(x, first, style, color=colour(0), label=f"η f₁ {at_eta}")
    panel.plot(x, second, style, color=colour(1), label=f"(1 − η) f₂ {at_eta}")

    rule = bayes_rule(pair, weighting.eta)
    for threshold, label, alignment in zip(
        (rule.lower, rule.upper), weighting.threshold_labels, weighting.label_alignments, strict=True
    ):
        if x[0] < threshold < x[-1]:
            panel.axvline(threshold, color="0.4", linewidth=0.7, linestyle=style)
            transform = panel.get_xaxis_transform()
            panel.text(threshold, 0.99, f" {label} ", ha=alignment, va="top", transform=transform)


def density_figure(pair: NormalPair) -> Drawing:
    """Draw the weighted densities and their crossings, at η** and half-way from there to η*."""
    grid = np.linspace(-4, 4, 300)
    x = np.sort(np.concatenate([pair.mean1 + pair.sd1 * grid, pair.mean2 + pair.sd2 * grid]))
    half_way = (eta_star(pair) + eta_double_star(pair)) / 2
    weightings = [
        _WeightedPair(eta_double_star(pair), "η**", "-", ("d₁", "d₂"), ("right", "left")),
        _WeightedPair(half_way, "η′", ":", ("d₁′", "d₂′"), ("left", "right")),
    ]
    with drawing("The weighted densities, and where they cross.", **_SIZE) as result:
        panel = result.panels[0]
        for weighting in weightings:
            _draw_weighting(panel, pair, x, weighting)
        panel.set(xlabel="x", ylabel="weighted density", ylim=(0, 1.1 * panel.get_ylim()[1]))
        result.figure.suptitle(_title(pair), fontsize=10)
        result.legend_below(2)
    return result
