"""The separation method (Yuen, section 2): cut the principal axis where the data are least dense.

The paper does not say how density is estimated. We use a Gaussian kernel estimate of the scores, with
Silverman's bandwidth 0.9 sd n^(-1/5), on scores binned at an eighth of the bandwidth.
"""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.values import Positive, Settings
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import dot, standardise
from mixsim.methods.base import NO_DIP, Fits, Fitter, Method, Problem, require_two_clusters
from mixsim.methods.labels import describe_labels
from mixsim.methods.principal_axis import project_on_principal_axis

BINS_PER_BANDWIDTH = 8
KERNEL_REACH = 5 * BINS_PER_BANDWIDTH
_MOST_STEPS = 100_000
_KERNEL = np.exp(-0.5 * (np.arange(-KERNEL_REACH, KERNEL_REACH + 1) / BINS_PER_BANDWIDTH) ** 2)


class SeparationOptions(Settings):
    bandwidth: Positive = 1.0  # a multiple of Silverman's


@kernel
def _least_dense(scores: Floats, low: float, high: float, bandwidth: float) -> float:
    """The least dense grid point in [low, high], or NaN if that is an end. Of a flat run, the middle."""
    step = max(bandwidth / BINS_PER_BANDWIDTH, (high - low) / _MOST_STEPS)
    steps = int((high - low) / step)
    counts = np.zeros(steps + 2 * KERNEL_REACH + 2)
    for score in scores:
        position = (score - low) / step + KERNEL_REACH
        if 0 <= position < counts.size - 1:
            below = int(position)
            counts[below] += below + 1 - position
            counts[below + 1] += position - below
    weights = _KERNEL.copy()
    least, begin, end = np.inf, 0, 0
    for j in range(steps + 1):
        density = dot(weights, counts[j:])
        if density < least:
            least, begin, end = density, j, j
        elif density == least and end == j - 1:
            end = j
    return np.nan if begin == 0 or end == steps else low + step * (begin + end) / 2


@kernel
def _fit(data: Floats, fits: Fits, first: int, stop: int, multiple: float) -> None:
    _, p, n = data.shape
    z, centre, scale = np.empty((p, n)), np.empty(p), np.empty(p)
    for r in range(first, stop):
        standardise(data[r], False, z, centre, scale)
        scores, labels = project_on_principal_axis(z, scale), fits.labels[r]
        above, total = 0, 0.0
        for i in range(n):
            above += scores[i] > 0
            total += max(scores[i], 0.0)
        cut = np.nan
        if 0 < above < n:
            bandwidth = multiple * 0.9 * math.sqrt(dot(scores, scores) / n) * n**-0.2
            cut = _least_dense(scores, -total / (n - above), total / above, bandwidth)
        if np.isnan(cut):
            cut = 0.0  # the provisional cut at the grand mean stands
            fits.flags[r] |= NO_DIP
        for i in range(n):
            labels[i] = scores[i] > cut
    describe_labels(data, fits, first, stop)


def build(options: SeparationOptions, problem: Problem) -> Fitter:
    require_two_clusters(problem)
    return lambda data, seeds, fits, first, stop: _fit(data, fits, first, stop, options.bandwidth)


SEPARATION = Method(SeparationOptions, build, flags=("no_dip",))
