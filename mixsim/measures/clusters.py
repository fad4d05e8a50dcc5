"""These measures count the clusters that a method found."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.measures.base import NOT_NEGATIVE, Measure, Trial


def _found(trial: Trial) -> Floats:
    """Count the components of our own fits. For a user's method, count the clusters that have a point."""
    if trial.method.version is None:
        return np.isfinite(trial.fits.weights).sum(axis=1).astype(float)
    return np.array([np.count_nonzero(np.unique(labels) >= 0) for labels in trial.fits.labels], float)


def _right(trial: Trial) -> Floats:
    return (_found(trial) == trial.clusters).astype(float)


FOUND = Measure(_found, "number of clusters found", better=None, whole=True, bounds=NOT_NEGATIVE)
RIGHT = Measure(_right, "share with the right number of clusters", better="higher", is_share=True, whole=True)
