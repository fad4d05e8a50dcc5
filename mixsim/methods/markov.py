"""The regime-switching model (Yuen, section 2): Baum-Welch with normal emissions, in the data's order."""

import math
from typing import Literal, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Iterations, Restarts, Settings, Tolerance
from mixsim.kernels.algebra import VARIANCE_FLOOR, whiten
from mixsim.kernels.compiled import kernel
from mixsim.kernels.densities import label_by_largest, log_joint, normalise
from mixsim.kernels.moments import add_moments
from mixsim.kernels.points import Points, aligned, blank_points, copy_into, fill, standardise, sums_about
from mixsim.kernels.twister import STATE_SIZE, reseed
from mixsim.methods.base import Explanation, Fits, Method, Problem
from mixsim.methods.em.iterate import COLLAPSED_ITERATIONS
from mixsim.methods.em.maximise import constrain, maximise
from mixsim.methods.em.rules import NEGLIGIBLE_SIZE, EmRules, family_rules
from mixsim.methods.em.step import has_settled
from mixsim.methods.results import outranks, record, soundness_of
from mixsim.methods.starts import Start, StartOption, StartPlan, apply_start, is_random, plan_start

_LEAST_PROBABILITY = 1e-100  # keeps every path possible, so that no forward sum is zero


class MarkovOptions(Settings):
    covariance: Literal["equal", "unequal"] = "unequal"
    start: StartOption = Start()
    restarts: Restarts = 3
    tolerance: Tolerance = 1e-6
    max_iterations: Iterations = 2000


@kernel
def forward_backward(emissions: Floats, n: int, chain: Floats, states: Floats, counts: Floats) -> float:
    """The scaled forward and backward passes. Returns the log-likelihood.

    emissions (K, n) are densities. Rows 0..K-1 of `chain` are the transition matrix, and row K is the first
    state's distribution. Fills `states` (K, n) with smoothed probabilities, and `counts` with the expected
    uses of each entry of `chain`.
    """
    clusters = len(emissions)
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
    fill(counts, 0.0)
    backward, ahead = np.empty(clusters), np.empty(clusters)
    fill(backward, 1.0)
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
def _update_chain(counts: Floats, chain: Floats) -> float:
    """Each row of `chain` becomes its row of counts, normalised. Returns the largest change."""
    change = 0.0
    for j in range(chain.shape[0]):
        total = sums_about(counts[j], chain.shape[1], 0.0)[0]
        for k in range(chain.shape[1] if total > NEGLIGIBLE_SIZE else 0):
            probability = max(counts[j, k] / total, _LEAST_PROBABILITY)
            change = max(change, abs(probability - chain[j, k]))
            chain[j, k] = probability
    return change


class _Room(NamedTuple):
    chain: Floats
    states: Floats  # (K, padded n)
    emissions: Floats
    best_chain: Floats  # of the last replicate's best start
    best_states: Floats


@kernel
def _baum_welch(
    points: Points, theta: Floats, rules: EmRules, chain: Floats, states: Floats, emissions: Floats
) -> tuple[float, int, bool, int]:
    """Returns (log-likelihood, iterations, converged, a bit for each collapsed component)."""
    z, n, clusters, p = points.z, points.n, len(theta), points.scale.size
    counts, axes = np.empty(chain.shape), np.empty((clusters, p, p))
    whitened, new, weights = np.empty(theta.shape), np.empty(theta.shape), np.empty(clusters)
    no_ridge = np.empty(p)
    fill(no_ridge, 0.0)
    constrain(theta, rules, False, axes)
    for j in range(clusters + 1):  # start from independent labels
        for k in range(clusters):
            chain[j, k] = max(theta[k, p, p], _LEAST_PROBABILITY)
    iterations, settled, held = 0, False, 0
    while True:
        for k in range(clusters):  # the chain takes the place of the weights
            weights[k], theta[k, p, p] = theta[k, p, p], 1.0
        collapsed = whiten(theta, VARIANCE_FLOOR, False, whitened)
        for k in range(clusters):
            theta[k, p, p] = weights[k]
        held += collapsed != 0 and iterations > 0
        settled = settled and has_settled(new, theta, rules.tolerance)
        log_joint(z, 0, n, whitened, emissions)
        log_likelihood = normalise(emissions, n) + forward_backward(emissions, n, chain, states, counts)
        if settled or iterations >= rules.max_iterations or held >= COLLAPSED_ITERATIONS:
            return log_likelihood, iterations, settled, collapsed
        copy_into(theta, new)
        fill(theta, 0.0)
        add_moments(z, 0, n, states, whitened, theta)
        maximise(new, n, rules, no_ridge, axes, theta)
        settled = _update_chain(counts, chain) < rules.tolerance
        iterations += 1


@kernel
def _fit(
    data: Floats,
    seeds: Ints,
    fits: Fits,
    first: int,
    stop: int,
    points: Points,
    plan: StartPlan,
    rules: EmRules,
    room: _Room,
) -> None:
    theta = np.empty((len(room.states), data.shape[1] + 1, data.shape[1] + 1))
    rng = np.empty(STATE_SIZE, np.int64)
    for r in range(first, stop):
        standardise(data[r], True, points)
        if is_random(plan):
            reseed(rng, int(seeds[r]))
        best_soundness, best = -1, 0.0
        for attempt in range(plan.restarts):
            apply_start(points, plan, attempt, rng, theta)
            outcome = _baum_welch(points, theta, rules, room.chain, room.states, room.emissions)
            soundness = soundness_of(theta, outcome[3], rules.fewest_members, points.n)
            if outranks(soundness, outcome[0], best_soundness, best, points.n):
                best_soundness, best = soundness, outcome[0]
                copy_into(room.chain, room.best_chain)
                copy_into(room.states, room.best_states)
                label_by_largest(room.states, fits.labels[r])
                record(fits, r, points, theta, outcome)


class _BaumWelch:
    def __init__(self, options: MarkovOptions, problem: Problem) -> None:
        clusters, p, n = problem.clusters, problem.dimension, problem.n
        family = "EEE" if options.covariance == "equal" else "VVV"
        self.plan, self.points = plan_start(options.start, options.restarts, problem), blank_points(p, n)
        self.rules = family_rules(family, clusters, p, options.tolerance, options.max_iterations)
        chain, best_chain = np.empty((2, clusters + 1, clusters))
        self.room = _Room(chain, aligned(clusters, n), aligned(clusters, n), best_chain, aligned(clusters, n))

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        _fit(data, seeds, fits, first, stop, self.points, self.plan, self.rules, self.room)

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        states, chain = self.room.best_states[:, : self.points.n], self.room.best_chain
        return Explanation(
            states / states.sum(axis=0), {"transitions": chain[:-1].copy(), "initial": chain[-1].copy()}
        )


MARKOV = Method(
    MarkovOptions,
    _BaumWelch,
    flags=("collapsed", "empty_cluster", "identical"),
    inverts=lambda options: "covariances",
    uses_row_order=True,
    title="a normal regime-switching model",
)
