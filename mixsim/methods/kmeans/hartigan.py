"""Hartigan's (1975) k-means, which moves one point at a time. R's `kmeans` uses a form of it.

A point moves if that lowers the sum of squares once both clusters' means have followed. So it can improve a
partition that Lloyd's iteration would leave alone, most of all where clusters are small.
"""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.kernels.points import Points, fill
from mixsim.methods.kmeans.lloyd import CLEARLY_BELOW, lloyd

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
