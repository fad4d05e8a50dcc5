"""Measures of how far the estimated parameters are from the true ones.

Yuen's Norms adds the Euclidean norms of the means' errors to the spectral norms of the covariances'.
"""

import math
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.algebra import principal_axes
from mixsim.measures.base import NOT_NEGATIVE, Measure, Trial
from mixsim.scenarios.base import Scenario

USUAL_DIVISOR = "n-1"
_TAKEN_FROM_SIZE = {USUAL_DIVISOR: 1.0, "n-1/2": 0.5, "n": 0.0}  # by the value of `truth_divisor`


def _names(scenario: Scenario) -> list[str]:
    """Return each parameter's suffix, in the order of `_errors`. Clusters and variables count from 1."""
    clusters = range(1, scenario.population.clusters + 1)
    variables = range(1, scenario.population.dimension + 1)
    weights = [f"_weight_{k}" for k in clusters]
    means = []
    covariances = []
    for k in clusters:
        if len(variables) == 1:
            means.append(f"_mean_{k}")
            covariances.append(f"_variance_{k}")
        else:
            means += [f"_mean_{k}_{a}" for a in variables]
            covariances += [
                f"_covariance_{k}_{a}_{b}" for a, b in combinations_with_replacement(variables, 2)
            ]
    return weights + means + covariances


def _errors(trial: Trial) -> Floats:
    """Return each estimate minus its true value: (parameters, R). A covariance gives its upper triangle."""
    fitted = trial.parameters
    truth = trial.samples.truth
    assert truth is not None
    rows, columns = np.triu_indices(truth.means.shape[2])
    errors = [
        fitted.weights - truth.weights,
        fitted.means - truth.means,
        (fitted.covariances - truth.covariances)[..., rows, columns],
    ]
    return np.hstack([part.reshape(len(fitted.weights), -1) for part in errors]).T


def _root(mean: float, mcse: float) -> tuple[float, float]:
    """Return the root of a mean square, and the root's standard error by the delta method."""
    root = math.sqrt(mean)
    if mean == 0:
        return root, mcse
    return root, mcse / (2 * root)


BIAS = Measure(_errors, "bias", better=None, is_signed=True, parts=_names, saved_as="error", needs_truth=True)
RMSE = replace(
    BIAS,
    title="root mean squared error",
    better="lower",
    is_signed=False,
    averaged=np.square,
    finish=_root,
    bounds=NOT_NEGATIVE,
)


@kernel
def _spectral_norms(matrices: Floats, norms: Floats) -> None:
    """Write the largest absolute eigenvalue of each symmetric matrix into `norms`."""
    p = matrices.shape[1]
    axes = np.empty((p, p))
    values = np.empty(p)
    for j in range(len(matrices)):
        principal_axes(matrices[j], False, axes, values)
        norms[j] = max(abs(values[0]), abs(values[p - 1]))


def _norms(trial: Trial, truth_divisor: str = USUAL_DIVISOR) -> Floats:
    """Sum the norms over the clusters. The errors are from each true cluster's own sample moments."""
    fitted = trial.parameters
    true = trial.samples.own_moments
    sizes = np.maximum(true.sizes, 2)
    rescaling = (sizes - 1) / (sizes - _TAKEN_FROM_SIZE[truth_divisor])
    rescaling[true.sizes < 2] = 1.0  # these clusters have the population's covariance
    covariance_errors = fitted.covariances - rescaling[:, :, None, None] * true.covariances
    known = np.asarray(np.isfinite(covariance_errors).all(axis=(2, 3)))
    p = covariance_errors.shape[2]
    matrices = np.where(known[:, :, None, None], covariance_errors, 0.0).reshape(-1, p, p)
    spectral = np.abs(matrices[:, 0, 0])  # this is already the norm if there is one variable
    if p > 1:
        _spectral_norms(matrices, spectral)
    euclidean = np.sqrt(np.square(fitted.means - true.means).sum(axis=2))
    return np.where(known, euclidean + spectral.reshape(known.shape), np.nan).sum(axis=1)


NORMS = Measure(_norms, "Norms", bounds=NOT_NEGATIVE)
USUAL_NORMS = replace(NORMS, title="Norms with the usual divisor", saved_as="norms")


def norms_with(truth_divisor: str) -> Measure:
    """Return Norms for true covariances that have this divisor, where n is the cluster's size."""
    if truth_divisor == USUAL_DIVISOR:
        return NORMS

    def score(trial: Trial) -> Floats:
        return _norms(trial, truth_divisor)

    return replace(NORMS, score=score, saved_as=f"norms over {truth_divisor}")
