"""These measures give the bias and the root mean squared error of each parameter."""

import math
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.measures.base import NOT_NEGATIVE, Measure, Trial
from mixsim.scenarios.base import Scenario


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
