"""Draw the figures of `fit`. In this file `data` is (p, n), and a panel is one set of axes."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.fitting.predict.new_rows import SavedMixture, saved_df, saved_mixture
from mixsim.fitting.report.profiles import most_separating
from mixsim.model.new_points import log_scores
from mixsim.report.drawing import Drawing, colour, draw_clusters, drawing, histogram_edges, label, look

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_VARIABLES_PAIRED = 5
_ELLIPSE_RADIUS = 2.448  # in sds; such an ellipse holds 95% of a normal cluster
_LONGEST_AXIS_LABEL = 24
_MOST_TICKS = 20
_MOST_LEVEL_NAMES = 14  # more names of models than this are turned upright


class Labelled(NamedTuple):
    """The rows that one method used, and their labels."""

    data: Floats  # (p, n), NaN where missing
    labels: Ints


def _remark_on_gaps(data: Floats) -> str:
    if np.isnan(data).any():
        return " A panel shows only the rows that have both of its variables."
    return ""


def methods_figure(labelled: dict[str, Labelled], columns: list[str], methods: dict[str, Any]) -> Drawing:
    """Draw the clusters of each method in a panel of its own. `methods` are the entries of fit.json."""
    panels_per_row = 3
    if len(labelled) == 4:
        panels_per_row = 2
    most_rows = max(labelled.values(), key=lambda rows: len(rows.labels))
    caption = "The clusters that each method found." + _remark_on_gaps(most_rows.data[:2])
    with drawing(caption, len(labelled), columns=panels_per_row, size=(3.6, 3), sharey=True) as result:
        for panel, name in zip(result.panels, labelled, strict=True):
            data, labels = labelled[name]
            draw_clusters(panel, data, labels, columns)
            panel.set_title(label(name))
            if len(labels) < len(most_rows.labels):
                panel.set_title(f"{label(name)}, on complete rows")
            record = methods[name]
            has_density = record["log_likelihood"] is not None and not record["collapsed_components"]
            if len(columns) == 1 and has_density:
                _draw_density(panel, data[0], saved_mixture(record), saved_df(record))
        if len(columns) > 2:
            result.figure.suptitle(f"The first 2 of {len(columns)} variables", fontsize=10)
        result.legend_below()
    return result


def _draw_density(panel: "Axes", values: Floats, mixture: SavedMixture, df: Floats | None) -> None:
    """Draw the mixture's density over the histogram of `values`, scaled to its counts."""
    edges = histogram_edges(values)
    x = np.linspace(edges[0], edges[-1], 300)
    density = np.exp(log_scores(x[None], *mixture, df=df)).sum(axis=0)
    bin_width = edges[1] - edges[0]
    panel.plot(x, density * len(values) * bin_width, "k", linewidth=1, label="fitted density")


def pairs_figure(labelled: Labelled, columns: list[str], method: str, record: dict[str, Any]) -> Drawing:
    """Draw one method's clusters for each pair of variables, in a lower triangle of panels."""
    data, labels = labelled
    mixture = saved_mixture(record)
    df = saved_df(record)
    kind = "t"
    if df is None:
        kind = "normal"
    shown = sorted(most_separating(mixture, _MOST_VARIABLES_PAIRED))
    subject = "Each pair of variables"
    if len(shown) < len(columns):
        subject = f"The {len(shown)} of {len(columns)} variables that part the clusters most"
    caption = f"{subject}, by {label(method)}, with ellipses that would hold 95% of each {kind} cluster."
    caption += _remark_on_gaps(data[shown])
    side = len(shown) - 1
    size = _pair_panel_size(side)
    with drawing(caption, side * side, columns=side, size=size, sharex="col", sharey="row") as result:
        for place, panel in enumerate(result.panels):
            row, column = divmod(place, side)
            if column > row:
                panel.set_visible(False)
                continue
            pair = [shown[column], shown[row + 1]]
            axis_labels = [label(columns[variable], _LONGEST_AXIS_LABEL) for variable in pair]
            draw_clusters(panel, data[pair], labels, axis_labels)
            _draw_ellipses(panel, mixture, df, pair)
            panel.label_outer()
        result.legend_below()
    return result


