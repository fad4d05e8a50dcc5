"""Data and parameters as kernels hold them.

Points are (p, n), with each row padded by zeros to whole vectors. A mixture `theta` is (K, p + 1, p + 1):
component k has its covariance in [k, :p, :p], its mean in [k, p, :p] and its weight in [k, p, p]. Sums of
moments and whitened components have the same layout.
"""

import math
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.compiled import kernel
from mixsim.kernels.tracing import LANES, Array, Value, fma, steps, variable

TILE = 256  # points that pass through every stage together, while they are in the processor's cache


class Points(NamedTuple):
    z: Floats  # (p, padded n)
    n: int
    centre: Floats  # (p,); the data are centre + scale * z
    scale: Floats


@kernel(style="inlined")
def padded(n: int) -> int:
    """An odd number of vectors, so that rows do not compete for the same places in the cache."""
    return ((n + LANES - 1) // LANES | 1) * LANES


def aligned(rows: int, n: int) -> Floats:
    """Padded rows of zeros, none of whose vectors straddles two lines of the cache."""
    room = np.zeros(rows * padded(n) + LANES)
    return room[-room.ctypes.data // 8 % LANES :][: rows * padded(n)].reshape(rows, -1)


def blank_points(p: int, n: int) -> Points:
    return Points(aligned(p, n), n, np.zeros(p), np.ones(p))


def standardised(x: Floats, each_column: bool) -> Points:
    points = blank_points(*x.shape)
    standardise(np.ascontiguousarray(x), each_column, points)
    return points


def packed(weights: Floats, means: Floats, covariances: Floats) -> Floats:
    clusters, p = means.shape
    theta = np.zeros((clusters, p + 1, p + 1))
    theta[:, p, p], theta[:, p, :p], theta[:, :p, :p] = weights, means, covariances
    return theta


def unpacked(theta: Floats) -> tuple[Floats, Floats, Floats]:
    """Views of the weights, means and covariances, of one mixture or of many."""
    return theta[..., -1, -1], theta[..., -1, :-1], theta[..., :-1, :-1]


@kernel(style="traced")
def sums_about(values: Array, n: Value, centre: Value) -> tuple[Value, Value]:
    """Of the first n values' distances from the centre, and of their squares."""
    first, second, whole = variable(), variable(), n - n % LANES
    for i in steps(0, whole, LANES):
        gap = values.load(i) - centre
        first.set(first + gap)
        second.set(fma(gap, gap, second))
    total, squares = variable(first.sum(), 0), variable(second.sum(), 0)
    for i in steps(whole, n):
        gap = values[i] - centre
        total.set(total + gap)
        squares.set(fma(gap, gap, squares))
    return total, squares


@kernel(style="traced")
def dot(left: Array, right: Array) -> Value:
    lanes, n = variable(), left.shape[0]
    for i in steps(0, n - n % LANES, LANES):
        lanes.set(fma(left.load(i), right.load(i), lanes))
    total = variable(lanes.sum(), 0)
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
    """To mean 0, and unit variance in each column or on average over the columns.

    Methods work on the result, so they follow any shift or rescaling of the data.
    """
    z, n, centre, scale = points
    p, mean_variance = x.shape[0], 0.0
    for a in range(p):
        # Two subtractions, so that z sums to zero even where the mean itself cannot be held exactly.
        _shift_and_scale(x[a], n, x[a, 0], 1.0, z[a])
        centre[a] = sums_about(z[a], n, 0.0)[0] / n
        scale[a] = sums_about(z[a], n, centre[a])[1] / n
        mean_variance += scale[a] / p
    for a in range(p):
        variance = scale[a] if each_column else mean_variance
        scale[a] = math.sqrt(variance) if variance > 0 else 1.0
        _shift_and_scale(z[a], n, centre[a], 1 / scale[a], z[a])
        centre[a] += x[a, 0]


@kernel(style="vectorised")
def copy_into(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@kernel(style="vectorised")
def fill(target: Floats, value: float) -> None:
    for i in range(target.size):
        target.flat[i] = value
