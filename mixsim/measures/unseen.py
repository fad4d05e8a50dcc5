"""The misclassification of as many fresh points, by the fitted rule and the first sample's matching."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.measures.base import Measure, Trial
from mixsim.methods.base import ERROR
from mixsim.model.new_points import log_scores


def _labels(trial: Trial, r: int, data: Floats) -> Ints:
    fits, truth = trial.fits, trial.samples.scenario.mixture
    if trial.method.keeps_labels and truth:  # its components need not be normal
        return truth.log_joint(data).argmax(axis=0)
    used = np.isfinite(fits.weights[r])
    return log_scores(
        data, fits.weights[r, used], fits.means[r, used], fits.covariances[r, used], trial.method.rule
    ).argmax(axis=0)


def _test_error(trial: Trial) -> Floats:
    (data, truth), errors = trial.samples.unseen, np.full(len(trial.seconds), np.nan)
    for r in np.flatnonzero(
        (trial.fits.flags & ERROR == 0) & (np.nansum(trial.fits.weights, axis=1) > 0)
    ).tolist():
        errors[r] = np.mean(_labels(trial, r, data[r]) != trial.matching[r, truth[r]])
    return errors


TEST_ERROR = Measure(_test_error, "misclassification of fresh points", counts_points=True, bounds=(0, 1))
