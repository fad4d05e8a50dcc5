"""The settings and working arrays of the EM loop, in the form that compiled code reads."""

from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.parameters import packed_shape
from mixsim.kernels.points import TILE, aligned

# A collapsed start goes on just long enough for the other components to settle around it.
COLLAPSED_ITERATIONS = 100
# What the tolerance bounds: the change in the parameters, the gain in log-likelihood a point, or that gain
# as a share of the log-likelihood.
ON_PARAMETERS, ON_LIKELIHOOD, ON_RELATIVE_GAIN = range(3)


class EmSettings(NamedTuple):
    """When the loop stops, and whether it is accelerated."""

    tolerance: float
    max_iterations: int
    accelerate: bool = False
    stop: int = ON_PARAMETERS
    most_collapsed: int = COLLAPSED_ITERATIONS  # stop once this many steps have had a collapsed component

    def loosened(self, gain: float, max_iterations: int) -> "EmSettings":
        """Return settings that stop sooner: when the log-likelihood gains less than `gain` a point."""
        limit = min(self.max_iterations, max_iterations)
        return self._replace(stop=ON_LIKELIHOOD, tolerance=gain, max_iterations=limit)

    def abandoning(self) -> "EmSettings":
        """Return settings that give up on a start at its first collapse, unless the floor is a constraint."""
        if self.most_collapsed > COLLAPSED_ITERATIONS:
            return self
        return self._replace(most_collapsed=1)


class Workspace(NamedTuple):
    """The arrays that the loop writes to, made once for many runs."""

    scores: Floats  # (K, padded TILE), log2(weight * density) of the points in hand
    mixtures: Floats  # four packed mixtures: SQUAREM uses all, and plain EM the first


def workspace_for(clusters: int, p: int) -> Workspace:
    """Make the working arrays for K components in p dimensions."""
    return Workspace(aligned(clusters, TILE), np.zeros((4, *packed_shape(clusters, p))))
