"""One method on one data set."""

from typing import Any

import numpy as np

from mixsim.arrays import Floats
from mixsim.methods.base import FLAGS, NOT_CONVERGED, Fit, Method, Problem, SoftFitter, blank_fits
from mixsim.study.streams import seeds
from mixsim.values import Settings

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
    surplus = np.arange(clusters, fits.labels.max() + 1)
    renumbered = np.concatenate([np.argsort(order), surplus, [-1]])
    explanation = fitter.explain(data[0], fits) if isinstance(fitter, SoftFitter) else None
    extras: dict[str, Floats] = explanation.extras if explanation else {}
    return Fit(
        labels=renumbered[fits.labels[0]],
        weights=fits.weights[0, order],
        means=fits.means[0, order],
        covariances=fits.covariances[0, order],
        log_likelihood=float(fits.log_likelihood[0]) if np.isfinite(fits.log_likelihood[0]) else None,
        converged=not fits.flags[0] & NOT_CONVERGED,
        iterations=int(fits.iterations[0]),
        probabilities=explanation.probabilities[order].T if explanation else None,
        flags=tuple(name for name, bit in FLAGS.items() if fits.flags[0] & bit),
        collapsed=tuple(np.flatnonzero(fits.collapsed[0, order]).tolist()),
        extras={name: values[np.ix_(*[order] * values.ndim)] for name, values in extras.items()},
    )


def parameters(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """Weights, means and covariances, which every fit from `fit_once` has."""
    return np.asarray(fit.weights), np.asarray(fit.means), np.asarray(fit.covariances)
