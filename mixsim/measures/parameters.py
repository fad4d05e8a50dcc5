"""The bias and root mean squared error of each parameter."""

import math
from dataclasses import replace

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.measures.base import NOT_NEGATIVE, Measure, Trial
from mixsim.scenarios.base import Scenario


def _names(scenario: Scenario) -> list[str]:
    clusters, p = range(1, scenario.population.clusters + 1), scenario.population.dimension
    means = [""] if p == 1 else [f"_{a + 1}" for a in range(p)]
    pairs = zip(*np.triu_indices(p), strict=True)
    spreads = ["_variance_{}"] if p == 1 else [f"_covariance_{{}}_{a + 1}_{b + 1}" for a, b in pairs]
    return (
        [f"_weight_{k}" for k in clusters]
        + [f"_mean_{k}{entry}" for k in clusters for entry in means]
        + [entry.format(k) for k in clusters for entry in spreads]
    )


def _errors(trial: Trial) -> Floats:
    (weights, means, covariances), truth = trial.parameters, trial.samples.scenario.mixture
    assert truth is not None
    upper = (..., *np.triu_indices(truth.dimension))
    errors = (weights - truth.weights, means - truth.means, (covariances - truth.covariances)[upper])
    return np.hstack([part.reshape(len(weights), -1) for part in errors]).T


def _root(mean: float, mcse: float) -> tuple[float, float]:
    return math.sqrt(mean), mcse / (2 * math.sqrt(mean)) if mean else mcse  # the delta method


BIAS = Measure(_errors, "bias", better=None, parts=_names, saved_as="error", needs_truth=True)
RMSE = replace(
    BIAS,
    title="root mean squared error",
    better="lower",
    averaged=np.square,
    finish=_root,
    bounds=NOT_NEGATIVE,
)
