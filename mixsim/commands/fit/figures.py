"""The figures of `fit`, from its labels and its record."""

from typing import Any

import numpy as np
import pandas as pd

from mixsim.core.arrays import Floats, Ints
from mixsim.model.new_points import log_scores
from mixsim.outputs.drawing import Drawing, colour, draw_clusters, drawing, histogram_edges, label, look

_MOST_PAIRED = 5
_REACH = 2.448  # the sds of an ellipse that holds 95% of a normal cluster


def stored_mixture(record: dict[str, Any]) -> tuple[Floats, Floats, Floats]:
    return (
        np.array(record["weights"], float),
        np.array(record["means"], float),
        np.array(record["covariances"], float),
    )


def methods_figure(
    data: Floats, names: list[str], labels: dict[str, Ints], methods: dict[str, Any]
) -> Drawing:
    with drawing(
        "The clusters that each method found.",
        len(labels),
        columns=2 if len(labels) == 4 else 3,
        size=(3.6, 3),
        sharey=True,
    ) as result:
        for panel, (name, own) in zip(result.panels, labels.items(), strict=True):
            draw_clusters(panel, data, own, names)
            panel.set_title(label(name))
            if (
                len(names) == 1
                and methods[name]["log_likelihood"] is not None
                and not methods[name]["collapsed_components"]
            ):
                edges = histogram_edges(data[0])
                x = np.linspace(edges[0], edges[-1], 300)
                density = np.exp(log_scores(x[None], *stored_mixture(methods[name]))).sum(axis=0)
                panel.plot(
                    x,
                    density * data.shape[1] * (edges[1] - edges[0]),
                    "k",
                    linewidth=1,
                    label="fitted density",
                )
        if len(names) > 2:
            result.figure.suptitle(f"The first 2 of {len(names)} variables", fontsize=10)
        result.legend_below()
    return result


def pairs_figure(data: Floats, names: list[str], labels: Ints, name: str, method: dict[str, Any]) -> Drawing:
    """Of many variables, those in which the clusters' means differ most."""
    weights, means, covariances = stored_mixture(method)
    between = weights @ np.square(means - weights @ means) / np.maximum(data.var(axis=1), 1e-300)
    shown = np.sort(np.argsort(-between, kind="stable")[:_MOST_PAIRED]).tolist()
    side, angles = len(shown) - 1, np.linspace(0, 2 * np.pi, 80)
    which = (
        f"The {len(shown)} of {len(names)} variables that part the clusters most"
        if len(shown) < len(names)
        else "Each pair of variables"
    )
    caption = f"{which}, by {label(name)}, with ellipses that would hold 95% of each normal cluster."
    size = (2.3, 2.1) if side > 2 else (3.2, 2.9) if side == 2 else (6, 4.4)
    with drawing(caption, side * side, columns=side, size=size, sharex="col", sharey="row") as result:
        for place, panel in enumerate(result.panels):
            row, column = divmod(place, side)
            if column > row:
                panel.set_visible(False)
                continue
            pair = [shown[column], shown[row + 1]]
            draw_clusters(panel, data[pair], labels, [label(names[a], 24) for a in pair])
            for k in np.flatnonzero(weights).tolist():
                values, axes = np.linalg.eigh(covariances[k][np.ix_(pair, pair)])
                rim = axes * np.sqrt(np.maximum(values, 0)) @ np.array([np.cos(angles), np.sin(angles)])
                panel.plot(
                    *(means[k, pair, None] + _REACH * rim),
                    color=colour(k),
                    linestyle=look(k)["linestyle"],
                    linewidth=1.2,
                )
            panel.label_outer()
        result.legend_below()
    return result


def models_figure(models: pd.DataFrame, criterion: str) -> Drawing:
    chosen = models[models.chosen].iloc[0]
    caption = (
        f"{criterion.upper()} of each model. Lower is better, and a gap is a model that could not be fitted."
    )
    with drawing(caption, size=(7.5, 4.4)) as result:
        panel = result.panels[0]
        if models.clusters.nunique() == 1:
            panel.plot(models.covariance, models[criterion], "o", color=colour(0))
        for k, (family, rows) in enumerate(
            models.groupby("covariance", sort=False) if models.clusters.nunique() > 1 else ()
        ):
            panel.plot(rows.clusters, rows[criterion], linewidth=1, label=str(family), **look(k))
            panel.set(
                xlabel="clusters", xticks=sorted(set(models.clusters))[:: 1 + models.clusters.nunique() // 21]
            )
        at = chosen.clusters if models.clusters.nunique() > 1 else chosen.covariance
        panel.plot(
            [at], [chosen[criterion]], "o", markersize=13, markerfacecolor="none", color="k", label="chosen"
        )
        best, usual = models[criterion].min(), models[criterion].quantile(0.75)
        if (
            models[criterion].max() > best + 3 * (usual - best) > best
        ):  # a few poor models would flatten the rest
            panel.set_ylim(best - 0.1 * (usual - best), best + 2 * (usual - best))
        panel.set_ylabel(f"{criterion.upper()} (lower is better)")
        result.legend_below(8)
    return result
