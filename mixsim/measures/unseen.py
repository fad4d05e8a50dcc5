"""This measure classifies n fresh points by the fitted rule, and keeps the first sample's matching."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.measures.base import Measure, Trial
from mixsim.model.new_points import log_scores


def _classify(trial: Trial, r: int, data: Floats) -> Ints:
    """Return the labels that replicate r's fit gives to new data (p, n)."""
    fits = trial.fits
    mixtures = trial.samples.mixtures
    if trial.method.keeps_labels and mixtures:  # the Bayes rule, whose components need not be normal
        return mixtures[r].log_joint(data).argmax(axis=0)
    used = np.isfinite(fits.weights[r])
    scores = log_scores(
        data,
        fits.weights[r, used],
        fits.means[r, used],
        fits.covariances[r, used],
        trial.method.rule,
        fits.df[r, used],
    )
    return scores.argmax(axis=0)


def _test_error(trial: Trial) -> Floats:
    data, true_labels = trial.samples.unseen
    errors = np.full(len(data), np.nan)
    has_components = np.nansum(trial.fits.weights, axis=1) > 0
    for r in np.flatnonzero(trial.succeeded & has_components).tolist():
        right_labels = trial.matching[r, true_labels[r]]
        errors[r] = np.mean(_classify(trial, r, data[r]) != right_labels)
    return errors


TEST_ERROR = Measure(_test_error, "misclassification of fresh points", counts_points=True, bounds=(0, 1))
