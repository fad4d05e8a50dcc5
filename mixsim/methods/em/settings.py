"""The settings and working arrays of the EM loop, in the form that compiled code reads."""

from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.parameters import packed_shape
from mixsim.kernels.points import TILE, aligned

# A collapsed start goes on just long enough for the other components to settle around it.
COLLAPSED_ITERATIONS = 100


class EmSettings(NamedTuple):
    """When the loop stops, and whether it is accelerated."""

    tolerance: float
    max_iterations: int
    accelerate: bool = False
    stop_on_likelihood: bool = False  # and not on the change in the parameters
    stop_after_collapse: bool = True  # stop once COLLAPSED_ITERATIONS steps have had a collapsed component

    def loosened(self, gain: float, max_iterations: int) -> "EmSettings":
        """Return settings that stop sooner: when the log-likelihood gains less than `gain` a point."""
        limit = min(self.max_iterations, max_iterations)
        return self._replace(stop_on_likelihood=True, tolerance=gain, max_iterations=limit)


class Workspace(NamedTuple):
    """The arrays that the loop writes to, made once for many runs."""

    scores: Floats  # (K, padded TILE), log2(weight * density) of the points in hand
    mixtures: Floats  # four packed mixtures: SQUAREM uses all, and plain EM the first


def workspace_for(clusters: int, p: int) -> Workspace:
    """Make the working arrays for K components in p dimensions."""
    return Workspace(aligned(clusters, TILE), np.zeros((4, *packed_shape(clusters, p))))
