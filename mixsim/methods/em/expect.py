"""The E-step, for any K, p and family: each component's sufficient statistics, about its current mean."""

import numba
import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.compiled import kernel
from mixsim.kernels.densities import diagonal_log_joint, keep_largest, log_joint, normalise
from mixsim.kernels.moments import add_diagonal_moments, add_moments
from mixsim.kernels.points import TILE, Points, fill, padded
from mixsim.kernels.threads import SEGMENT, share_out
from mixsim.methods.em.rules import IDENTITY, EmRules, Room


@kernel
def _segment(
    z: Floats,
    first: int,
    stop: int,
    whitened: Floats,
    diagonal: bool,
    assigned_only: bool,
    scores: Floats,
    sums: Floats,
) -> float:
    fill(sums, 0.0)
    log_likelihood = 0.0
    for begin in range(first, stop, TILE):
        end = min(begin + TILE, stop)
        if diagonal:
            diagonal_log_joint(z, begin, end, whitened, scores)
        else:
            log_joint(z, begin, end, whitened, scores)
        log_likelihood += normalise(scores, end - begin)
        if assigned_only:
            keep_largest(scores, end - begin, sums)
        if diagonal:
            add_diagonal_moments(z, begin, end, scores, whitened, sums)
        else:
            add_moments(z, begin, end, scores, whitened, sums)
    return log_likelihood


@kernel
def _segments(
    first: int,
    stop: int,
    z: Floats,
    n: int,
    whitened: Floats,
    diagonal: bool,
    assigned_only: bool,
    sums: Floats,
    logs: Floats,
) -> None:
    scores = np.empty((whitened.shape[0], padded(TILE)))
    for s in range(first, stop):
        logs[s] = _segment(
            z, s * SEGMENT, min((s + 1) * SEGMENT, n), whitened, diagonal, assigned_only, scores, sums[s]
        )


def _share_out(cores: int, *arguments: Floats | int) -> None:
    share_out(_segments, np.size(arguments[-1]), cores, *arguments)


@kernel
def _on_cores(
    cores: int,
    z: Floats,
    n: int,
    whitened: Floats,
    diagonal: bool,
    assigned_only: bool,
    sums: Floats,
    logs: Floats,
) -> None:
    with numba.objmode():
        _share_out(cores, z, n, whitened, diagonal, assigned_only, sums, logs)


@kernel
def _by_segments(
    z: Floats, n: int, whitened: Floats, diagonal: bool, assigned_only: bool, cores: int, sums: Floats
) -> float:
    count = (n + SEGMENT - 1) // SEGMENT
    parts, logs = np.empty((count, *sums.shape)), np.empty(count)
    if cores > 1 and n * sums.size > 2e6:  # below this, waking threads takes longer than it saves
        _on_cores(cores, z, n, whitened, diagonal, assigned_only, parts, logs)
    else:
        _segments(0, count, z, n, whitened, diagonal, assigned_only, parts, logs)
    fill(sums, 0.0)
    log_likelihood = 0.0
    for s in range(count):
        part = parts[s]
        log_likelihood += logs[s]
        for j in range(sums.size):
            sums.flat[j] += part.flat[j]
    return log_likelihood


@kernel(style="inlined")
def expect(points: Points, rules: EmRules, room: Room, sums: Floats) -> float:
    """At the mixture in `room.whitened`. Returns its log-likelihood.

    With `assigned_only` a point adds to the moments of its most probable cluster alone, which is Yuen's
    equation 2 read literally. The whole responsibilities are then summed in sums[:, 0, p].
    """
    diagonal = rules.orientation == IDENTITY
    if points.n <= SEGMENT:
        return _segment(
            points.z, 0, points.n, room.whitened, diagonal, rules.assigned_only, room.scores, sums
        )
    return _by_segments(points.z, points.n, room.whitened, diagonal, rules.assigned_only, rules.cores, sums)
