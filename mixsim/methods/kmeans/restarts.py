"""Run k-means from one set of centres, or keep the best run from several random sets.

A run is Lloyd's iteration (lloyd.py) or Hartigan's (1975), of which R's `kmeans` uses a form. That moves
a point if that lowers the sum of squares once both clusters' means have followed. So it can improve a
partition that Lloyd's iteration would leave alone, most of all where clusters are small.
"""

from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.kernels.points import Points, fill
from mixsim.methods.kmeans.lloyd import CLEARLY_BELOW, candidates_for, lloyd, random_centres, seed_centres

_ROUNDING = 1e-24  # a point this near its mean stays, or equal points would trade places for ever


@kernel(style="inlined")
def _squared_distance(z: Floats, i: int, centres: Floats, k: int) -> float:
    total = 0.0
    for a in range(len(z)):
        total += (z[a, i] - centres[k, a]) ** 2
    return total


@kernel
def _sweep(points: Points, centres: Floats, sizes: Floats, labels: Ints) -> bool:
    """Offer each point in turn its best cluster, and return whether any point moved."""
    z = points.z
    moved = False
    for i in range(points.n):
        old = labels[i]
        if sizes[old] == 1 or _squared_distance(z, i, centres, old) < _ROUNDING:
            continue
        new = old
        # What the point adds to the sum of squares where it is, and then in the best cluster so far.
        lowest = CLEARLY_BELOW * _squared_distance(z, i, centres, old) * sizes[old] / (sizes[old] - 1)
        for k in range(len(centres)):
            cost = _squared_distance(z, i, centres, k) * sizes[k] / (sizes[k] + 1)
            if k != old and cost < lowest:
                new = k
                lowest = cost
        if new != old:
            sizes[old] -= 1
            sizes[new] += 1
            for a in range(len(z)):
                centres[old, a] -= (z[a, i] - centres[old, a]) / sizes[old]
                centres[new, a] += (z[a, i] - centres[new, a]) / sizes[new]
            labels[i] = new
            moved = True
    return moved


@kernel
def hartigan(points: Points, centres: Floats, limit: int, labels: Ints) -> tuple[float, int, bool]:
    """Give each point its nearest centre, and then move points until none gains, or for `limit` sweeps.

    Return (within sum of squares, sweeps, converged).
    """
    one_iteration = cores = 1
    lloyd(points, centres, one_iteration, cores, labels)
    sizes = np.empty(len(centres))
    fill(sizes, 0.0)
    for i in range(points.n):
        sizes[labels[i]] += 1
    sweeps = 0
    moved = True
    while moved and sweeps < limit:
        sweeps += 1
        moved = _sweep(points, centres, sizes, labels)
    sum_of_squares = 0.0
    for i in range(points.n):
        sum_of_squares += _squared_distance(points.z, i, centres, labels[i])
    return sum_of_squares, sweeps, not moved


class KMeansSettings(NamedTuple):
    """The options of k-means in a form that a kernel can read."""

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
