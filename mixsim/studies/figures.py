"""Figures of a Monte Carlo study."""

import math
import textwrap
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from mixsim.engine.design import Cell
from mixsim.outputs.drawing import Drawing, colour, draw_clusters, drawing, label, look, marker
from mixsim.outputs.plotting import Axes
from mixsim.outputs.text import level
from mixsim.studies.summary import StudySummary, describe, symbol
from mixsim.verdicts.checks import DIFFERS

_MOST_PANELS = 20


def _is_numeric(view: StudySummary, factor: str) -> bool:
    return all(type(cell[factor]) in (int, float) and level(cell[factor]) for cell in view.cells)


def draw_printed(
    panel: Axes, view: StudySummary, x: list[Any], cells: list[int], measure: str, size: float = 8
) -> None:
    """Hollow marks over our estimates, with a cross on those that differ."""
    for k, method in enumerate(view.methods):
        pairs = [
            (at, *view.in_print[key])
            for at, cell in zip(x, cells, strict=True)
            if (key := (cell, method, measure)) in view.in_print
        ]
        differing = [(at, row.value) for at, row, check in pairs if check.verdict == DIFFERS]
        hollow: dict[str, Any] = {
            "color": colour(k),
            "markerfacecolor": "none",
            "markersize": size,
            "markeredgewidth": 0.8,
        }
        if pairs:
            panel.plot(
                *zip(*((at, row.value) for at, row, _ in pairs), strict=True),
                marker(k),
                label=f"{label(method)}, printed",
                **hollow,
            )
        if differing:
            panel.plot(
                *zip(*differing, strict=True), "kx", markersize=size + 1, zorder=4, label="differs from print"
            )


def measure_figure(view: StudySummary, measure: str, bounds: list[float] | None) -> Drawing:
    """Against the factor with the most levels, N aside, with a panel for each level of the others."""
    others = [name for name in view.varying if name != "n"] or view.varying or view.shown[:1]
    across = max(others, key=lambda name: (_is_numeric(view, name), len(view.levels(name))))
    panels, numeric = defaultdict(list), _is_numeric(view, across)
    for position, cell in enumerate(view.cells):
        panels[describe({name: cell[name] for name in view.varying or ["n"] if name != across})].append(
            position
        )
    shown, title = list(panels.items())[:_MOST_PANELS], view.title(measure)
    count, name = len(shown), title.partition(":")[0]
    columns = 2 if count in (2, 4) else 3 if count <= 12 or count % 3 == 0 else 5 if count % 5 == 0 else 4
    size = (4.2, 3.2) if count <= 4 else (3.6, 2.7) if columns == 3 and count <= 12 else (10.5 / columns, 2.0)
    caption = f"{title[0].upper()}{title[1:]}, ± 2 Monte Carlo standard errors."
    with drawing(caption, count, columns=columns, size=size, sharey=True) as result:
        for panel, (heading, cells) in zip(result.panels, shown, strict=True):
            cells = sorted(cells, key=lambda i: view.cells[i][across] if numeric else i)
            x: Any = [
                view.cells[i][across] if numeric else label(level(view.cells[i][across]), 16) for i in cells
            ]
            for k, method in enumerate(view.methods):
                estimates, errors = np.transpose([view.figure(cell, method, measure) for cell in cells])
                style: dict[str, Any] = look(k) | ({} if numeric else {"linestyle": "none"})
                panel.errorbar(
                    x, estimates, 2 * errors, linewidth=1.2, markersize=3.5, label=label(method), **style
                )
            if bounds:
                panel.plot(
                    x,
                    [bounds[i] for i in cells],
                    "k_:" if numeric else "k_",
                    linewidth=1,
                    zorder=3,
                    label="Bayes bound",
                )
            draw_printed(panel, view, x, cells, measure, 8 if count <= 12 else 6)
            if numeric and min(x) > 0 and max(x) / min(x) >= 50 and across != "eta":
                panel.set_xscale("log")
                panel.xaxis.set_major_formatter("{x:g}")
                panel.xaxis.set_minor_formatter("")
            elif not numeric and sum(map(len, x)) > 30:
                panel.tick_params(axis="x", labelrotation=90)
            panel.set_title(
                textwrap.fill(label(heading, 90), int(13 * size[0]), break_long_words=False),
                fontsize=10 if count <= 4 else 8,
            )
        if all(not estimate < 0 for (_, _, own), (estimate, _, _) in view.figures.items() if own == measure):
            result.panels[0].set_ylim(bottom=-0.03 * result.panels[0].get_ylim()[1])
        for panel in result.panels[-min(columns, count) :]:
            panel.set_xlabel(label(symbol(across)))
        result.figure.supylabel(label(f"{name} (± 2 SE)", 60), fontsize=10)
        if len(panels) > count:
            result.figure.suptitle(f"The first {count} of {len(panels)} panels", fontsize=10)
        result.legend_below(3 if count == 1 else 6)
    return result


def sample_figure(cell: Cell) -> Drawing:
    data, labels = cell.scenario.sample(0, 1)
    with drawing("The first replicate, by true cluster.", size=(6, 3.8)) as result:
        draw_clusters(result.panels[0], data[0], labels[0], ["variable 1", "variable 2"])
        if data.shape[1] > 1:
            result.panels[0].set_aspect("equal", adjustable="datalim")
        result.panels[0].set_title(f"Replicate 1 at {label(describe(cell.factors), 60)}")
        result.legend_below()
    return result


def accuracy_time_figure(blocks: dict[str, pd.DataFrame], methods: list[str]) -> Drawing:
    """A panel for each titled cell's rows of table.csv. Printed Norms are lines, with no time."""
    caption = "Mean Norms against time, ± 2 Monte Carlo standard errors."
    with drawing(caption, min(len(blocks), 12), size=(4.2, 2.8)) as result:
        for panel, (title, block) in zip(result.panels, blocks.items(), strict=False):
            rows = {row["experiment"]: row for row in block.to_dict("records")}
            for k, method in enumerate(methods):
                (time, norms), (time_se, norms_se) = (
                    [rows[row][f"{method}_{m}"] for m in ("seconds", "norms")] for row in ("average", "mcse")
                )
                panel.errorbar(
                    1000 * time,
                    norms,
                    2 * norms_se,
                    2000 * time_se,
                    fmt=marker(k),
                    markersize=6,
                    color=colour(k),
                    label=label(method),
                )
                if "published" in rows and not math.isnan(printed := rows["published"][f"{method}_norms"]):
                    panel.axhline(
                        printed,
                        color=colour(k),
                        linestyle=look(k)["linestyle"],
                        linewidth=1,
                        label=f"{label(method)}, printed",
                    )
            panel.set(title=label(title, 50), xlabel="milliseconds a fit", ylabel="mean Norms")
            panel.set(xlim=(0, 1.08 * panel.get_xlim()[1]), ylim=(0, 1.08 * panel.get_ylim()[1]))
        result.legend_below(3)
    return result
