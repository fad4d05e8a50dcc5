"""Densities without mixing weights, for the methods that have none or have a Markov chain instead."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.algebra import VARIANCE_FLOOR, whiten
from mixsim.kernels.parameters import unpacked


@kernel
def whiten_unweighted(theta: Floats, whitened: Floats) -> int:
    """Whiten a mixture as if every weight were 1. Return a bit for each component that is singular."""
    weights = unpacked(theta).weights
    own_weights = np.empty(len(theta))
    for k in range(len(theta)):
        own_weights[k] = weights[k]
        weights[k] = 1.0
    singular = whiten(theta, VARIANCE_FLOOR, False, whitened)
    for k in range(len(theta)):
        weights[k] = own_weights[k]
    return singular
