"""Find where a noisy, rising curve crosses zero, with a confidence interval.

The curve is known at m sample sizes, which leave m + 1 gaps: gap g lies after the first g sizes. For each gap
we fit the best rising curve that crosses zero there. The interval holds the gaps whose fit is not much worse
than the best of all, so it inverts a likelihood-ratio test. It assumes no formula for the curve.
"""

from dataclasses import dataclass

import numpy as np

from mixsim.core.arrays import Floats, Ints

# The deviance of a 95% interval. It is 1.645², so a crossing that lies exactly on a lone size is lost in 5%
# of runs. benchmarks/plan.py measures the coverage of the whole search.
DEVIANCE_95 = 2.706


def _fits_below_zero(values: Floats, weights: Floats) -> Floats:
    """Return how well a rising curve that stays below zero fits the first g values, for g from 0 to m.

    The fit is the weighted sum of squares that the curve explains. Pooling adjacent violators gives the best
    rising curve as blocks with a common mean, and a block above zero is cut down to zero.
    """
    blocks: list[tuple[float, float]] = []  # the mean and the weight of each
    fits = [0.0]
    for mean, weight in zip(values.tolist(), weights.tolist(), strict=True):
        while blocks and blocks[-1][0] > mean:
            earlier_mean, earlier_weight = blocks.pop()
            mean = (mean * weight + earlier_mean * earlier_weight) / (weight + earlier_weight)
            weight += earlier_weight
        blocks.append((mean, weight))
        fits.append(sum(block_weight * min(block_mean, 0) ** 2 for block_mean, block_weight in blocks))
    return np.array(fits)


def deviances(values: Floats, errors: Floats) -> Floats:
    """Return the deviance of a crossing in each of the m + 1 gaps, given m values and standard errors."""
    weights = errors**-2.0
    before = _fits_below_zero(values, weights)
    after = _fits_below_zero(-values[::-1], weights[::-1])[::-1]  # the same problem, turned half a circle
    fits = before + after
    return fits.max() - fits


@dataclass(frozen=True)
class Crossing:
    """The evidence on the smallest whole n at which a curve is at or above zero."""

    sizes: Ints  # (m,), ascending
    deviances: Floats  # (m + 1,)
    smallest: int  # no n below this is considered

    @property
    def best_gap(self) -> int:
        """Return the gap that fits best."""
        return int(self.deviances.argmin())

    def interval(self, deviance: float = DEVIANCE_95) -> tuple[int, int | None]:
        """Return the least and the greatest plausible n. The greatest is None if there may be no crossing."""
        gaps = np.flatnonzero(self.deviances <= deviance)
        lower = self.smallest
        if gaps[0] > 0:
            lower = int(self.sizes[gaps[0] - 1]) + 1
        if gaps[-1] == len(self.sizes):
            return lower, None
        return lower, int(self.sizes[gaps[-1]])

    def estimate(self) -> int | None:
        """Return the median of n, weighted by its likelihood on a log scale, or None if no crossing is best.

        The median varies less from run to run than the best gap does.
        """
        if self.best_gap == len(self.sizes):
            return None
        if self.best_gap == 0:
            return int(self.sizes[0])
        edges = np.log(self.sizes)
        masses = np.exp(-self.deviances[1:-1] / 2) * np.diff(edges)
        cumulative = np.concatenate([[0], np.cumsum(masses)])
        median = int(np.ceil(np.exp(np.interp(cumulative[-1] / 2, cumulative, edges))))
        lower, upper = self.interval()
        return int(np.clip(median, lower, upper or self.sizes[-1]))
