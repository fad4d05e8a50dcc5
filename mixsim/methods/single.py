"""One method on one data set."""

from dataclasses import replace
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.streams import seeds
from mixsim.core.values import Settings
from mixsim.methods.base import (
    Fit,
    Method,
    Problem,
    SoftFitter,
    blank_fits,
    fit_in_order,
)

_LARGE = 100_000


def thorough_defaults(method: str, n: int, given: dict[str, Any]) -> dict[str, Any]:
    """One data set can afford a more careful search than each of a study's thousands."""
    if method != "em":
        return given
    accelerate = given.get("update", "standard") == "standard" and given.get("divisor", "n") == "n"
    careful = {"restarts": 30 if n < _LARGE else 6, "tolerance": 1e-9, "max_iterations": 20_000}
    return careful | {"accelerate": accelerate} | given


def fit_once(method: Method, options: Settings, points: Floats, clusters: int, seed: int) -> Fit:
    """`points` is (n, p). Clusters come in order of their means: by the first variable, then the next."""
    n, p = points.shape
    fitter = method.build(options, Problem(clusters, p, n))
    data, fits = np.array(points.T[None], order="C"), blank_fits(1, n, clusters, p)
    fitter(data, seeds(["fit", seed], 0, 1), fits, 0, 1)
    order = np.lexsort(fits.means[0].T[::-1])
    fit = fit_in_order(fits, 0, order)
    if not isinstance(fitter, SoftFitter):
        return fit
    probabilities, extras = fitter.explain(data[0], fits)
    extras = {name: values[np.ix_(*[order] * values.ndim)] for name, values in extras.items()}
    return replace(fit, probabilities=probabilities[order].T, extras=extras)


def parameters(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """Weights, means and covariances, which every fit from `fit_once` has."""
    return np.asarray(fit.weights), np.asarray(fit.means), np.asarray(fit.covariances)
