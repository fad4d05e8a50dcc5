"""Lloyd's iteration and k-means++ seeding, for k-means itself and for other methods' starts."""

import math

import numba
import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import TILE, Points, fill, sums_about
from mixsim.kernels.threads import SEGMENT, share_out
from mixsim.kernels.tracing import LANES, Array, Value, each_case, fma, smaller, steps, variable, where
from mixsim.kernels.twister import next_uniform

_CENTRES = 4  # at a time, which share each load of the points


def _distances(z: Array, i: Value, centres: Array, chosen: list[Value]) -> list[Value]:
    totals = [variable() for _ in chosen]
    for a in steps(0, z.shape[0]):
        values = z.load(a, i)
        for k, total in zip(chosen, totals, strict=True):
            gap = values - centres[k, a]
            total.set(fma(gap, gap, total))
    return totals


@kernel(style="traced")
def _assign(z: Array, begin: Value, end: Value, centres: Array, nearest: Array, winners: Array) -> None:
    """Each point's squared distance from its nearest centre, and that centre: the first on a tie."""

    def offer(i: Value, chosen: list[Value], best: Value, winner: Value) -> None:
        for k, distance in zip(chosen, _distances(z, i, centres, chosen), strict=True):
            winner, best = where(distance < best, k.as_real(), winner), smaller(distance, best)
        nearest[i], winners[i] = best, winner

    clusters = centres.shape[0]
    odd = (clusters - 1) % _CENTRES + 1
    for first in steps(begin, end, TILE):
        last = smaller(first + TILE, end)
        for count in each_case(odd, range(1, _CENTRES + 1)):
            for i in steps(first, last, LANES):
                offer(i, [odd - (count - k) for k in range(count)], variable(math.inf), variable())
        for top in steps(odd, clusters, _CENTRES):
            for i in steps(first, last, LANES):
                offer(i, [top + k for k in range(_CENTRES)], nearest.load(i), winners.load(i))


@kernel(style="traced")
def _with_point(z: Array, n: Value, point: Value, nearest: Array, out: Array) -> None:
    """Each point's squared distance from the nearest centre, if one of the points were a centre too."""
    for i in steps(0, n, LANES):
        total = variable()
        for a in steps(0, z.shape[0]):
            gap = z.load(a, i) - z[a, point]
            total.set(fma(gap, gap, total))
        out[i] = smaller(total, nearest.load(i))


@kernel
def _draw(chances: Floats, n: int, rng: Ints) -> int:
    remaining, chosen = next_uniform(rng) * sums_about(chances, n, 0.0)[0], 0
    while chosen < n - 1 and remaining >= chances[chosen]:
        remaining -= chances[chosen]
        chosen += 1
    return chosen


@kernel(style="inlined")
def candidates_for(clusters: int) -> int:
    return 1 if clusters <= 2 else 2 + int(2 * math.log(clusters))


@kernel
def seed_centres(points: Points, candidates: int, rng: Ints, centres: Floats) -> None:
    """k-means++ (Arthur & Vassilvitskii 2007): points are drawn in proportion to their squared distance
    from the centres so far. Of several candidates, the one that leaves the least distance is taken.
    """
    z, n = points.z, points.n
    nearest, trial = np.empty(z.shape[1]), np.empty(z.shape[1])
    for k in range(centres.shape[0]):
        if k == 0:
            chosen = min(int(next_uniform(rng) * n), n - 1)
            fill(nearest, np.inf)
        else:
            chosen, least = 0, np.inf
            for _ in range(candidates):
                point = _draw(nearest, n, rng)
                _with_point(z, n, point, nearest, trial)
                left = sums_about(trial, n, 0.0)[0]
                if left < least:
                    chosen, least = point, left
        for a in range(z.shape[0]):
            centres[k, a] = z[a, chosen]
        _with_point(z, n, chosen, nearest, nearest)


def _assign_segments(first: int, stop: int, z: Floats, n: int, *rest: Floats) -> None:
    _assign(z, first * SEGMENT, min(stop * SEGMENT, n), *rest)


def _share_out(cores: int, z: Floats, n: int, *rest: Floats) -> None:
    share_out(_assign_segments, math.ceil(n / SEGMENT), cores, z, n, *rest)


@kernel
def _assign_on_cores(
    cores: int, z: Floats, n: int, centres: Floats, nearest: Floats, winners: Floats
) -> None:
    with numba.objmode():
        _share_out(cores, z, n, centres, nearest, winners)


@kernel(style="vectorised")
def _move_points(z: Floats, winners: Floats, labels: Ints, sums: Floats) -> bool:
    """Only the points that changed cluster touch the sums, whose last column is the sizes."""
    p, moved = z.shape[0], False
    for begin in range(0, labels.size, 32):
        old, new, differ = labels[begin : begin + 32], winners[begin : begin + 32], False
        for i in range(old.size):
            differ |= old[i] != new[i]
        for i in range(old.size if differ else 0):
            was, now = old[i], int(new[i])
            if was != now:
                for a in range(p):
                    sums[was, a] -= z[a, begin + i]
                    sums[now, a] += z[a, begin + i]
                sums[was, p] -= 1
                sums[now, p] += 1
                old[i], moved = now, True
    return moved


@kernel
def lloyd(points: Points, centres: Floats, limit: int, cores: int, labels: Ints) -> tuple[float, int, bool]:
    """Move `centres` until no point changes cluster. Returns (within sum of squares, iterations, converged).

    A centre that wins no point stays where it is.
    """
    z, n, (clusters, p) = points.z, points.n, centres.shape
    nearest, winners, sums = np.empty(z.shape[1]), np.empty(z.shape[1]), np.empty((clusters + 1, p + 1))
    fill(sums, 0.0)
    for i in range(n):
        labels[i] = clusters  # none yet
    iterations, moved = 0, True
    while moved and iterations < limit:
        iterations += 1
        if cores > 1 and n > SEGMENT and n * centres.size > 2e6:
            _assign_on_cores(cores, z, n, centres, nearest, winners)
        else:
            _assign(z, 0, n, centres, nearest, winners)
        moved = _move_points(z, winners, labels, sums)
        for k in range(clusters):
            for a in range(p if sums[k, p] > 0 else 0):
                centres[k, a] = sums[k, a] / sums[k, p]
    return sums_about(nearest, n, 0.0)[0], iterations, not moved


@kernel
def best_of_starts(
    points: Points, clusters: int, restarts: int, limit: int, cores: int, rng: Ints, best: Ints
) -> tuple[int, bool]:
    """Lloyd from k-means++ starts. Returns the iterations of the best, and whether it converged."""
    centres, labels = np.empty((clusters, points.z.shape[0])), np.empty(points.n, np.int16)
    least, outcome = np.inf, (0, False)
    for _ in range(restarts):
        seed_centres(points, candidates_for(clusters), rng, centres)
        spread, iterations, converged = lloyd(points, centres, limit, cores, labels)
        if spread < least * (1 - 1e-12):  # rounding must not choose between equal optima
            least, outcome = spread, (iterations, converged)
            for i in range(points.n):
                best[i] = labels[i]
    return outcome
