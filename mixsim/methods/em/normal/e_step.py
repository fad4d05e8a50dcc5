"""The E-step of normal components: each one's sufficient statistics, about its current mean.

Points pass through in tiles, which fit in the processor's cache. A large sample is first cut into segments.
Those are summed separately and then added in order, so the result is the same on any number of cores.
"""

import numba
import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.threads import SEGMENT, share_out
from mixsim.jit.compiled import kernel
from mixsim.kernels.densities import diagonal_log_joint, keep_largest, log_joint, normalise
from mixsim.kernels.moments import add_diagonal_moments, add_moments
from mixsim.kernels.points import TILE, Points, fill, padded
from mixsim.methods.em.normal.settings import IDENTITY, NormalSettings

_LEAST_WORK_FOR_THREADS = 2e6  # points times parameters; below this, waking threads costs more than it saves


@kernel
def _sum_segment(
    z: Floats, first: int, stop: int, whitened: Floats, settings: NormalSettings, scores: Floats, sums: Floats
) -> float:
    """Write the moments of the points first..stop-1 to `sums`, and return their log-likelihood."""
    is_diagonal = settings.orientation == IDENTITY
    fill(sums, 0.0)
    log_likelihood = 0.0
    for begin in range(first, stop, TILE):
        end = min(begin + TILE, stop)
        if is_diagonal:
            diagonal_log_joint(z, begin, end, whitened, scores)
        else:
            log_joint(z, begin, end, whitened, scores)
        log_likelihood += normalise(scores, end - begin)  # the scores are now responsibilities
        if settings.assigned_only:
            keep_largest(scores, end - begin, sums)
        if is_diagonal:
            add_diagonal_moments(z, begin, end, scores, whitened, sums)
        else:
            add_moments(z, begin, end, scores, whitened, sums)
    return log_likelihood


@kernel
def _sum_segments(
    first: int,
    stop: int,
    points: Points,
    whitened: Floats,
    settings: NormalSettings,
    sums: Floats,
    log_likelihoods: Floats,
) -> None:
    """Fill in the sums and the log-likelihood of each of the segments first..stop-1."""
    scores = np.empty((whitened.shape[0], padded(TILE)))
    for segment in range(first, stop):
        begin = segment * SEGMENT
        end = min(begin + SEGMENT, points.n)
        log_likelihoods[segment] = _sum_segment(
            points.z, begin, end, whitened, settings, scores, sums[segment]
        )


def _start_threads(
    points: Points, whitened: Floats, settings: NormalSettings, sums: Floats, log_likelihoods: Floats
) -> None:
    share_out(_sum_segments, len(sums), settings.cores, points, whitened, settings, sums, log_likelihoods)


@kernel
def _sum_segments_on_cores(
    points: Points, whitened: Floats, settings: NormalSettings, sums: Floats, log_likelihoods: Floats
) -> None:
    with numba.objmode():  # only Python can start threads
        _start_threads(points, whitened, settings, sums, log_likelihoods)


@kernel
def _sum_large_sample(points: Points, whitened: Floats, settings: NormalSettings, sums: Floats) -> float:
    count = (points.n + SEGMENT - 1) // SEGMENT
    segment_sums = np.empty((count, *sums.shape))
    log_likelihoods = np.empty(count)
    if settings.cores > 1 and points.n * sums.size > _LEAST_WORK_FOR_THREADS:
        _sum_segments_on_cores(points, whitened, settings, segment_sums, log_likelihoods)
    else:
        _sum_segments(0, count, points, whitened, settings, segment_sums, log_likelihoods)
    fill(sums, 0.0)
    log_likelihood = 0.0
    for segment in range(count):
        log_likelihood += log_likelihoods[segment]
        own_sums = segment_sums[segment]
        for j in range(sums.size):
            sums.flat[j] += own_sums.flat[j]
    return log_likelihood


@kernel(style="inlined")
def sum_moments(
    points: Points, whitened: Floats, settings: NormalSettings, scores: Floats, sums: Floats
) -> float:
    """Write the moments under the whitened mixture to `sums`, and return the mixture's log-likelihood.

    `whitened` is the mixture as `whiten` in kernels/algebra.py leaves it.
    With `assigned_only` a point adds to the moments of its most probable cluster alone, which is Yuen's
    equation 2 read literally. The weights still come from every point's responsibilities, whose total is
    then kept in the spare entry sums[k, 0, p].
    """
    if points.n <= SEGMENT:
        return _sum_segment(points.z, 0, points.n, whitened, settings, scores, sums)
    return _sum_large_sample(points, whitened, settings, sums)
