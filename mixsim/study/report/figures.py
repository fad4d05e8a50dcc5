"""The figures of a sample, of accuracy against time, and of the z scores of printed values."""

import math

import numpy as np
import pandas as pd

from mixsim.core.arrays import Floats, Ints
from mixsim.engine.design import Cell
from mixsim.report.drawing import Drawing, colour, draw_clusters, drawing, label, look, marker
from mixsim.report.plotting import Axes
from mixsim.study.results.grid import describe
from mixsim.study.verdicts.checks import CONSISTENT_Z, Check, word_for_theirs

SAMPLE_CAPTION = "The first replicate, by true cluster."
_MOST_PANELS = 12
_HEADROOM = 1.08  # the axes reach a little beyond matplotlib's own limits
_LARGEST_Z = 6  # the end bars hold every score beyond this
_BIN_WIDTH = 0.5
_AXIS_END = _LARGEST_Z + _BIN_WIDTH / 2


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


def z_figure(checks: list[Check]) -> Drawing:
    """Draw a histogram of the z scores, with those that differ from print stacked on the consistent ones."""
    scores = np.array([check.z for check in checks if not np.isnan(check.z)])
    edges = np.arange(-_AXIS_END, _AXIS_END + 0.01, _BIN_WIDTH)
    differs = np.abs(scores) > CONSISTENT_Z
    consistent = _bin_counts(scores[~differs], edges)
    differing = _bin_counts(scores[differs], edges)
    z = np.linspace(-_AXIS_END, _AXIS_END, 200)
    expected = scores.size * _BIN_WIDTH * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    theirs = word_for_theirs(checks)
    caption = (
        f"The z score of each {theirs} value. Rounding and exact tests pull scores towards 0, and the "
        f"end bars hold all beyond ±{_LARGEST_Z}."
    )
    with drawing(caption, size=(6.4, 2.9)) as result:
        (panel,) = result.panels
        panel.stairs(consistent, edges, fill=True, color=colour(5), label=f"consistent ({consistent.sum()})")
        panel.stairs(
            consistent + differing,
            edges,
            baseline=consistent,
            fill=True,
            facecolor=colour(1),
            hatch="////",
            label=f"differs ({differing.sum()})",
        )
        panel.plot(z, expected, "k", linewidth=1.2, label="normal curve")
        for limit in (-CONSISTENT_Z, CONSISTENT_Z):
            panel.axvline(limit, color="0.5", linestyle=":", linewidth=1)
        panel.set(xlabel=f"z of ours minus {theirs}", ylabel=f"{theirs} values")
        result.legend_below()
    return result


def _bin_counts(scores: Floats, edges: Floats) -> Ints:
    counts, _ = np.histogram(np.clip(scores, -_LARGEST_Z, _LARGEST_Z), edges)
    return counts
