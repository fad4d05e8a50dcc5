"""The distribution of a point's missing values m given its observed values o, under each component.

With the precision matrix P, their covariance is the inverse of P[m, m], and their mean is
mean[m] - inverse(P[m, m]) P[m, o] (x[o] - mean[o]). So only a matrix as small as the gap is inverted.
A point that is completed by that mean is as far from the centre as its observed values are in their own
marginal distribution. The kernels for complete data can therefore do the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import LANES, Array, Value, first_lanes, fma, steps, variable, where
from mixsim.kernels.algebra import LOG_TWO_PI
from mixsim.kernels.exponentials import LOG2_E
from mixsim.kernels.points import TILE, padded
from mixsim.methods.em.incomplete.gaps import IncompletePoints

_LEAST_PIVOT = 1e-15  # in standardised units; anything smaller is rounding error
_RUN_LANES = LANES // 2  # most runs are short


class Tile(NamedTuple):
    """The working arrays for one tile of points. Rows are a vector longer than a tile, as runs overshoot."""

    completed: Floats  # (K + 1, p, padded), the points with each component's conditional means, and as given
    peaks: Floats  # (K, padded), each point's log2(weight * marginal density) at the component's centre
    observed: Floats  # (padded,), each point's number of observed values
    covariances: Floats  # (K, room), the conditional covariance of each run
    slopes: Floats  # (p,), of one missing variable on the others


@kernel(style="inlined")
def blank_tile(clusters: int, points: IncompletePoints) -> Tile:
    """Make the working arrays for these points."""
    p = len(points.z)
    width = padded(TILE + LANES)
    return Tile(
        np.empty((clusters + 1, p, width)),
        np.empty((clusters, width)),
        np.zeros(width),  # its padding enters the weights of t components, and must not be NaN
        np.empty((clusters, points.gaps.room)),
        np.empty(p),
    )


@kernel
def precisions_from(whitened: Floats, precisions: Floats) -> None:
    """Write the inverse of each covariance, given the mixture as `whiten` leaves it."""
    clusters, p, _ = precisions.shape
    for k in range(clusters):
        for a in range(p):
            for b in range(a + 1):
                total = 0.0
                for c in range(a, p):
                    total += whitened[k, c, a] * whitened[k, c, b]
                precisions[k, a, b] = precisions[k, b, a] = total * (2 / LOG2_E)


@kernel(style="traced")
def _copy_tile(z: Array, begin: Value, count: Value, completed: Array) -> None:
    """Give every component its own copy of the tile, and keep one more."""
    for k in steps(0, completed.shape[0]):
        for a in steps(0, z.shape[0]):
            for i in steps(0, count, LANES):
                completed[k, a, i] = z.load(a, begin + i)


@kernel(style="traced and inlined")
def _regress(
    completed: Array, k: Value, a: Value, begin: Value, end: Value, centres: Array, slopes: Array
) -> None:
    """Set variable a of the points begin..end-1 to its conditional mean under component k.

    It overshoots with the values as given, so the runs must be completed from left to right.
    """
    p = completed.shape[1]
    as_given = completed.shape[0] - 1  # reading what an earlier run has just written would be slow
    for i in steps(begin, end, _RUN_LANES):
        in_run = first_lanes(end - i, _RUN_LANES)
        mean = variable(centres[k, p, a], _RUN_LANES)
        for b in steps(0, p):
            deviation = completed.load(as_given, b, i, lanes=_RUN_LANES) - centres[k, p, b]
            mean.set(fma(deviation, slopes[b], mean))
        completed[k, a, i] = where(in_run, mean, completed.load(as_given, a, i, lanes=_RUN_LANES))


@kernel(style="traced and inlined")
def _fill_run(rows: Array, k: Value, begin: Value, end: Value, value: Value) -> None:
    """Set rows[k, begin:end] to a value. It overshoots, so the runs must be filled from left to right."""
    for i in steps(begin, end, LANES):
        rows[k, i] = variable(value)


@kernel(style="inlined")
def _invert(matrices: Floats, k: int, place: int, size: int) -> float:
    """Invert in place the matrix that is stored row by row from matrices[k, place], by Gauss-Jordan steps.

    Return log2 of the determinant that it had.
    """
    log_determinant = 0.0
    product = 1.0
    for j in range(size):
        row = place + j * size
        pivot = matrices[k, row + j]
        if not pivot > _LEAST_PIVOT:
            pivot = _LEAST_PIVOT
        product *= pivot
        if j % 4 == 3 or j == size - 1:  # logs are slow, and four pivots stay within a double's range
            log_determinant += math.log2(product)
            product = 1.0
        inverse_pivot = 1 / pivot
        matrices[k, row + j] = 1.0
        for b in range(size):
            matrices[k, row + b] *= inverse_pivot
        for a in range(size):
            if a != j:
                other = place + a * size
                multiple = matrices[k, other + j]
                matrices[k, other + j] = 0.0
                for b in range(size):
                    matrices[k, other + b] -= multiple * matrices[k, row + b]
    return log_determinant


@kernel
def complete_tile(
    points: IncompletePoints, number: int, centres: Floats, precisions: Floats, peaks: Floats, tile: Tile
) -> None:
    """Fill in `tile` for the points of the tile with this number.

    `centres` is a packed mixture, of which only the means are read. peaks[k, count] is component k's score
    at its centre for a point with `count` observed values, before the change in the determinant.
    """
    gaps = points.gaps
    variables = gaps.variables
    clusters, p, _ = precisions.shape
    completed, own_peaks, observed, covariances, slopes = tile
    first = number * TILE
    _copy_tile(points.z, first, min(TILE, points.n - first), completed)
    for run in range(gaps.first_runs[number], gaps.first_runs[number + 1]):
        begin = gaps.edges[run] - first
        end = gaps.edges[run + 1] - first
        count = gaps.counts[run]
        place = gaps.places[run]
        for i in range(begin, end):
            observed[i] = p - count
        for a in range(count):
            slopes[variables[run, a]] = 0.0
        for k in range(clusters):
            for a in range(count):
                for b in range(count):
                    covariances[k, place + a * count + b] = precisions[
                        k, variables[run, a], variables[run, b]
                    ]
            log_determinant = _invert(covariances, k, place, count)
            peak = peaks[k, p - count] + (count * LOG_TWO_PI * LOG2_E - log_determinant) / 2
            _fill_run(own_peaks, k, begin, end, peak)
            for a in range(count):
                for b in range(count, p):
                    slope = 0.0
                    for c in range(count):
                        slope -= (
                            covariances[k, place + a * count + c]
                            * precisions[k, variables[run, c], variables[run, b]]
                        )
                    slopes[variables[run, b]] = slope
                _regress(completed, k, variables[run, a], begin, end, centres, slopes)


@kernel(style="traced and inlined")
def _run_total(rows: Array, k: Value, begin: Value, end: Value) -> Value:
    """Return the sum of rows[k, begin:end]."""
    total = variable(0)
    for i in steps(begin, end, LANES):
        total.set(total + where(first_lanes(end - i), rows.load(k, i), 0))
    return total.sum()


@kernel
def add_conditional_covariances(
    points: IncompletePoints, number: int, tile: Tile, responsibilities: Floats, sizes: Floats, sums: Floats
) -> None:
    """Add to the second moments the spread that the conditional means leave out.

    Also add the responsibilities to `sizes` (K, p + 1), by each point's number of observed values.
    """
    gaps = points.gaps
    variables = gaps.variables
    covariances = tile.covariances
    p = len(points.z)
    first = number * TILE
    for run in range(gaps.first_runs[number], gaps.first_runs[number + 1]):
        count = gaps.counts[run]
        place = gaps.places[run]
        for k in range(len(sums)):
            size = _run_total(responsibilities, k, gaps.edges[run] - first, gaps.edges[run + 1] - first)
            sizes[k, p - count] += size
            for a in range(count):
                for b in range(a + 1):
                    sums[k, variables[run, a], variables[run, b]] += (
                        size * covariances[k, place + a * count + b]
                    )
