"""Score all 2^n partitions, for small n.

Each partition has an index, in which bit i is 1 if point i is in the second component.
"""

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.jit.compiled import kernel
from mixsim.methods.partition.scoring import PreparedModel, Scorer, log_posterior

MOST_POINTS = 22

# These are the columns of a table of totals over the first component. The sums take the last p columns.
_SIZE = 0
_COST = 1
_FIRST_SUM = 2


def _subset_totals(values: Floats) -> Floats:
    """Return, for each index, the sum of the rows of `values` whose bit in that index is 0."""
    totals = np.zeros((1, values.shape[1]))
    for row in values:
        totals = np.vstack([totals + row, totals])
    return totals


@kernel
def _score_combinations(model: PreparedModel, log_size_factors: Floats, low: Floats, high: Floats) -> Floats:
    """Score every index, from the tables of totals for its low bits and for its high bits."""
    scores = np.empty(len(high) * len(low))
    sums = np.empty(low.shape[1] - _FIRST_SUM)
    for i in range(len(high)):
        for j in range(len(low)):
            for a in range(sums.size):
                sums[a] = high[i, _FIRST_SUM + a] + low[j, _FIRST_SUM + a]
            m = int(high[i, _SIZE] + low[j, _SIZE])
            cost = high[i, _COST] + low[j, _COST]
            scores[i * len(low) + j] = log_posterior(model, log_size_factors, m, sums, cost)
    return scores


def all_scores(score: Scorer) -> Floats:
    """Return the log posterior of every partition, by index."""
    values = np.column_stack([np.ones(score.n), score.costs, score.model.z.T])
    # Two tables, each for half of the points, keep rounding error from building up.
    half = score.n // 2
    low = _subset_totals(values[:half])
    high = _subset_totals(values[half:])
    return _score_combinations(score.model, score.log_size_factors, low, high)


def partition_of(index: int, n: int) -> Bools:
    """Return which of the n points are in the first component of the partition with this index."""
    bits = (index >> np.arange(n)) & 1
    return bits == 0


def second_component_probabilities(probabilities: Floats, n: int) -> Floats:
    """Return each point's probability of being in the second component, from those of all partitions."""
    result = np.empty(n)
    for i in range(n):
        by_bit = probabilities.reshape(-1, 2, 2**i)  # the middle axis is bit i of the index
        result[i] = by_bit[:, 1].sum()
    return result
