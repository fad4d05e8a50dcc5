"""One method on one data set."""

from dataclasses import replace
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.streams import seeds
from mixsim.core.values import Settings
from mixsim.kernels.algebra import VARIANCE_FLOOR
from mixsim.methods.base import (
    Fit,
    Method,
    Problem,
    SoftFitter,
    blank_fits,
    cluster_choices,
    fit_of,
    most_clusters,
    parameters,
    reordered,
    takes_incomplete_rows,
)
from mixsim.methods.em.incomplete.gaps import mean_filled
from mixsim.methods.em.options import LOWEST_FLOOR
from mixsim.methods.scaling import scaled_if_asked
from mixsim.model.new_points import outlying_points

_LARGE = 100_000  # rows, from which EM makes fewer starts


def _variance_floor_for(points: Floats) -> float:
    """Lower the usual floor if far rows or clusters make the others' spread a tiny share of the whole."""
    if np.isnan(points).any():
        points = mean_filled(points.T).T
    sample = np.sort(points[:: max(1, len(points) // 1000)], axis=0)
    step = max(1, len(sample) // 20)
    narrowest = 1.0  # the typical width of a twentieth of the rows, in sds of the whole column
    for column, sd in zip(sample.T, points.std(axis=0), strict=True):
        widths = column[step:] - column[:-step]
        if widths.any() and sd > 0:
            narrowest = min(narrowest, np.median(widths[widths > 0]) / sd)
    if narrowest > 1e-5:
        return VARIANCE_FLOOR
    return max(float(f"{1e-6 * narrowest**2:.0e}"), LOWEST_FLOOR)


def thorough_defaults(method: str, points: Floats, given: dict[str, Any]) -> dict[str, Any]:
    """Add to the given options those of a careful search, which one data set can afford."""
    if method != "em":
        return given
    if given.get("like"):  # the other program's defaults hold, but the caller says how many clusters
        return {"clusters": None} | given
    careful = {
        "start": "varied",
        "choose": "evidence",
        "restarts": 30 if len(points) < _LARGE else 6,
        "tolerance": 1e-9,
        "max_iterations": 20_000,
        "accelerate": given.get("update", "standard") == "standard" and given.get("divisor", "n") == "n",
        "variance_floor": _variance_floor_for(points),
    }
    return careful | given


def fit_once(
    method: Method,
    options: Settings,
    points: Floats,
    clusters: int,
    seed: int,
    *,
    sort: bool = True,
    **facts: Any,
) -> Fit:
    """Fit one method to (n, p) points. `facts` are further fields of the Problem.

    With `sort`, clusters come in order of their means: by the first variable, then the next.
    """
    n, p = points.shape
    problem = Problem(clusters, p, n, is_users_data=True, **facts)
    method = scaled_if_asked(method, options)
    fitter = method.build(options, problem)
    data = np.array(points.T[None], float, order="C")
    fits = blank_fits(1, n, most_clusters(options, problem), p)
    fits = fitter(data, seeds(["fit", seed], 0, 1), fits, 0, 1) or fits
    explanation = None
    if isinstance(fitter, SoftFitter):
        explanation = fitter.explain(data[0], fits, 0)
    fit = fit_of(fits, 0, explanation)
    fit = replace(fit, rule=method.rule, uses_incomplete_rows=takes_incomplete_rows(method, options))
    if fit.df is not None:
        _, means, scale_matrices = parameters(fit)
        fit = replace(fit, outliers=outlying_points(data[0], fit.labels, means, scale_matrices))
    choices = cluster_choices(options, problem)
    if len(choices) > 1 and fit.clusters == max(choices):
        note = (
            f"the best number of clusters, {fit.clusters}, is the largest that was tried. "
            "A wider range may find a better one."
        )
        fit = replace(fit, notes=(*fit.notes, note))
    if sort:
        fit = reordered(fit, np.lexsort(parameters(fit).means.T[::-1]))
    return fit
