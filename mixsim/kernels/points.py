"""Data as kernels hold them: standardised, and transposed so that each variable is a row of the array.

A "column" still means a variable, as in the user's table. A "vector" is the LANES numbers that the processor
handles at once (see tracing.py), and each row is padded with zeros to a whole number of vectors.
"""

import math
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import LANES, Array, Value, fma, scalar_variable, steps, variable

TILE = 256  # points that pass through every stage together, while they are in the processor's cache
_BYTES_PER_NUMBER = 8


class Points(NamedTuple):
    """A standardised sample. In their own units, the data are centre + scale * z."""

    z: Floats  # (p, padded n)
    n: int
    centre: Floats  # (p,)
    scale: Floats  # (p,)


@kernel(style="inlined")
def padded(n: int) -> int:
    """Round n up to an odd number of vectors, so that rows do not compete for one place in the cache."""
    vectors = (n + LANES - 1) // LANES
    return (vectors | 1) * LANES


def aligned(rows: int, n: int) -> Floats:
    """Return zeros of the shape (rows, padded(n)), placed in memory so that vectors load quickly."""
    size = rows * padded(n)
    memory = np.zeros(size + LANES)
    # Skip to the first address that is a multiple of a vector's size, so no vector spans two cache lines.
    first_aligned = -memory.ctypes.data // _BYTES_PER_NUMBER % LANES
    return memory[first_aligned : first_aligned + size].reshape(rows, -1)


def blank_points(p: int, n: int) -> Points:
    """Make room for n points in p dimensions."""
    return Points(aligned(p, n), n, np.zeros(p), np.ones(p))


def standardised(x: Floats, each_column: bool) -> Points:
    """Return (p, n) data as new `Points`. See `standardise`."""
    points = blank_points(*x.shape)
    standardise(np.ascontiguousarray(x), each_column, points)
    return points


@kernel(style="traced")
def sums_about(values: Array, n: Value, centre: Value) -> tuple[Value, Value]:
    """Sum the first n values' signed deviations from the centre, and the squares of those deviations."""
    lane_totals = variable()
    lane_squares = variable()
    in_whole_vectors = n - n % LANES
    for i in steps(0, in_whole_vectors, LANES):
        gap = values.load(i) - centre
        lane_totals.set(lane_totals + gap)
        lane_squares.set(fma(gap, gap, lane_squares))
    total = scalar_variable(lane_totals.sum())
    squares = scalar_variable(lane_squares.sum())
    for i in steps(in_whole_vectors, n):
        gap = values[i] - centre
        total.set(total + gap)
        squares.set(fma(gap, gap, squares))
    return total, squares


@kernel(style="traced")
def dot(left: Array, right: Array) -> Value:
    """Return the inner product over the length of `left`."""
    lane_totals = variable()
    n = left.shape[0]
    for i in steps(0, n - n % LANES, LANES):
        lane_totals.set(fma(left.load(i), right.load(i), lane_totals))
    total = scalar_variable(lane_totals.sum())
    for i in steps(n - n % LANES, n):
        total.set(fma(left[i], right[i], total))
    return total


@kernel(style="traced")
def _shift_and_scale(values: Array, n: Value, shift: Value, factor: Value, out: Array) -> None:
    for i in steps(0, n - n % LANES, LANES):
        out[i] = (values.load(i) - shift) * factor
    for i in steps(n - n % LANES, n):
        out[i] = (values[i] - shift) * factor


@kernel
def standardise(x: Floats, each_column: bool, points: Points) -> None:
    """Write (p, n) data to `points` with mean 0 and variance 1.

    With `each_column`, every variable gets variance 1. Otherwise all are divided by one number, so that their
    variances average 1. Methods work on the result, so shifting the data, or multiplying all columns by one
    number, does not change their clusters.
    """
    z, n, centre, scale = points
    p = x.shape[0]
    mean_variance = 0.0
    for a in range(p):
        # Two subtractions, so that z sums to zero even where the mean itself cannot be held exactly.
        _shift_and_scale(x[a], n, x[a, 0], 1.0, z[a])
        total, _ = sums_about(z[a], n, 0.0)
        centre[a] = total / n
        _, squares = sums_about(z[a], n, centre[a])
        scale[a] = squares / n  # the column's variance, until the next loop
        mean_variance += scale[a] / p
    for a in range(p):
        variance = mean_variance
        if each_column:
            variance = scale[a]
        scale[a] = 1.0
        if variance > 0:
            scale[a] = math.sqrt(variance)
        _shift_and_scale(z[a], n, centre[a], 1 / scale[a], z[a])
        centre[a] += x[a, 0]


@kernel(style="vectorised")
def copy_into(source: Floats, target: Floats) -> None:
    """Do `target[...] = source`, which numba itself is slow to compile."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@kernel(style="vectorised")
def fill(target: Floats, value: float) -> None:
    """Do `target[...] = value`, which numba itself is slow to compile."""
    for i in range(target.size):
        target.flat[i] = value
