"""The presenter of `darwin` makes the finding, the design and the figure from a run's saved files."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mixsim.core.arrays import Bools, Floats
from mixsim.methods.partition.posterior import sorted_order
from mixsim.papers.symons.config import DarwinConfig
from mixsim.papers.symons.printed import TablePosition, matches_print, printed_values
from mixsim.report.drawing import Drawing, colour, drawing, label, thinned
from mixsim.report.presenter import Presenter
from mixsim.report.prose import compact
from mixsim.report.saved import Saved
from mixsim.report.text import counted, listed

_MOST_PANELS = 12
_CAPTION = "Each observation's probability of being an outlier."
_PROBABILITY_LABEL = "probability of being an outlier"


class _PlottedPoints(NamedTuple):
    """One panel shows these observations, under one prior."""

    values: Floats  # (observations, p), sorted
    probability: Floats  # of being an outlier
    is_outlier: Bools  # in the most probable partition


def _points(observations: pd.DataFrame, value_columns: list[str], partition: str) -> _PlottedPoints:
    """Sort one prior's observations as its partition has them, and thin them if they are many."""
    values = observations[value_columns].to_numpy()
    shown = thinned(len(values))
    rows = sorted_order(values.T)[shown]
    is_outlier = np.frombuffer(partition.encode(), "S1") == b"2"
    return _PlottedPoints(values[rows], observations.outlier_probability.to_numpy()[rows], is_outlier[shown])


def _draw_one_variable(result: Drawing, priors: list[_PlottedPoints]) -> None:
    """Draw each probability as a stem above its observation."""
    for panel, points in zip(result.panels, priors, strict=True):
        x = points.values[:, 0]
        panel.vlines(x, 0, points.probability, color="0.8", linewidth=1)
        for component, (members, marker) in enumerate([(~points.is_outlier, "o"), (points.is_outlier, "s")]):
            name = f"component {component + 1} in the most probable partition"
            panel.plot(x[members], points.probability[members], marker, color=colour(component), label=name)
        panel.set_ylim(-0.04, 1.04)
    result.figure.supylabel(_PROBABILITY_LABEL, fontsize=10)


def _draw_two_variables(result: Drawing, priors: list[_PlottedPoints], second_name: str) -> None:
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


def _printed_matches(saved: Saved) -> list[bool]:
    """Say, for each printed value that Table 2 shows, whether ours has the same digits."""
    config = DarwinConfig.model_validate(saved.config)
    if not config.lowest:
        return []
    printed = printed_values(config)
    # The last columns of table.csv are the partitions that `lowest` asks for.
    relative = saved.frame("table.csv").iloc[:, -len(config.lowest) :].to_numpy()
    matches = []
    for position in range(len(config.priors)):
        for column, outliers in enumerate(config.lowest):
            entry = TablePosition(position, outliers)
            if entry in printed:
                matches.append(matches_print(relative[position, column], printed[entry]))
    return matches


def _finding(saved: Saved) -> str:
    """Say how many outliers the best partitions have, and how many printed values we match."""
    best_partitions = saved.frame("partitions.csv").query("rank == 1").partition
    outliers = best_partitions.str.count("2")
    priors = "the prior"
    if len(best_partitions) > 1:
        priors = f"the {len(best_partitions)} priors"
    if outliers.nunique() == 1:
        amount = counted(outliers.max(), "observation")
    else:
        amount = f"{outliers.min()} to {outliers.max()} observations"
    finding = f"Under {priors}, the most probable partition sets {amount} apart."
    matches = _printed_matches(saved)
    if matches:
        finding += f" {sum(matches)} of {len(matches)} printed values match to their digits."
    return finding


def _design(saved: Saved) -> dict[str, str]:
    config = saved.config
    observations = saved.frame("observations.csv").query("prior == 1")
    complete = int(observations.outlier_probability.notna().sum())
    if set(saved.frame("partitions.csv").method) == {"exact"}:
        replicates = "None: every partition is enumerated."
    else:
        replicates = f"Gibbs sampling, with seed {config['seed']}."
    return {
        "Aims": "To find the most probable partition into a main cluster and outliers (Symons 1970).",
        "Data": f"{counted(complete, 'complete observation')}.",
        "Methods": (
            f"Two normal components whose sds are as 1 to {config['h']:g}. Priors: "
            f"{listed(map(compact, config['priors']), 6)}."
        ),
        "Measures": "The posterior probability of each partition, and of each observation being an outlier.",
        "Replicates": replicates,
    }


def _figures(saved: Saved) -> dict[str, Drawing]:
    return {"outliers": outlier_figure(saved)}


PRESENTER = Presenter(_finding, _design, _figures)
