"""One method on one data set."""

from dataclasses import replace
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.streams import seeds
from mixsim.core.values import Settings
from mixsim.kernels.algebra import VARIANCE_FLOOR
from mixsim.methods.base import Fit, Method, Problem, SoftFitter, blank_fits, fit_in_order, most_clusters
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
    method: Method, options: Settings, points: Floats, clusters: int, seed: int, **facts: Any
) -> Fit:
    """`points` is (n, p), and `facts` are further fields of the Problem.

    Clusters come in order of their means: by the first variable, then the next.
    """
    n, p = points.shape
    problem = Problem(clusters, p, n, alone=True, **facts)
    fitter = method.build(options, problem)
    data, fits = (
        np.array(points.T[None], float, order="C"),
        blank_fits(1, n, most_clusters(options, problem), p),
    )
    fitter(data, seeds(["fit", seed], 0, 1), fits, 0, 1)
    order = np.lexsort(fits.means[0, np.isfinite(fits.weights[0])].T[::-1])
    fit = fit_in_order(fits, 0, order)
    if not isinstance(fitter, SoftFitter):
        return fit
    probabilities, extras, details = fitter.explain(data[0], fits)
    extras = {name: values[np.ix_(*[order] * values.ndim)] for name, values in extras.items()}
    return replace(fit, probabilities=probabilities[order].T, extras=extras, **details)


def parameters(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """Weights, means and covariances, which every fit from `fit_once` has."""
    return np.asarray(fit.weights), np.asarray(fit.means), np.asarray(fit.covariances)
