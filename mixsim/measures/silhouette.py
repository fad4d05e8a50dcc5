"""The mean Euclidean silhouette under the fitted labels."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.silhouette import mean_silhouette
from mixsim.measures.base import Measure, Trial


def _silhouette(trial: Trial) -> Floats:
    """One cluster scores 0, as a lone point does, so that a share of high scores counts it as a miss."""
    return np.nan_to_num(list(map(mean_silhouette, trial.samples.data, trial.fits.labels)))


SILHOUETTE = Measure(_silhouette, "mean silhouette", better="higher")
