"""Moves of one point at a time: collapsed Gibbs sampling, and hill climbing."""

import math

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.methods.partition.model import Model, Scorer, log_posterior, tally


@kernel
def sweep(
    model: Model, size_factors: Floats, costs: Floats, first: Bools, draws: Floats, shares: Floats
) -> int:
    """Offer each point the other component, in place. Returns how many moved.

    With `draws`, uniform numbers, this is a Gibbs sweep, and each point's conditional probability of the
    second component is added to `shares`. With no draws, a point moves only if that is a gain.
    """
    z = model.z
    sums, moved_sums = np.empty(z.shape[0]), np.empty(z.shape[0])
    m, cost = tally(z, costs, first, sums)
    current, moves = log_posterior(model, size_factors, m, sums, cost), 0
    for i in range(first.size):
        sign = -1 if first[i] else 1
        for a in range(sums.size):
            moved_sums[a] = sums[a] + sign * z[a, i]
        other = log_posterior(model, size_factors, m + sign, moved_sums, cost + sign * costs[i])
        if draws.size:
            chance = 1 / (1 + math.exp(current - other))
            shares[i] += chance if first[i] else 1 - chance
            move = draws[i] < chance
        else:
            move = other > current + 1e-12 * (1 + abs(current))
        if move:
            first[i], m, cost, current, moves = (
                not first[i],
                m + sign,
                cost + sign * costs[i],
                other,
                moves + 1,
            )
            for a in range(sums.size):
                sums[a] = moved_sums[a]
    return moves


@kernel
def _chain(
    model: Model,
    size_factors: Floats,
    costs: Floats,
    first: Bools,
    codes: Ints,
    rng: np.random.Generator,
    shares: Floats,
    visits: Ints,
) -> None:
    n = first.size
    draws, sums, mirror = np.empty(n), np.empty(model.z.shape[0]), np.empty(n, np.bool_)
    for step in range(-(visits.size // 4), visits.size):  # the negative steps are burn-in
        if step == 0:
            shares.fill(0.0)
        for i in range(n):
            draws[i] = rng.random()
        sweep(model, size_factors, costs, first, draws, shares)
        # Single moves rarely cross between a partition and its mirror image, so offer that whole.
        for i in range(n):
            mirror[i] = not first[i]
        m, cost = tally(model.z, costs, first, sums)
        current = log_posterior(model, size_factors, m, sums, cost)
        m, cost = tally(model.z, costs, mirror, sums)
        swap = rng.random() < 1 / (1 + math.exp(current - log_posterior(model, size_factors, m, sums, cost)))
        code = 0
        for i in range(n):
            first[i] = first[i] != swap
            code ^= codes[i] * first[i]
        visits[max(step, 0)] = code


def gibbs_chain(
    score: Scorer, start: Bools, sweeps: int, codes: Ints, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Each point's probability of the second component, and the XOR of `codes` at each partition visited."""
    shares, visits = np.zeros(start.size), np.empty(sweeps, np.int64)
    _chain(score.model, score.size_factors, score.costs, start.copy(), codes, rng, shares, visits)
    return shares / sweeps, visits


def random_cut(z: Floats, rng: np.random.Generator) -> Bools:
    """A split at a random rank along a random direction, with neither side empty."""
    first = np.zeros(z.shape[1], bool)
    direction = z @ rng.standard_normal(z.shape[1])
    first[np.argsort(direction @ z)[: rng.integers(1, z.shape[1])]] = True
    return first


def local_optima(score: Scorer, restarts: int, rng: np.random.Generator) -> list[Bools]:
    """Partitions that no move of one point improves, best first. The best may not be the optimum."""
    z, nothing = score.model.z, np.empty(0)
    # A few stray points against all the rest is a split that random cuts seldom come near.
    strays = np.arange(z.shape[1]) == np.square(z - z.mean(axis=1, keepdims=True)).sum(axis=0).argmax()
    found = {}
    for restart in range(restarts + 1):
        cut = random_cut(z, rng) if restart else strays
        for first in (cut.copy(), ~cut):
            while sweep(score.model, score.size_factors, score.costs, first, nothing, nothing):
                pass
            found[np.packbits(first).tobytes()] = first
    return sorted(found.values(), key=lambda first: -score(first))
