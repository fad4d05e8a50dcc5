"""Measures that describe a fit without reference to the truth: likelihood, entropy and silhouette."""

import math

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.kernels.silhouette import check_size, mean_silhouettes
from mixsim.measures.base import Measure, Trial
from mixsim.methods.base import Method
from mixsim.model.new_points import posterior_probabilities
from mixsim.scenarios.base import Scenario


def relative_entropy(probabilities: Floats) -> float:
    """Return 1 - (the points' mean entropy) / log K for (K, n) probabilities, or NaN if K is 1."""
    clusters = len(probabilities)
    if clusters < 2:
        return math.nan
    mean_entropy = special.entr(probabilities).sum(axis=0).mean()
    return float(np.maximum(1 - mean_entropy / math.log(clusters), 0))


def _has_own_probabilities(method: Method) -> bool:
    """Say whether a method's probabilities, if it has any, may not be those of its fitted mixture.

    That is so for a user's method, for a model of a series in time, and for the Bayes rule.
    """
    return method.version is not None or method.uses_row_order or method.keeps_labels


def _probabilities(trial: Trial, r: int) -> Floats | None:
    """Return the (K, n) probabilities of the scored points that replicate r's fit labelled, or None."""
    fits = trial.fits
    labelled = trial.scored_labels[r] >= 0
    if _has_own_probabilities(trial.method):
        if not trial.explanations:
            return None
        probabilities = trial.explanations[r].probabilities
        if probabilities is None or probabilities.shape[1] != len(labelled):
            return probabilities
        return probabilities[:, labelled]
    if not np.isfinite(fits.log_likelihood[r]):  # the method fits no mixture
        return None
    used = np.isfinite(fits.weights[r])
    points = trial.samples.data[r][:, labelled]
    return posterior_probabilities(
        points, fits.weights[r, used], fits.means[r, used], fits.covariances[r, used], fits.df[r, used]
    )


def _entropy(trial: Trial) -> Floats:
    scores = np.full(len(trial.succeeded), np.nan)
    for r in np.flatnonzero(trial.succeeded).tolist():
        probabilities = _probabilities(trial, r)
        if probabilities is not None and probabilities.size:
            scores[r] = relative_entropy(probabilities)
    return scores


def _log_likelihood(trial: Trial) -> Floats:
    return trial.fits.log_likelihood


ENTROPY = Measure(
    _entropy,
    "relative entropy",
    better=None,
    bounds=(0, 1),
    needs_explanation=_has_own_probabilities,
    undefined_for="a fit with one cluster, or a method that gives no probabilities",
)
LOG_LIKELIHOOD = Measure(
    _log_likelihood, "log-likelihood", better=None, undefined_for="a method that gives no likelihood"
)


def _silhouette(trial: Trial) -> Floats:
    """Score each fit. A single cluster scores 0, so that a share of high scores counts it as a miss."""
    return np.nan_to_num(mean_silhouettes(trial.samples.complete, trial.scored_labels))


def _check(scenario: Scenario) -> None:
    check_size(scenario.n, scenario.population.dimension, "Use a smaller n, or remove this measure.")


SILHOUETTE = Measure(_silhouette, "mean silhouette", better="higher", check=_check, bounds=(-1, 1))
