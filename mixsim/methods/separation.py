"""The separation method (Yuen, section 2) cuts the principal axis where the data are least dense.

The paper does not say how density is estimated. We use a Gaussian kernel estimate of the scores, with
Silverman's bandwidth 0.9 sd n^(-1/5), on scores binned at an eighth of the bandwidth. The option `bins`
asks for a histogram instead.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Positive, Whole
from mixsim.jit.compiled import kernel
from mixsim.kernels.points import Points, blank_points, dot, fill, standardise
from mixsim.methods.base import (
    NO_DIP,
    Fitted,
    Fitter,
    Method,
    MethodOptions,
    Problem,
    blank_fits,
    require_two_clusters,
)
from mixsim.methods.labels import describe_labels
from mixsim.methods.principal_axis import project_on_principal_axis

_BINS_PER_BANDWIDTH = 8
_REACH = 5 * _BINS_PER_BANDWIDTH  # the Gaussian is cut off this many bins from its centre
_MOST_BINS = 100_000
_GAUSSIAN = np.array([math.exp(-0.5 * (j / _BINS_PER_BANDWIDTH) ** 2) for j in range(-_REACH, _REACH + 1)])


class SeparationOptions(MethodOptions):
    """The options of the separation method."""

    bandwidth: Positive = 1.0  # a multiple of Silverman's
    bins: Annotated[Whole, Field(ge=3, le=_MOST_BINS)] | None = None  # of a histogram between the two means

    @model_validator(mode="after")
    def _one_density_estimate(self) -> "SeparationOptions":
        if self.bins is not None and self.bandwidth != 1:
            raise ValueError("bins asks for a histogram, which has no bandwidth. Keep one of the two.")
        return self


@kernel
def _least_dense(scores: Floats, low: float, high: float, bandwidth: float, gaussian: Floats) -> float:
    """Return the least dense grid point in [low, high], or NaN if that is at either end.

    If several neighbouring grid points tie, return their middle.
    """
    width = max(bandwidth / _BINS_PER_BANDWIDTH, (high - low) / _MOST_BINS)
    last_point = int((high - low) / width)

    # Linear binning divides each score between the two grid points beside it.
    counts = np.empty(last_point + 2 * _REACH + 2)
    fill(counts, 0.0)
    for score in scores:
        position = (score - low) / width + _REACH
        if 0 <= position < counts.size - 1:
            below = int(position)
            counts[below] += below + 1 - position
            counts[below + 1] += position - below

    least_density = np.inf
    dip_first = 0
    dip_last = 0
    for j in range(last_point + 1):
        density = dot(gaussian, counts[j:])
        if density < least_density:
            least_density = density
            dip_first = j
            dip_last = j
        elif density == least_density and dip_last == j - 1:
            dip_last = j
    if dip_first == 0 or dip_last == last_point:
        return np.nan
    return low + width * (dip_first + dip_last) / 2


@kernel
def _emptiest_bin(scores: Floats, low: float, high: float, bins: int) -> float:
    """Return the centre of the emptiest of `bins` equal bins in [low, high), or NaN if that is an end bin.

    If several bins tie, return the mean of their centres.
    """
    width = (high - low) / bins
    counts = np.empty(bins)
    fill(counts, 0.0)
    for score in scores:
        position = (score - low) / width
        if 0 <= position < bins:
            counts[int(position)] += 1

    fewest = np.inf
    ties = 0
    sum_of_tied_bins = 0
    for j in range(bins):
        if counts[j] < fewest:
            fewest = counts[j]
            ties = 0
            sum_of_tied_bins = 0
        if counts[j] == fewest:
            ties += 1
            sum_of_tied_bins += j
    emptiest = sum_of_tied_bins / ties
    if emptiest <= 0 or emptiest >= bins - 1:
        return np.nan
    return low + width * (emptiest + 0.5)


@kernel
def _fit(
    data: Floats, labels: Ints, flags: Ints, points: Points, bandwidth_multiple: float, bins: int
) -> None:
    """Label each sample of `data` (R, p, n), with a histogram unless `bins` is 0.

    `points` is a workspace for one standardised sample.
    """
    n = points.n
    scores = np.empty(n)
    for r in range(len(data)):
        standardise(data[r], False, points)
        project_on_principal_axis(points, scores)

        # A provisional cut at the grand mean, 0, makes two groups. The dip is sought between their means.
        count_above = 0
        total_above = 0.0
        for i in range(n):  # with no branch, since half of them would be mispredicted
            count_above += scores[i] > 0
            total_above += max(scores[i], 0.0)
        cut = np.nan
        if 0 < count_above < n:
            mean_below = -total_above / (n - count_above)  # the scores sum to 0
            mean_above = total_above / count_above
            if bins > 0:
                cut = _emptiest_bin(scores, mean_below, mean_above, bins)
            else:
                sd = math.sqrt(dot(scores, scores) / n)
                bandwidth = bandwidth_multiple * 0.9 * sd * float(n) ** -0.2
                cut = _least_dense(scores, mean_below, mean_above, bandwidth, _GAUSSIAN)
        if math.isnan(cut):
            cut = 0.0  # the provisional cut stands
            flags[r] |= NO_DIP
        for i in range(n):
            labels[r, i] = scores[i] > cut


def build(options: SeparationOptions, problem: Problem) -> Fitter:
    """Return the separation method's fitter, for a problem with two clusters."""
    require_two_clusters(problem)
    points = blank_points(problem.dimension, problem.n)

    def fit(data: Floats, seeds: Ints) -> Fitted:
        fits = blank_fits(data, 2)
        _fit(data, fits.labels, fits.flags, points, options.bandwidth, options.bins or 0)
        describe_labels(data, fits)
        return Fitted(fits)

    return fit


SEPARATION = Method(
    SeparationOptions, build, flags=("no_dip",), title="a cut where the first principal axis is least dense"
)
