"""Lloyd's iteration and k-means++ seeding, for k-means itself and for other methods' starts."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import dot, sum_about


@kernel
def _squared_distances(x: Floats, centre: Floats, out: Floats) -> None:
    out.fill(0.0)
    for a in range(x.shape[0]):
        row, middle = x[a], centre[a]
        for i in range(out.size):
            out[i] += (row[i] - middle) * (row[i] - middle)


@kernel
def seed_centres(x: Floats, centres: Floats) -> None:
    """k-means++: each centre is a point drawn in proportion to its squared distance from the others."""
    p, n = x.shape
    nearest, distances = np.empty(n), np.empty(n)
    nearest.fill(1.0)
    for k in range(centres.shape[0]):
        remaining = np.random.random() * sum_about(nearest, 0.0)
        chosen = 0
        while chosen < n - 1 and remaining >= nearest[chosen]:
            remaining -= nearest[chosen]
            chosen += 1
        for a in range(p):
            centres[k, a] = x[a, chosen]
        _squared_distances(x, centres[k], distances)
        for i in range(n):
            nearest[i] = distances[i] if k == 0 else min(nearest[i], distances[i])


@kernel
def lloyd(x: Floats, centres: Floats, max_iterations: int, labels: Ints) -> tuple[float, int, bool]:
    """Move `centres` until none moves. Returns (within sum of squares, iterations, converged).

    A centre that wins no point stays where it is.
    """
    p, n = x.shape
    nearest, work = np.empty(n), np.empty(n)
    iterations, moved = 0, True
    while moved and iterations < max_iterations:
        iterations += 1
        labels.fill(0)
        _squared_distances(x, centres[0], nearest)
        for k in range(1, centres.shape[0]):
            _squared_distances(x, centres[k], work)
            for i in range(n):
                labels[i] = k if work[i] < nearest[i] else labels[i]
                nearest[i] = min(nearest[i], work[i])
        moved = False
        for k in range(centres.shape[0]):
            for i in range(n):
                work[i] = 1.0 if labels[i] == k else 0.0
            size = sum_about(work, 0.0)
            for a in range(p if size > 0 else 0):
                mean = dot(work, x[a]) / size
                moved |= mean != centres[k, a]
                centres[k, a] = mean
    return sum_about(nearest, 0.0), iterations, not moved