def _pair_panel_size(side: int) -> tuple[float, float]:
    """Return the inches of one panel, in a square with `side` panels each way."""
    if side == 1:
        return 6, 4.4
    if side == 2:
        return 3.2, 2.9
    return 2.3, 2.1


def _ellipse_radius(df: Floats | None, k: int) -> float:
    """Return the Mahalanobis distance that holds 95% of cluster k, in two variables."""
    if df is None:
        return _ELLIPSE_RADIUS
    return float(np.sqrt(2 * special.fdtri(2, df[k], 0.95)))


def _draw_ellipses(panel: "Axes", mixture: SavedMixture, df: Floats | None, pair: list[int]) -> None:
    """Draw the 95% ellipse of each occupied cluster, in a pair of variables."""
    angles = np.linspace(0, 2 * np.pi, 80)
    circle = np.array([np.cos(angles), np.sin(angles)])
    for k in np.flatnonzero(mixture.weights).tolist():
        covariance = mixture.covariances[k][np.ix_(pair, pair)]
        if np.isnan(covariance).any() or np.isnan(mixture.means[k, pair]).any():  # it is not identified
            continue
        variances, directions = np.linalg.eigh(covariance)
        half_axes = directions * np.sqrt(np.maximum(variances, 0))
        x, y = mixture.means[k, pair, None] + _ellipse_radius(df, k) * (half_axes @ circle)
        panel.plot(x, y, color=colour(k), linestyle=look(k)["linestyle"], linewidth=1.2)


def models_figure(models: pd.DataFrame, criterion: str) -> Drawing:
    """Plot the criterion of each row of models.csv, with a ring around the chosen model."""
    legend_columns = 8
    if "tails" in models:
        legend_columns = 7  # the names are longer
        is_t = models.tails == "t"
        models = models.assign(covariance=models.covariance.mask(is_t, models.covariance + " t"))
    chosen = models[models.chosen].iloc[0]
    caption = (
        f"{criterion.upper()} of each model. Lower is better, and a gap is a model that could not be fitted."
    )
    with drawing(caption, size=(7.5, 4.4)) as result:
        panel = result.panels[0]
        if models.clusters.nunique() == 1:
            panel.plot(models.covariance, models[criterion], "o", color=colour(0))
            if len(models) > _MOST_LEVEL_NAMES:
                panel.tick_params(axis="x", labelrotation=90)
            x = chosen.covariance
        else:
            _draw_family_curves(panel, models, criterion)
            x = chosen.clusters
        y = chosen[criterion]
        panel.plot([x], [y], "o", markersize=13, markerfacecolor="none", color="k", label="chosen")
        _cut_off_poor_models(panel, models[criterion])
        panel.set_ylabel(f"{criterion.upper()} (lower is better)")
        result.legend_below(legend_columns)
    return result


def _draw_family_curves(panel: "Axes", models: pd.DataFrame, criterion: str) -> None:
    """Draw the criterion against the number of clusters, with a curve for each covariance family."""
    for position, (family, rows) in enumerate(models.groupby("covariance", sort=False)):
        panel.plot(rows.clusters, rows[criterion], linewidth=1, label=str(family), **look(position))
    counts = sorted(set(models.clusters))
    step = 1 + len(counts) // (_MOST_TICKS + 1)
    panel.set(xlabel="clusters", xticks=counts[::step])


def _cut_off_poor_models(panel: "Axes", values: pd.Series) -> None:
    """Shorten the y axis if a few poor models would otherwise flatten the rest."""
    best = values.min()
    usual_gap = values.quantile(0.75) - best
    if usual_gap > 0 and values.max() > best + 3 * usual_gap:
        panel.set_ylim(best - 0.1 * usual_gap, best + 2 * usual_gap)
