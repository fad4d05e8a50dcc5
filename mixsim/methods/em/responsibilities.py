"""What follows from a fitted mixture for each point: its label, its probabilities and their entropy."""

import math

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.kernels.densities import label_by_largest, normalise
from mixsim.kernels.exponentials import LOG2_E
from mixsim.kernels.points import TILE, Points, aligned
from mixsim.methods.em.components import ComponentModel, log_densities, prepare

_NEGLIGIBLE_PROBABILITY = 1e-10


@kernel
def classify(model: ComponentModel, points: Points, theta: Floats, scores: Floats, labels: Ints) -> None:
    """Label each point with its most probable component. `scores` is working space for one tile."""
    prepare(model, theta)
    for first in range(0, points.n, TILE):
        stop = min(first + TILE, points.n)
        log_densities(model, points, first, stop, scores)
        label_by_largest(scores, labels[first:stop])


@kernel
def entropies(model: ComponentModel, points: Points, theta: Floats, scores: Floats) -> tuple[float, float]:
    """Return the entropy of the responsibilities, and the classification entropy that ICL uses.

    The second is minus the sum of the logs of each point's largest responsibility.
    """
    prepare(model, theta)
    entropy = 0.0
    classification_entropy = 0.0
    for first in range(0, points.n, TILE):
        count = min(TILE, points.n - first)
        log_densities(model, points, first, first + count, scores)
        normalise(scores, count)
        for i in range(count):
            largest_log = -np.inf
            for k in range(len(scores)):
                if scores[k, i] > _NEGLIGIBLE_PROBABILITY:
                    log_responsibility = math.log(scores[k, i])
                    entropy -= scores[k, i] * log_responsibility
                    largest_log = max(largest_log, log_responsibility)
            classification_entropy -= largest_log
    return entropy, classification_entropy


def probabilities(model: ComponentModel, points: Points, theta: Floats) -> Floats:
    """Return each component's probability for each point, as (K, n)."""
    scores = aligned(len(theta), points.n)
    prepare(model, theta)
    log_densities(model, points, 0, points.n, scores)
    return special.softmax(scores[:, : points.n] / LOG2_E, axis=0)
