"""Lloyd's iteration and its k-means++ starts, for k-means and for other methods' starts.

`z` is the (p, padded n) data, and `centres` is (K, p). `nearest` holds each point's squared distance from
its nearest centre. `winners` holds the number of that centre, as a double, since traced kernels write
only doubles.
"""

import math

import numba
import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.threads import SEGMENT, share_out
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import LANES, Array, Value, each_case, fma, smaller, steps, variable, where
from mixsim.kernels.points import TILE, Points, fill, sums_about
from mixsim.kernels.twister import next_below, next_uniform

_GROUP = 4  # centres taken at a time, which share each load of the points
_LABELS_PER_CHECK = 32  # labels compared at once, to skip the stretches in which no point has moved
_LEAST_WORK_FOR_THREADS = 2e6  # n * K * p
CLEARLY_BELOW = 1 - 1e-12  # rounding must not choose between equal optima


def _squared_distances(z: Array, i: Value, centres: Array, group: list[Value]) -> list[Value]:
    """Return, for each centre in `group`, its squared distances from the vector of points starting at i."""
    totals = [variable(0) for _ in group]
    for a in steps(0, z.shape[0]):
        values = z.load(a, i)
        for k, total in zip(group, totals, strict=True):
            difference = values - centres[k, a]
            total.set(fma(difference, difference, total))
    return totals


@kernel(style="traced")
def _assign(z: Array, begin: Value, end: Value, centres: Array, nearest: Array, winners: Array) -> None:
    """Fill in `nearest` and `winners` for the points begin..end-1. The first centre wins a tie."""

    def try_centres(i: Value, group: list[Value], least: Value, winner: Value) -> None:
        for k, distance in zip(group, _squared_distances(z, i, centres, group), strict=True):
            winner = where(distance < least, k.as_real(), winner)
            least = smaller(distance, least)
        nearest[i] = least
        winners[i] = winner

    clusters = centres.shape[0]
    first_size = (clusters - 1) % _GROUP + 1  # the first group takes the leftover centres
    for tile_begin in steps(begin, end, TILE):
        tile_end = smaller(tile_begin + TILE, end)
        for size in each_case(first_size, range(1, _GROUP + 1)):
            for i in steps(tile_begin, tile_end, LANES):
                group = [first_size - (size - k) for k in range(size)]  # 0..size-1, as Values
                try_centres(i, group, least=variable(math.inf), winner=variable(0))
        for first_centre in steps(first_size, clusters, _GROUP):
            for i in steps(tile_begin, tile_end, LANES):
                group = [first_centre + k for k in range(_GROUP)]
                try_centres(i, group, least=nearest.load(i), winner=winners.load(i))


@kernel(style="traced")
def _nearest_with_centre_at(z: Array, n: Value, point: Value, nearest: Array, out: Array) -> None:
    """Write into `out` what `nearest` would be if the given point were a centre too."""
    for i in steps(0, n, LANES):
        total = variable(0)
        for a in steps(0, z.shape[0]):
            difference = z.load(a, i) - z[a, point]
            total.set(fma(difference, difference, total))
        out[i] = smaller(total, nearest.load(i))


@kernel
def _draw_point(weights: Floats, n: int, rng: Ints) -> int:
    """Draw one of n points, with probability proportional to its weight."""
    total, _ = sums_about(weights, n, 0.0)
    remaining = next_uniform(rng) * total
    point = 0
    while point < n - 1 and remaining >= weights[point]:
        remaining -= weights[point]
        point += 1
    return point


@kernel(style="inlined")
def candidates_for(clusters: int) -> int:
    """Return how many candidates k-means++ draws for each centre."""
    if clusters <= 2:
        return 1
    return 2 + int(2 * math.log(clusters))


@kernel
def seed_centres(points: Points, candidates: int, rng: Ints, centres: Floats) -> None:
    """Fill `centres` with points chosen by k-means++ (Arthur & Vassilvitskii 2007).

    Points are drawn in proportion to their squared distance from the centres so far. Of several
    candidates, the one that leaves the least sum of squared distances is taken.
    """
    z = points.z
    n = points.n
    nearest = np.empty(z.shape[1])
    trial_nearest = np.empty(z.shape[1])
    for k in range(centres.shape[0]):
        if k == 0:
            chosen = next_below(rng, n)
            fill(nearest, np.inf)
        else:
            chosen = 0
            least_total = np.inf
            for _ in range(candidates):
                candidate = _draw_point(nearest, n, rng)
                _nearest_with_centre_at(z, n, candidate, nearest, trial_nearest)
                total, _squares = sums_about(trial_nearest, n, 0.0)
                if total < least_total:
                    chosen = candidate
                    least_total = total
        for a in range(z.shape[0]):
            centres[k, a] = z[a, chosen]
        _nearest_with_centre_at(z, n, chosen, nearest, nearest)


