"""Figures of a Monte Carlo study."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from mixsim.engine.design import Cell, Design
from mixsim.inputs.design import Study
from mixsim.outputs.drawing import colour, draw_clusters, drawing, label, marker
from mixsim.outputs.text import level

_MOST_PANELS = 12
_SYMBOLS = {"eta": "η", "n": "N"}


def describe(factors: dict[str, Any]) -> str:
    return ", ".join(f"{_SYMBOLS.get(name, name)} = {level(value)}" for name, value in factors.items())


def varying_factors(design: Design) -> list[str]:
    names = [
        name for name in design.cells[0].factors if len({str(c.factors[name]) for c in design.cells}) > 1
    ]
    return [name for name in names if name != "eta" or "weights" not in names]


def error_figure(design: Study, summary: pd.DataFrame) -> bytes:
    """Error against eta, a panel for each N. Where eta is fixed, another factor takes its place."""
    varying = varying_factors(design)
    across = next((name for name in varying if name != "n"), varying[0] if varying else "eta")
    panels = defaultdict(list)
    for index, cell in enumerate(design.cells):
        panels[
            describe({k: v for k, v in cell.factors.items() if k != across and k in ("n", *varying)})
        ].append(index)
    rates = summary[summary.measure == "mcr"]
    shown = list(panels.items())[:_MOST_PANELS]
    with drawing(len(shown), columns=2 if len(shown) <= 4 else 3, sharey=True) as result:
        for panel, (title, indices) in zip(result.panels, shown, strict=True):
            numeric = all(type(design.cells[i].factors[across]) in (int, float) for i in indices)
            indices = sorted(indices, key=lambda i: design.cells[i].factors[across] if numeric else i)
            x: Any = [design.cells[i].factors[across] for i in indices]
            x = x if numeric else [label(value, 16) for value in x]
            for k, method in enumerate(design.config.methods):
                rows = rates[rates.method == method].loc[indices]
                panel.errorbar(
                    x, rows.estimate, 2 * rows.mcse, color=colour(k), marker=marker(k), label=label(method)
                )
            bounds = [design.cells[i].setting.bound.value for i in indices]
            panel.plot(x, bounds, "k--", marker="_", linewidth=1, zorder=3, label="Bayes bound")
            if numeric and min(x) > 0 and max(x) / min(x) >= 50 and across != "eta":
                panel.set_xscale("log")
                panel.xaxis.set_major_formatter("{x:g}")
                panel.xaxis.set_minor_formatter("")
            panel.set(title=label(title, 50), xlabel=label(_SYMBOLS.get(across, across)))
        result.panels[0].set_ylim(bottom=0)
        result.figure.supylabel("misclassification rate (± 2 standard errors)", fontsize=10)
        if len(panels) > len(shown):
            result.figure.suptitle(f"The first {len(shown)} of {len(panels)} panels", fontsize=10)
        result.legend_below()
    return result.png


def sample_figure(cell: Cell) -> bytes:
    """The first replicate of a cell, by true cluster."""
    data, labels = cell.scenario.sample(0, 1)
    with drawing(size=(6, 3.8)) as result:
        draw_clusters(result.panels[0], data[0], labels[0], ["variable 1", "variable 2"])
        if data.shape[1] > 1:
            result.panels[0].set_aspect("equal", adjustable="datalim")
        result.panels[0].set_title(f"Replicate 1 at {label(describe(cell.factors), 60)}")
        result.legend_below()
    return result.png


def accuracy_time_figure(summaries: dict[str, pd.DataFrame]) -> bytes:
    """Norms against time, a panel for each titled cell's rows of the summary."""
    with drawing(min(len(summaries), _MOST_PANELS), size=(4.2, 2.8)) as result:
        for panel, (title, summary) in zip(result.panels, summaries.items(), strict=False):
            for k, (method, rows) in enumerate(summary.groupby("method", sort=False)):
                time, norms = (rows[rows.measure == name].iloc[0] for name in ("seconds", "norms"))
                point = (1000 * time.estimate, norms.estimate, 2 * norms.mcse, 2000 * time.mcse)
                panel.errorbar(*point, fmt=marker(k), markersize=6, color=colour(k), label=label(method))
            panel.set(title=label(title, 50), xlabel="milliseconds a fit", ylabel="mean Norms")
            for limits, set_limits in (
                (panel.get_xlim(), panel.set_xlim),
                (panel.get_ylim(), panel.set_ylim),
            ):
                set_limits(0, 1.08 * np.max(limits))
        result.legend_below()
    return result.png
