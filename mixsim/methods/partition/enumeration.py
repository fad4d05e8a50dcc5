"""All 2^n partitions, for small n. Bit i of an index is 1 if point i is in the second component."""

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.kernels.compiled import kernel
from mixsim.methods.partition.model import Model, Scorer, log_posterior

MOST_POINTS = 22


def _subset_totals(values: Floats) -> Floats:
    """For each index, the sum of the rows of `values` whose bit is 0."""
    totals = np.zeros((1, values.shape[1]))
    for row in values:
        totals = np.vstack([totals + row, totals])
    return totals


@kernel
def _combine(model: Model, size_factors: Floats, low: Floats, high: Floats) -> Floats:
    scores, sums = np.empty(len(high) * len(low)), np.empty(low.shape[1] - 2)
    for i in range(len(high)):
        for j in range(len(low)):
            for a in range(sums.size):
                sums[a] = high[i, a + 2] + low[j, a + 2]
            m, cost = int(high[i, 0] + low[j, 0]), high[i, 1] + low[j, 1]
            scores[i * len(low) + j] = log_posterior(model, size_factors, m, sums, cost)
    return scores


def all_scores(score: Scorer) -> Floats:
    """The log posterior of each index. Two tables of half the points each keep rounding from building up."""
    n = score.costs.size
    values = np.column_stack([np.ones(n), score.costs, score.model.z.T])
    low, high = _subset_totals(values[: n // 2]), _subset_totals(values[n // 2 :])
    return _combine(score.model, score.size_factors, low, high)


def partition_of(index: int, n: int) -> Bools:
    return (index >> np.arange(n)) & 1 == 0


def second_component_shares(probabilities: Floats, n: int) -> Floats:
    return np.array([probabilities.reshape(-1, 2, 1 << i)[:, 1].sum() for i in range(n)])