@kernel
def random_centres(points: Points, rng: Ints, centres: Floats) -> None:
    """Fill `centres` with points that are drawn at random, without replacement."""
    rows = np.empty(points.n, np.int64)
    for i in range(points.n):
        rows[i] = i
    for k in range(centres.shape[0]):
        place = k + next_below(rng, points.n - k)
        for a in range(centres.shape[1]):
            centres[k, a] = points.z[a, rows[place]]
        rows[place] = rows[k]


def _assign_segments(
    first: int, stop: int, z: Floats, n: int, centres: Floats, nearest: Floats, winners: Floats
) -> None:
    """Assign the points of the segments first..stop-1, which is one thread's part."""
    _assign(z, first * SEGMENT, min(stop * SEGMENT, n), centres, nearest, winners)


def _assign_in_threads(
    cores: int, z: Floats, n: int, centres: Floats, nearest: Floats, winners: Floats
) -> None:
    """Divide the assignment of the n points among threads."""
    share_out(_assign_segments, math.ceil(n / SEGMENT), cores, z, n, centres, nearest, winners)


@kernel
def _assign_on_cores(
    cores: int, z: Floats, n: int, centres: Floats, nearest: Floats, winners: Floats
) -> None:
    """Leave compiled code to call `_assign_in_threads`, since only Python can start the threads."""
    with numba.objmode():
        _assign_in_threads(cores, z, n, centres, nearest, winners)


@kernel(style="vectorised")
def _move_points(z: Floats, winners: Floats, labels: Ints, sums: Floats) -> bool:
    """Relabel the points that have changed cluster, update `sums`, and return whether any point moved.

    `sums[k, :p]` is the total of cluster k's points, and `sums[k, p]` is their number.
    """
    p = z.shape[0]
    moved = False
    for begin in range(0, labels.size, _LABELS_PER_CHECK):
        old_labels = labels[begin : begin + _LABELS_PER_CHECK]
        new_labels = winners[begin : begin + _LABELS_PER_CHECK]
        any_differ = False
        for i in range(old_labels.size):
            any_differ |= old_labels[i] != new_labels[i]  # no branch, so that it vectorises
        if not any_differ:
            continue
        for i in range(old_labels.size):
            old = old_labels[i]
            new = int(new_labels[i])
            if old != new:
                for a in range(p):
                    sums[old, a] -= z[a, begin + i]
                    sums[new, a] += z[a, begin + i]
                sums[old, p] -= 1
                sums[new, p] += 1
                old_labels[i] = new
                moved = True
    return moved


@kernel
def lloyd(points: Points, centres: Floats, limit: int, cores: int, labels: Ints) -> tuple[float, int, bool]:
    """Move `centres` until no point changes cluster, or for `limit` iterations, and fill in `labels`.

    Return (within sum of squares, iterations, converged). A centre that wins no point stays where it is.
    """
    z = points.z
    n = points.n
    clusters, p = centres.shape
    nearest = np.empty(z.shape[1])
    winners = np.empty(z.shape[1])
    # Every point starts in a spare cluster, numbered K, and so moves in the first iteration.
    sums = np.empty((clusters + 1, p + 1))
    fill(sums, 0.0)
    for i in range(n):
        labels[i] = clusters

    use_threads = cores > 1 and n > SEGMENT and n * centres.size > _LEAST_WORK_FOR_THREADS
    iterations = 0
    moved = True
    while moved and iterations < limit:
        iterations += 1
        if use_threads:
            _assign_on_cores(cores, z, n, centres, nearest, winners)
        else:
            _assign(z, 0, n, centres, nearest, winners)
        moved = _move_points(z, winners, labels, sums)
        for k in range(clusters):
            size = sums[k, p]
            if size > 0:
                for a in range(p):
                    centres[k, a] = sums[k, a] / size
    sum_of_squares, _ = sums_about(nearest, n, 0.0)
    return sum_of_squares, iterations, not moved
