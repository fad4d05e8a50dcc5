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
    reordered,
)
from mixsim.methods.em.options import LOWEST_FLOOR

_LARGE = 100_000


def _floor_for(points: Floats) -> float:
    """Lower than usual if far rows or clusters make the others' spread a tiny share of the whole."""
    some = np.sort(points[:: max(1, len(points) // 1000)], axis=0)
    step = max(1, len(some) // 20)
    gaps = [np.median(column[column > 0]) for column in (some[step:] - some[:-step]).T if column.any()]
    sds = [sd for sd, column in zip(points.std(axis=0), some.T, strict=True) if np.ptp(column)]
    narrowest = min((gap / sd for gap, sd in zip(gaps, sds, strict=True) if sd), default=1.0)
    return VARIANCE_FLOOR if narrowest > 1e-5 else max(float(f"{1e-6 * narrowest**2:.0e}"), LOWEST_FLOOR)


def thorough_defaults(method: str, points: Floats, given: dict[str, Any]) -> dict[str, Any]:
    """One data set can afford a more careful search than each of a study's thousands."""
    if method != "em":
        return given
    careful = {
        "start": "varied",
        "choose": "evidence",
        "restarts": 30 if len(points) < _LARGE else 6,
        "tolerance": 1e-9,
        "max_iterations": 20_000,
        "accelerate": given.get("update", "standard") == "standard" and given.get("divisor", "n") == "n",
        "variance_floor": _floor_for(points),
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
    problem = Problem(clusters, p, n, alone=True, **facts)
    fitter = method.build(options, problem)
    data = np.array(points.T[None], float, order="C")
    fits = blank_fits(1, n, most_clusters(options, problem), p)
    fits = fitter(data, seeds(["fit", seed], 0, 1), fits, 0, 1) or fits
    fit = fit_of(fits, 0, fitter.explain(data[0], fits, 0) if isinstance(fitter, SoftFitter) else None)
    choices = cluster_choices(options, problem)
    if len(choices) > 1 and fit.clusters == max(choices):
        note = (
            f"the best number of clusters, {fit.clusters}, is the largest that was tried. "
            "A wider range may find a better one."
        )
        fit = replace(fit, notes=(*fit.notes, note))
    if sort:
        fit = reordered(fit, np.lexsort(parameters(fit)[1].T[::-1]))
    return fit


def parameters(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """Weights, means and covariances, which every fit from `fit_once` has."""
    return np.asarray(fit.weights), np.asarray(fit.means), np.asarray(fit.covariances)
