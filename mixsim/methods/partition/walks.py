"""These searches move one point at a time, by collapsed Gibbs sampling or by hill climbing."""

import math
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.methods.partition.scoring import PreparedModel, Scorer, first_component_totals, log_posterior


class Chain(NamedTuple):
    """What one Gibbs chain found, after its burn-in."""

    second_probabilities: Floats  # (n,), each point's probability of being in the second component
    visited_hashes: Ints  # (sweeps,), the hash of the partition after each sweep


@kernel
def sweep(
    model: PreparedModel,
    log_size_factors: Floats,
    costs: Floats,
    in_first: Bools,
    uniforms: Floats,
    second_totals: Floats,
) -> int:
    """Consider moving each point in turn to the other component, in place, and return how many moved.

    Given n `uniforms`, this is a Gibbs sweep, and it adds each point's conditional probability of the second
    component to `second_totals`. If `uniforms` is empty, a point moves only if that raises the posterior.
    """
    z = model.z
    sums = np.empty(z.shape[0])
    moved_sums = np.empty(z.shape[0])
    m, cost = first_component_totals(z, costs, in_first, sums)
    score = log_posterior(model, log_size_factors, m, sums, cost)
    moves = 0
    for i in range(in_first.size):
        change = 1  # in the first component's size, if point i moves
        if in_first[i]:
            change = -1
        for a in range(sums.size):
            moved_sums[a] = sums[a] + change * z[a, i]
        moved_cost = cost + change * costs[i]
        moved_score = log_posterior(model, log_size_factors, m + change, moved_sums, moved_cost)
        if uniforms.size > 0:
            move_probability = 1 / (1 + math.exp(score - moved_score))
            if in_first[i]:
                second_totals[i] += move_probability
            else:
                second_totals[i] += 1 - move_probability
            accept = uniforms[i] < move_probability
        else:
            accept = moved_score > score + 1e-12 * (1 + abs(score))  # a gain beyond rounding error
        if accept:
            in_first[i] = not in_first[i]
            m += change
            cost = moved_cost
            score = moved_score
            moves += 1
            for a in range(sums.size):
                sums[a] = moved_sums[a]
    return moves


@kernel
def _run_chain(
    model: PreparedModel,
    log_size_factors: Floats,
    costs: Floats,
    in_first: Bools,
    point_hashes: Ints,
    rng: np.random.Generator,
    second_totals: Floats,
    visited_hashes: Ints,
) -> None:
    """Run a burn-in, and then one Gibbs sweep for each entry of `visited_hashes`."""
    n = in_first.size
    uniforms = np.empty(n)
    sums = np.empty(model.z.shape[0])
    mirror = np.empty(n, np.bool_)
    burn_in = visited_hashes.size // 4
    for step in range(-burn_in, visited_hashes.size):
        if step == 0:
            second_totals.fill(0.0)  # forget the burn-in
        for i in range(n):
            uniforms[i] = rng.random()
        sweep(model, log_size_factors, costs, in_first, uniforms, second_totals)

        # Single moves rarely cross from a partition to its mirror image, so propose that move whole.
        for i in range(n):
            mirror[i] = not in_first[i]
        m, cost = first_component_totals(model.z, costs, in_first, sums)
        score = log_posterior(model, log_size_factors, m, sums, cost)
        m, cost = first_component_totals(model.z, costs, mirror, sums)
        mirror_score = log_posterior(model, log_size_factors, m, sums, cost)
        swap = rng.random() < 1 / (1 + math.exp(score - mirror_score))

        partition_hash = 0
        for i in range(n):  # with no branches, since they would often be mispredicted
            in_first[i] = in_first[i] != swap
            partition_hash ^= point_hashes[i] * in_first[i]
        if step >= 0:
            visited_hashes[step] = partition_hash


def gibbs_chain(
    score: Scorer, start: Bools, sweeps: int, point_hashes: Ints, rng: np.random.Generator
) -> Chain:
    """Run a Gibbs chain. A partition's hash is the XOR of `point_hashes` over its first component."""
    second_totals = np.zeros(start.size)
    visited_hashes = np.empty(sweeps, np.int64)
    in_first = start.copy()
    _run_chain(
        score.model,
        score.log_size_factors,
        score.costs,
        in_first,
        point_hashes,
        rng,
        second_totals,
        visited_hashes,
    )
    return Chain(second_totals / sweeps, visited_hashes)


def random_cut(z: Floats, rng: np.random.Generator) -> Bools:
    """Split (p, n) data at a random rank along a random direction, leaving neither side empty."""
    n = z.shape[1]
    direction = z @ rng.standard_normal(n)
    order = np.argsort(direction @ z)
    size = rng.integers(1, n)
    in_first = np.zeros(n, bool)
    in_first[order[:size]] = True
    return in_first


def _farthest_point_alone(z: Floats) -> Bools:
    """Return the partition whose first component is just the point farthest from the mean."""
    squared_distances = np.square(z - z.mean(axis=1, keepdims=True)).sum(axis=0)
    return np.arange(z.shape[1]) == squared_distances.argmax()


def _hill_climb(score: Scorer, start: Bools) -> Bools:
    """Return the partition reached from `start` when no move of one point raises the posterior any more."""
    in_first = start.copy()
    unused = np.empty(0)
    while True:
        moves = sweep(score.model, score.log_size_factors, score.costs, in_first, unused, unused)
        if moves == 0:
            return in_first


def local_optima(score: Scorer, restarts: int, rng: np.random.Generator) -> list[Bools]:
    """Return partitions that no move of one point improves, best first. The best may not be the optimum."""
    z = score.model.z
    # Random cuts seldom come near a split of a few outliers from all the rest, so one start does.
    starts = [_farthest_point_alone(z)]
    starts += [random_cut(z, rng) for _ in range(restarts)]
    distinct = {}
    for start in starts:
        for optimum in (_hill_climb(score, start), _hill_climb(score, ~start)):
            distinct[np.packbits(optimum).tobytes()] = optimum
    return sorted(distinct.values(), key=score, reverse=True)
