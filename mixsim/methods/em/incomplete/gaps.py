"""Where a sample's missing values are, in the form that the kernels read.

Neighbouring points that lack the same variables make a "run", and share most of the work. Any order of the
points gives the same fit, but `in_pattern_order` gives the longest runs.
"""

from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.kernels.points import TILE, Points


class Gaps(NamedTuple):
    """The runs of a sample of n points in p dimensions. No run crosses the end of a tile."""

    edges: Ints  # (runs + 1,), so that run j is the points edges[j]..edges[j + 1]-1
    first_runs: Ints  # (tiles + 1,), the first run of each tile
    counts: Ints  # (runs,), how many variables are missing
    variables: Ints  # (runs, p), the missing variables and then the observed ones, each in rising order
    places: Ints  # (runs,), where a run's counts² numbers begin in an array that holds its tile's
    room: int  # the length that such an array needs
    missing_cells: Floats  # (p,), how many values each variable lacks


class IncompletePoints(NamedTuple):
    """`Points` with missing values. Each is held as 0, which is the mean of the observed ones."""

    z: Floats
    n: int
    centre: Floats
    scale: Floats
    gaps: Gaps


def in_pattern_order(data: Floats) -> Ints:
    """Return the points of (p, n) data that have any value, with those that lack the same ones together."""
    missing = np.isnan(data)
    order = np.lexsort(missing)
    return order[~missing[:, order].all(axis=0)]


def mean_filled(data: Floats) -> Floats:
    """Return (p, n) data with each missing value replaced by its variable's mean. It serves for starts."""
    return np.where(np.isnan(data), np.nanmean(data, axis=1, keepdims=True), data)


def gaps_of(missing: Bools) -> Gaps:
    """Find the runs in a (p, n) array that marks the missing values."""
    n = missing.shape[1]
    begins_run = np.ones(n, bool)
    begins_run[1:] = (missing[:, 1:] != missing[:, :-1]).any(axis=0)
    begins_run[::TILE] = True
    begins = np.flatnonzero(begins_run)
    patterns = missing[:, begins].T
    counts = patterns.sum(axis=1)
    first_runs = np.searchsorted(begins, np.arange(0, n + TILE, TILE))
    before = np.cumsum(counts**2) - counts**2
    places = before - before[first_runs[begins // TILE]]
    return Gaps(
        edges=np.append(begins, n),
        first_runs=first_runs,
        counts=counts,
        variables=np.ascontiguousarray(np.argsort(~patterns, axis=1, kind="stable")),
        places=places,
        room=int((places + counts**2).max()),
        missing_cells=missing.sum(axis=1).astype(float),
    )


def with_gaps(points: Points, gaps: Gaps) -> IncompletePoints:
    """Return the mean-filled points as incomplete ones."""
    return IncompletePoints(*points, gaps)


@kernel(style="inlined")
def without_gaps(points: IncompletePoints) -> Points:
    """Return the mean-filled points, for the steps that need only their number and their units."""
    return Points(points.z, points.n, points.centre, points.scale)
