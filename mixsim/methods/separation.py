"""The separation method (Yuen, section 2): cut the principal axis where the data are least dense.

The paper does not say how density is estimated. We use a Gaussian kernel estimate of the scores, with
Silverman's bandwidth 0.9 sd n^(-1/5), on scores binned at an eighth of the bandwidth.
"""

import math

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Positive, Settings
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import Points, blank_points, dot, fill, standardise
from mixsim.methods.base import NO_DIP, Fits, Fitter, Method, Problem, require_two_clusters
from mixsim.methods.labels import describe_labels
from mixsim.methods.principal_axis import project_on_principal_axis

BINS_PER_BANDWIDTH = 8
KERNEL_REACH = 5 * BINS_PER_BANDWIDTH
_MOST_STEPS = 100_000
_KERNEL = np.array(
    [math.exp(-0.5 * (j / BINS_PER_BANDWIDTH) ** 2) for j in range(-KERNEL_REACH, KERNEL_REACH + 1)]
)


class SeparationOptions(Settings):
    bandwidth: Positive = 1.0  # a multiple of Silverman's


@kernel
def _least_dense(scores: Floats, low: float, high: float, bandwidth: float, weights: Floats) -> float:
    """The least dense grid point in [low, high], or NaN if that is an end. Of a flat run, the middle."""
    step = max(bandwidth / BINS_PER_BANDWIDTH, (high - low) / _MOST_STEPS)
    steps = int((high - low) / step)
    counts = np.empty(steps + 2 * KERNEL_REACH + 2)
    fill(counts, 0.0)
    for score in scores:
        position = (score - low) / step + KERNEL_REACH
        if 0 <= position < counts.size - 1:
            below = int(position)
            counts[below] += below + 1 - position
            counts[below + 1] += position - below
    least, begin, end = np.inf, 0, 0
    for j in range(steps + 1):
        density = dot(weights, counts[j:])
        if density < least:
            least, begin, end = density, j, j
        elif density == least and end == j - 1:
            end = j
    return np.nan if begin == 0 or end == steps else low + step * (begin + end) / 2


@kernel
def _fit(data: Floats, labels: Ints, flags: Ints, points: Points, multiple: float) -> None:
    n = points.n
    scores = np.empty(n)
    for r in range(len(data)):
        standardise(data[r], False, points)
        project_on_principal_axis(points, scores)
        above, total = 0, 0.0
        for i in range(n):
            above += scores[i] > 0
            total += max(scores[i], 0.0)
        cut = np.nan
        if 0 < above < n:
            bandwidth = multiple * 0.9 * math.sqrt(dot(scores, scores) / n) * float(n) ** -0.2
            cut = _least_dense(scores, -total / (n - above), total / above, bandwidth, _KERNEL)
        if math.isnan(cut):
            cut = 0.0  # the provisional cut at the grand mean stands
            flags[r] |= NO_DIP
        for i in range(n):
            labels[r, i] = scores[i] > cut


def build(options: SeparationOptions, problem: Problem) -> Fitter:
    require_two_clusters(problem)
    points = blank_points(problem.dimension, problem.n)

    def fit(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        _fit(data[first:stop], fits.labels[first:stop], fits.flags[first:stop], points, options.bandwidth)
        describe_labels(data, fits, first, stop)

    return fit


SEPARATION = Method(
    SeparationOptions, build, flags=("no_dip",), title="a cut where the first principal axis is least dense"
)
