"""Run k-means from one set of centres, or keep the best run from several random sets."""

from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.kernels.points import Points
from mixsim.methods.kmeans.hartigan import hartigan
from mixsim.methods.kmeans.lloyd import CLEARLY_BELOW, candidates_for, lloyd, random_centres, seed_centres


class KMeansSettings(NamedTuple):
    """These are the options of k-means in a form that a kernel can read."""

    clusters: int
    restarts: int
    max_iterations: int
    cores: int
    from_random_rows: bool = False  # otherwise k-means++ chooses the first centres
    by_hartigan: bool = False  # otherwise by Lloyd's iteration


@kernel
def run_kmeans(
    points: Points, centres: Floats, settings: KMeansSettings, labels: Ints
) -> tuple[float, int, bool]:
    """Improve `centres`, and fill in `labels`. Return (within sum of squares, iterations, converged)."""
    if settings.by_hartigan:
        return hartigan(points, centres, settings.max_iterations, labels)
    return lloyd(points, centres, settings.max_iterations, settings.cores, labels)


@kernel
def best_of_starts(points: Points, settings: KMeansSettings, rng: Ints, best: Ints) -> tuple[int, bool]:
    """Run k-means from several random starts, and put the best run's labels in `best`.

    Return that run's number of iterations, and whether it converged.
    """
    centres = np.empty((settings.clusters, points.z.shape[0]))
    labels = np.empty(points.n, np.int16)
    least_sum_of_squares = np.inf
    best_iterations = 0
    best_converged = False
    for _ in range(settings.restarts):
        if settings.from_random_rows:
            random_centres(points, rng, centres)
        else:
            seed_centres(points, candidates_for(settings.clusters), rng, centres)
        sum_of_squares, iterations, converged = run_kmeans(points, centres, settings, labels)
        if sum_of_squares < least_sum_of_squares * CLEARLY_BELOW:
            least_sum_of_squares = sum_of_squares
            best_iterations = iterations
            best_converged = converged
            for i in range(points.n):
                best[i] = labels[i]
    return best_iterations, best_converged
