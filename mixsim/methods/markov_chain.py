"""The hidden chain of the regime-switching model: its forward and backward passes, and its M-step.

`chain` is (K + 1, K). Its first K rows are the transition matrix, and its last row is the distribution of
the first state.
"""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.points import fill, sums_about
from mixsim.methods.em.normal.settings import NEGLIGIBLE_SIZE

LEAST_PROBABILITY = 1e-100  # keeps every path possible, so that no forward sum is zero


@kernel(style="inlined")
def _forward(emissions: Floats, n: int, chain: Floats, states: Floats, inverse_scales: Floats) -> float:
    """Write each state's probability given the points so far, and return the log-likelihood."""
    clusters = len(emissions)
    log_likelihood = 0.0
    product = 1.0  # of the scales since the last logarithm, which saves one for each point
    for t in range(n):
        scale = 0.0
        for k in range(clusters):
            predicted = 0.0
            if t == 0:
                predicted = chain[clusters, k]
            else:
                for j in range(clusters):
                    predicted += states[j, t - 1] * chain[j, k]
            states[k, t] = predicted * emissions[k, t]
            scale += states[k, t]
        inverse_scales[t] = 1 / scale
        for k in range(clusters):
            states[k, t] *= inverse_scales[t]
        product *= scale
        if not 1e-150 < product < 1e150:
            log_likelihood += math.log(product)
            product = 1.0
    return log_likelihood + math.log(product)


@kernel
def forward_backward(emissions: Floats, n: int, chain: Floats, states: Floats, counts: Floats) -> float:
    """Run the scaled forward and backward passes on (K, n) densities, and return the log-likelihood.

    `states` gets the smoothed probabilities, and `counts` the expected uses of each entry of `chain`.
    """
    clusters = len(emissions)
    inverse_scales = np.empty(n)
    log_likelihood = _forward(emissions, n, chain, states, inverse_scales)
    backward = np.empty(clusters)
    from_next_point = np.empty(clusters)
    fill(backward, 1.0)
    fill(counts, 0.0)
    for t in range(n - 2, -1, -1):
        for k in range(clusters):
            from_next_point[k] = backward[k] * emissions[k, t + 1] * inverse_scales[t + 1]
        for j in range(clusters):
            total = 0.0
            for k in range(clusters):
                total += chain[j, k] * from_next_point[k]
                counts[j, k] += states[j, t] * chain[j, k] * from_next_point[k]
            backward[j] = total
            states[j, t] *= total
    for k in range(clusters):
        counts[clusters, k] = states[k, 0]
    return log_likelihood


@kernel
def update_chain(counts: Floats, chain: Floats) -> float:
    """Set each row of `chain` to its row of counts, normalised. Return the largest change."""
    rows, clusters = chain.shape
    largest_change = 0.0
    for j in range(rows):
        total, _ = sums_about(counts[j], clusters, 0.0)
        if total > NEGLIGIBLE_SIZE:  # a state that is never visited keeps its row
            for k in range(clusters):
                probability = max(counts[j, k] / total, LEAST_PROBABILITY)
                largest_change = max(largest_change, abs(probability - chain[j, k]))
                chain[j, k] = probability
    return largest_change
