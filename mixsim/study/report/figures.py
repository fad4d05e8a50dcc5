"""Draw the figures of `compare`: its first sample, and each method's accuracy against its time."""

import math

import pandas as pd

from mixsim.engine.design import Cell
from mixsim.report.drawing import Drawing, colour, draw_clusters, drawing, label, look, marker
from mixsim.report.plotting import Axes
from mixsim.study.results.grid import describe

SAMPLE_CAPTION = "The first replicate, by true cluster."
_MOST_PANELS = 12
_HEADROOM = 1.08  # the axes reach a little beyond matplotlib's own limits


def sample_figure(cell: Cell) -> Drawing:
    """Plot the first replicate of a cell, with its true clusters."""
    sample = cell.scenario.draw(0, 1)
    variables = sample.complete.shape[1]
    with drawing(SAMPLE_CAPTION, size=(6, 3.8)) as result:
        (panel,) = result.panels
        draw_clusters(panel, sample.complete[0], sample.labels[0], ["variable 1", "variable 2"])
        if variables > 1:
            panel.set_aspect("equal", adjustable="datalim")
        panel.set_title(f"Replicate 1 at {label(describe(cell.factors), 60)}")
        result.legend_below()
    return result


def accuracy_time_figure(cells: dict[str, pd.DataFrame], methods: list[str]) -> Drawing:
    """Plot mean Norms against time. `cells` holds each cell's rows of table.csv, by the panel's title."""
    caption = "Mean Norms against time. The bars reach 2 Monte Carlo standard errors either way."
    if any((rows.experiment == "published").any() for rows in cells.values()):
        caption += " A horizontal line is the paper's value of the Norms."
    if len(cells) > _MOST_PANELS:
        caption += f" These are the first {_MOST_PANELS} of the {len(cells)} cells."
    with drawing(caption, min(len(cells), _MOST_PANELS), size=(4.2, 2.8)) as result:
        for panel, (title, rows) in zip(result.panels, cells.items(), strict=False):
            _draw_accuracy_and_time(panel, rows, methods)
            panel.set(title=label(title, 50), xlabel="milliseconds a fit", ylabel="mean Norms")
            _, right = panel.get_xlim()
            _, top = panel.get_ylim()
            panel.set(xlim=(0, _HEADROOM * right), ylim=(0, _HEADROOM * top))
        result.legend_below(3)
    return result


def _draw_accuracy_and_time(panel: Axes, rows: pd.DataFrame, methods: list[str]) -> None:
    """Draw a point for each method. Printed Norms are lines, since they have no time to compare with ours."""
    by_experiment = {row["experiment"]: row for row in rows.to_dict("records")}
    average = by_experiment["average"]
    mcse = by_experiment["mcse"]
    printed = by_experiment.get("published")
    for index, method in enumerate(methods):
        seconds = f"{method}_seconds"
        norms = f"{method}_norms"
        panel.errorbar(
            1000 * average[seconds],
            average[norms],
            yerr=2 * mcse[norms],
            xerr=2 * 1000 * mcse[seconds],
            fmt=marker(index),
            markersize=6,
            color=colour(index),
            label=label(method),
        )
        if printed and not math.isnan(printed[norms]):
            panel.axhline(
                printed[norms],
                color=colour(index),
                linestyle=look(index)["linestyle"],
                linewidth=1,
                label=f"{label(method)}, printed",
            )
