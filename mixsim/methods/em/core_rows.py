"""Find the rows that lie where the data are dense, so that outliers cannot spoil the starts for t tails."""

import numpy as np

from mixsim.core.arrays import Floats, Ints

_MOST_REFERENCE_ROWS = 400  # a larger sample's density is judged from this many of its rows
_ROWS_PER_NEIGHBOUR = 50
_FEWEST_NEIGHBOURS = 3
_ROWS_AT_ONCE = 2048
_SHARE_KEPT = 0.75


def _robustly_scaled(data: Floats) -> Floats:
    """Centre each variable of (p, n) data on its median, and divide by the width of its middle 80%."""
    low, middle, high = np.quantile(data, [0.1, 0.5, 0.9], axis=1, keepdims=True)
    widths = np.where(high > low, high - low, np.ptp(data, axis=1, keepdims=True))
    return np.asarray((data - middle) / np.where(widths > 0, widths, 1))


def core_rows(data: Floats) -> Ints:
    """Return, in rising order, the three quarters of the (p, n) points that have the nearest neighbours."""
    from scipy.spatial.distance import cdist  # slow to import, and most runs do not need it

    n = data.shape[1]
    points = np.clip(_robustly_scaled(data).T, -1e100, 1e100)
    reference = points[np.linspace(0, n - 1, min(n, _MOST_REFERENCE_ROWS)).astype(int)]
    rank = min(max(_FEWEST_NEIGHBOURS, len(reference) // _ROWS_PER_NEIGHBOUR), len(reference) - 1)
    squared_distances = np.empty(n)
    for first in range(0, n, _ROWS_AT_ONCE):
        block = points[first : first + _ROWS_AT_ONCE]
        to_each = cdist(block, reference, "sqeuclidean")
        squared_distances[first : first + _ROWS_AT_ONCE] = np.partition(to_each, rank, axis=1)[:, rank]
    nearest_first = np.argsort(squared_distances, kind="stable")
    return np.sort(nearest_first[: int(np.ceil(_SHARE_KEPT * n))])
