"""This measure is the mean Euclidean silhouette under the fitted labels."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.silhouette import check_size, mean_silhouettes
from mixsim.measures.base import Measure, Trial
from mixsim.scenarios.base import Scenario


def _silhouette(trial: Trial) -> Floats:
    """Score each fit. A single cluster scores 0, so that a share of high scores counts it as a miss."""
    return np.nan_to_num(mean_silhouettes(trial.samples.complete, trial.scored_labels))


def _check(scenario: Scenario) -> None:
    check_size(scenario.n, scenario.population.dimension, "Use a smaller n, or remove this measure.")


SILHOUETTE = Measure(_silhouette, "mean silhouette", better="higher", check=_check, bounds=(-1, 1))
