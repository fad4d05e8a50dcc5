"""Find the rows that lie where the data are dense, so that outliers cannot spoil the starts for t tails."""

import math

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import LANES, Array, Value, fma, larger, smaller, steps, variable
from mixsim.kernels.points import aligned

_MOST_REFERENCE_ROWS = 256  # a larger sample's density is judged from this many of its rows
_NEIGHBOURS = 5
_SHARE_KEPT = 0.75


def _robustly_scaled(data: Floats) -> Floats:
    """Centre each variable of (p, n) data on its median, and divide by the width of its middle 80%."""
    low, middle, high = np.quantile(data, [0.1, 0.5, 0.9], axis=1, keepdims=True)
    widths = np.where(high > low, high - low, np.ptp(data, axis=1, keepdims=True))
    return np.asarray((data - middle) / np.where(widths > 0, widths, 1))


@kernel(style="traced")
def _distances_to_neighbours(z: Array, n: Value, reference: Array, out: Array) -> None:
    """Write each point's squared distance to the `_NEIGHBOURS`-th nearest of the (m, p) reference rows."""
    for i in steps(0, n, LANES):
        nearest = [variable(math.inf) for _ in range(_NEIGHBOURS)]  # kept in rising order
        for j in steps(0, reference.shape[0]):
            total = variable(0)
            for a in steps(0, z.shape[0]):
                difference = z.load(a, i) - reference[j, a]
                total.set(fma(difference, difference, total))
            distance = total
            for kept in nearest:
                further = larger(distance, kept)
                kept.set(smaller(distance, kept))
                distance = further
        out[i] = nearest[-1]


def core_rows(data: Floats) -> Ints:
    """Return, in rising order, the three quarters of the (p, n) points that have the nearest neighbours."""
    p, n = data.shape
    z = aligned(p, n)
    z[:, :n] = np.clip(_robustly_scaled(data), -1e100, 1e100)
    reference = z.T[np.linspace(0, n - 1, min(n, _MOST_REFERENCE_ROWS)).astype(int)]
    squared_distances = np.empty(z.shape[1])
    _distances_to_neighbours(z, n, np.ascontiguousarray(reference), squared_distances)
    nearest_first = np.argsort(squared_distances[:n], kind="stable")
    return np.sort(nearest_first[: math.ceil(_SHARE_KEPT * n)])
