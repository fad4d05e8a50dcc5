"""This module draws each observation's probability of being an outlier, from the saved files of `darwin`."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mixsim.core.arrays import Bools, Floats
from mixsim.methods.partition.posterior import sorted_order
from mixsim.report.drawing import Drawing, colour, drawing, label, thinned
from mixsim.report.saved import Saved

_MOST_PANELS = 12
_CAPTION = "Each observation's probability of being an outlier."
_PROBABILITY_LABEL = "probability of being an outlier"


class _Points(NamedTuple):
    """One panel shows these observations, under one prior."""

    values: Floats  # (observations, p), sorted
    probability: Floats  # of being an outlier
    is_outlier: Bools  # in the most probable partition


def _points(observations: pd.DataFrame, value_columns: list[str], partition: str) -> _Points:
    """Sort one prior's observations as its partition has them, and thin them if they are many."""
    values = observations[value_columns].to_numpy()
    shown = thinned(len(values))
    rows = sorted_order(values.T)[shown]
    is_outlier = np.frombuffer(partition.encode(), "S1") == b"2"
    return _Points(values[rows], observations.outlier_probability.to_numpy()[rows], is_outlier[shown])


def _draw_one_variable(result: Drawing, priors: list[_Points]) -> None:
    """Draw each probability as a stem above its observation."""
    for panel, points in zip(result.panels, priors, strict=True):
        x = points.values[:, 0]
        panel.vlines(x, 0, points.probability, color="0.8", linewidth=1)
        for component, (members, marker) in enumerate([(~points.is_outlier, "o"), (points.is_outlier, "s")]):
            name = f"component {component + 1} in the most probable partition"
            panel.plot(x[members], points.probability[members], marker, color=colour(component), label=name)
        panel.set_ylim(-0.04, 1.04)
    result.figure.supylabel(_PROBABILITY_LABEL, fontsize=10)


def _draw_two_variables(result: Drawing, priors: list[_Points], second_name: str) -> None:
    """Plot the first two variables, and colour each observation by its probability."""
    for panel, points in zip(result.panels, priors, strict=True):
        x, y = points.values.T[:2]
        dots = panel.scatter(x, y, c=points.probability, vmin=0, vmax=1, s=18, cmap="viridis")
        panel.set_ylabel(label(second_name))
    result.figure.colorbar(dots, ax=result.panels, label=_PROBABILITY_LABEL)


def outlier_figure(saved: Saved) -> Drawing:
    """Draw one panel for each prior."""
    observations = saved.frame("observations.csv").dropna(subset="outlier_probability")
    value_columns = [name for name in observations.columns if name.startswith("value")]
    names = saved.record("run.json").get("columns", value_columns)
    best_partitions = saved.frame("partitions.csv").query("rank == 1").partition.tolist()
    priors = [
        _points(observations[observations.prior == number], value_columns, partition)
        for number, partition in enumerate(best_partitions[:_MOST_PANELS], 1)
    ]
    if len(priors) > 1:
        panel_size = (3.6, 2.6)
        legend_columns = 2
    else:
        panel_size = (6, 3.4)
        legend_columns = 1

    with drawing(_CAPTION, len(priors), columns=3, size=panel_size, sharey=True) as result:
        for number, panel in enumerate(result.panels, 1):
            panel.set(title=f"Prior {number}", xlabel=label(names[0]))
        if len(value_columns) == 1:
            _draw_one_variable(result, priors)
        else:
            _draw_two_variables(result, priors, names[1])
        result.legend_below(legend_columns)
    return result
