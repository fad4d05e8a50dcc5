"""The regime-switching model (Yuen, section 2): Baum-Welch with normal emissions, in the data's order."""

import math
from typing import Literal, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Iterations, Restarts, Settings, Tolerance
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import (
    VARIANCE_FLOOR,
    copy_into,
    label_by_largest,
    standardise,
    sum_about,
    weighted_moments,
)
from mixsim.methods.base import Explanation, Fits, Method, Problem
from mixsim.methods.em.iterate import COLLAPSED_ITERATIONS
from mixsim.methods.em.method import finish, outranks, record_start, soundness_of
from mixsim.methods.em.moments import exponentiate, log_joint_densities
from mixsim.methods.em.rules import NEGLIGIBLE_SIZE
from mixsim.methods.em.step import factorise, has_settled, pool, unpack
from mixsim.methods.starts import Start, StartOption, StartPlan, apply_start, is_random, plan_start

_LEAST_PROBABILITY = 1e-100  # keeps every path possible, so that no forward sum is zero


class MarkovOptions(Settings):
    covariance: Literal["equal", "unequal"] = "unequal"
    start: StartOption = Start()
    restarts: Restarts = 3
    tolerance: Tolerance = 1e-6
    max_iterations: Iterations = 2000


class _Rules(NamedTuple):
    pooled: bool
    tolerance: float
    max_iterations: int


@kernel
def forward_backward(emissions: Floats, chain: Floats, states: Floats, counts: Floats) -> float:
    """The scaled forward and backward passes. Returns the log-likelihood.

    emissions (K, n) are densities. Rows 0..K-1 of `chain` are the transition matrix, and row K is the first
    state's distribution. Fills `states` (K, n) with smoothed probabilities, and `counts` with the expected
    uses of each entry of `chain`.
    """
    clusters, n = emissions.shape
    inverse_scales = np.empty(n)
    log_likelihood, product = 0.0, 1.0
    for t in range(n):
        total = 0.0
        for k in range(clusters):
            reach = chain[clusters, k] if t == 0 else 0.0
            for j in range(clusters if t else 0):
                reach += states[j, t - 1] * chain[j, k]
            states[k, t] = reach * emissions[k, t]
            total += states[k, t]
        inverse_scales[t] = 1 / total
        for k in range(clusters):
            states[k, t] *= inverse_scales[t]
        product *= total
        if not 1e-150 < product < 1e150:
            log_likelihood, product = log_likelihood + math.log(product), 1.0
    counts.fill(0.0)
    backward, ahead = np.empty(clusters), np.empty(clusters)
    backward.fill(1.0)
    for t in range(n - 2, -1, -1):
        for k in range(clusters):
            ahead[k] = backward[k] * emissions[k, t + 1] * inverse_scales[t + 1]
        for j in range(clusters):
            total = 0.0
            for k in range(clusters):
                total += chain[j, k] * ahead[k]
                counts[j, k] += states[j, t] * chain[j, k] * ahead[k]
            backward[j] = total
            states[j, t] *= total
    for k in range(clusters):
        counts[clusters, k] = states[k, 0]
    return log_likelihood + math.log(product)


@kernel
def _smooth(
    z: Floats, means: Floats, covariances: Floats, chain: Floats, states: Floats, counts: Floats
) -> float:
    unweighted = np.empty(means.shape[0])
    unweighted.fill(1.0)
    factors = factorise(covariances, VARIANCE_FLOOR)[0]
    emissions = log_joint_densities(z, unweighted, means, factors, np.empty(z.shape))
    removed = exponentiate(emissions)
    return removed + forward_backward(emissions, chain, states, counts)


@kernel
def _update_chain(counts: Floats, chain: Floats) -> float:
    """Each row of `chain` becomes its row of counts, normalised. Returns the largest change."""
    change = 0.0
    for j in range(chain.shape[0]):
        total = sum_about(counts[j], 0.0)
        for k in range(chain.shape[1] if total > NEGLIGIBLE_SIZE else 0):
            probability = max(counts[j, k] / total, _LEAST_PROBABILITY)
            change = max(change, abs(probability - chain[j, k]))
            chain[j, k] = probability
    return change


@kernel
def _fit(
    data: Floats,
    seeds: Ints,
    fits: Fits,
    first: int,
    stop: int,
    plan: StartPlan,
    rules: _Rules,
    best_chain: Floats,
    best_states: Floats,
) -> None:
    """`best_chain` and `best_states` are left holding those of the last replicate."""
    (_, p, n), clusters = data.shape, fits.weights.shape[1]
    z, work, centre, scale = np.empty((p, n)), np.empty((p, n)), np.empty(p), np.empty(p)
    theta, old = np.empty(clusters * (1 + p + p * p)), np.empty(clusters * (1 + p + p * p))
    weights, means, covariances = unpack(theta, clusters, p)
    chain, counts, states = np.empty(best_chain.shape), np.empty(best_chain.shape), np.empty((clusters, n))
    for r in range(first, stop):
        standardise(data[r], True, z, centre, scale)
        if is_random(plan):
            np.random.seed(seeds[r])
        best_soundness = -1
        for attempt in range(plan.restarts):
            apply_start(z, centre, scale, plan, attempt, weights, means, covariances)
            if rules.pooled:
                pool(weights, covariances)
            for j in range(chain.size):  # start from independent labels
                chain.flat[j] = max(weights[j % clusters], _LEAST_PROBABILITY)
            iterations, settled, collapsed, held = 0, False, 0, 0
            log_likelihood = _smooth(z, means, covariances, chain, states, counts)
            while iterations < rules.max_iterations and not settled and held < COLLAPSED_ITERATIONS:
                copy_into(theta, old)
                for k in range(clusters):
                    weights[k] = weighted_moments(z, states[k], work, means[k], covariances[k]) / n
                if rules.pooled:
                    pool(weights, covariances)
                collapsed = factorise(covariances, VARIANCE_FLOOR)[1]
                chain_settled = _update_chain(counts, chain) < rules.tolerance
                settled = chain_settled and has_settled(old, theta, clusters, p, rules.tolerance)
                log_likelihood = _smooth(z, means, covariances, chain, states, counts)
                iterations += 1
                held += collapsed != 0
            soundness = soundness_of(weights, collapsed, p, n)
            if outranks(soundness, log_likelihood, best_soundness, fits.log_likelihood[r], n):
                best_soundness = soundness
                record_start(fits, r, theta, log_likelihood, iterations, settled, collapsed)
                copy_into(chain, best_chain)
                copy_into(states, best_states)
                label_by_largest(states, fits.labels[r])
        finish(fits, r, centre, scale)


class _BaumWelch:
    def __init__(self, options: MarkovOptions, problem: Problem) -> None:
        self.plan = plan_start(options.start, options.restarts, problem)
        self.rules = _Rules(options.covariance == "equal", options.tolerance, options.max_iterations)
        self.chain = np.empty((problem.clusters + 1, problem.clusters))
        self.states = np.empty((problem.clusters, problem.n))

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        _fit(data, seeds, fits, first, stop, self.plan, self.rules, self.chain, self.states)

    def explain(self, data: Floats, fits: Fits) -> Explanation:
        return Explanation(
            self.states / self.states.sum(axis=0), {"transitions": self.chain[:-1], "initial": self.chain[-1]}
        )


MARKOV = Method(MarkovOptions, _BaumWelch, flags=("collapsed", "empty_cluster"))
