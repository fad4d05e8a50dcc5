"""Qiu & Tamhane's Figures 1 to 5, for any two univariate normals."""

import math
from typing import Any

import numpy as np
import pandas as pd

from mixsim.model.bayes_rule import bayes_rule, eta_double_star, eta_star
from mixsim.model.pair import NormalPair
from mixsim.outputs.drawing import Drawing, colour, drawing
from mixsim.outputs.plotting import Axes

_PAPER: dict[str, Any] = {"size": (6.0, 3.6), "dpi": 200}


def _title(pair: NormalPair) -> str:
    return f"N({pair.mean1:g}, {pair.sd1**2:g}) with weight η, and N({pair.mean2:g}, {pair.sd2**2:g})"


def _eta_axis(panel: Axes, pair: NormalPair) -> None:
    panel.set(xlim=(0, 1), xlabel="mixing proportion η")
    panel.figure.suptitle(_title(pair), fontsize=10)
    if pair.sd1 != pair.sd2:
        marks = {eta_star(pair): "η*", eta_double_star(pair): "η**"}
        for eta in marks:
            panel.axvline(eta, color="0.6", linewidth=0.7, linestyle=":")
        top = panel.secondary_xaxis("top")
        top.set_ticks(list(marks), list(marks.values()))
        top.spines["top"].set_visible(False)


def _kmeans_line(curve: pd.DataFrame, column: str, pair: NormalPair) -> pd.Series:
    """Broken where the optimum jumps from one fixed point to another."""
    jumps = curve.kmeans_threshold.diff().abs() > 0.5 * min(pair.sd1, pair.sd2)
    return curve[column].mask(jumps)


def threshold_figure(pair: NormalPair, curve: pd.DataFrame) -> Drawing:
    with drawing("The thresholds of k-means and of the Bayes rule against η.", **_PAPER) as result:
        panel, equal = result.panels[0], pair.sd1 == pair.sd2
        panel.plot(
            curve.eta, _kmeans_line(curve, "kmeans_threshold", pair), color=colour(1), label="k-means, c"
        )
        for column, name, style in (("bayes_lower", "d₁", "-."), ("bayes_upper", "d₂", "--")):
            if np.isfinite(curve[column]).any():
                panel.plot(
                    curve.eta,
                    curve[column],
                    style,
                    color=colour(0),
                    label=f"Bayes rule, {'d' if equal else name}",
                )
        reach = 2 * max(pair.sd1, pair.sd2) + abs(pair.mean2 - pair.mean1) / 3
        low, high = panel.get_ylim()
        panel.set_ylim(
            max(low, min(pair.mean1, pair.mean2) - 1.4 * reach),
            min(high, max(pair.mean1, pair.mean2) + reach),
        )
        panel.set_ylabel("threshold")
        _eta_axis(panel, pair)
        result.legend_below()
    return result


def error_figure(pair: NormalPair, curve: pd.DataFrame) -> Drawing:
    with drawing("The errors of k-means and of the Bayes rule against η.", **_PAPER) as result:
        panel = result.panels[0]
        panel.plot(curve.eta, _kmeans_line(curve, "kmeans_emcr", pair), color=colour(1), label="k-means")
        panel.plot(curve.eta, curve.bayes_emcr, "--", color=colour(0), label="Bayes rule")
        panel.set(ylim=(0, None), ylabel="expected misclassification rate")
        _eta_axis(panel, pair)
        result.legend_below()
    return result


def density_figure(pair: NormalPair) -> Drawing:
    """The weighted densities and their crossings, at eta** and half-way from there to eta*."""
    components = ((pair.mean1, pair.sd1), (pair.mean2, pair.sd2))
    x = np.sort(np.concatenate([mean + sd * np.linspace(-4, 4, 300) for mean, sd in components]))
    between = (eta_star(pair) + eta_double_star(pair)) / 2
    with drawing("The weighted densities, and where they cross.", **_PAPER) as result:
        panel = result.panels[0]
        for eta, name, style, prime in ((eta_double_star(pair), "η**", "-", ""), (between, "η′", ":", "′")):
            for k, (weight, (mean, sd)) in enumerate(zip((eta, 1 - eta), components, strict=True)):
                density = weight * np.exp(-0.5 * ((x - mean) / sd) ** 2) / (sd * math.sqrt(2 * math.pi))
                text = f"{('η f₁', '(1 − η) f₂')[k]} at {name} = {eta:.3f}"
                panel.plot(x, density, style, color=colour(k), label=text)
            rule = bayes_rule(pair, eta)
            for cut, symbol, outer in ((rule.lower, "d₁", "right"), (rule.upper, "d₂", "left")):
                if x[0] < cut < x[-1]:
                    panel.axvline(cut, color="0.4", linewidth=0.7, linestyle=style)
                    side = outer if not prime else {"left": "right", "right": "left"}[outer]
                    panel.text(
                        cut,
                        0.99,
                        f" {symbol}{prime} ",
                        ha=side,
                        va="top",
                        transform=panel.get_xaxis_transform(),
                    )
        panel.set(xlabel="x", ylabel="weighted density", ylim=(0, 1.1 * panel.get_ylim()[1]))
        result.figure.suptitle(_title(pair), fontsize=10)
        result.legend_below(2)
    return result
