"""The regime-switching model (Yuen, section 2): Baum-Welch with normal emissions, in the data's order.

The points are not independent, so this has a loop of its own. Its M-step for the emissions is EM's.

`chain` is (K + 1, K). Its first K rows are the transition matrix, and its last row is the distribution of
the first state.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Iterations, Restarts, Tolerance
from mixsim.jit.compiled import kernel
from mixsim.kernels.densities import label_by_largest, log_joint, normalise
from mixsim.kernels.moments import add_moments
from mixsim.kernels.parameters import packed_shape, unpacked
from mixsim.kernels.points import Points, aligned, blank_points, copy_into, fill, standardise, sums_about
from mixsim.kernels.twister import STATE_SIZE, reseed
from mixsim.methods.base import (
    Explanation,
    Fits,
    Fitted,
    Fitter,
    Method,
    MethodOptions,
    Problem,
    blank_fits,
    sample_by_sample,
)
from mixsim.methods.em.convergence import has_converged
from mixsim.methods.em.evidence import displaces
from mixsim.methods.em.normal.covariances import constrain
from mixsim.methods.em.normal.m_step import moments_to_parameters
from mixsim.methods.em.normal.settings import NEGLIGIBLE_SIZE, NormalSettings, family_settings
from mixsim.methods.em.settings import COLLAPSED_ITERATIONS, EmSettings
from mixsim.methods.results import Run, outranks, record, soundness_of
from mixsim.methods.starts import (
    AUTO,
    OWN_UNITS_ATTEMPT,
    StartOption,
    StartPlan,
    apply_start,
    is_random,
    plan_start,
    unused_restarts,
)
from mixsim.methods.unweighted import whiten_unweighted
from mixsim.model.families import families_named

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


class MarkovOptions(MethodOptions):
    """The options of the regime-switching model. docs/methods.md describes each."""

    covariance: Literal["equal", "unequal"] = "unequal"
    start: StartOption = AUTO
    restarts: Restarts = 3
    tolerance: Tolerance = 1e-6
    max_iterations: Iterations = 2000

    def unused(self, problem: Problem) -> dict[str, str]:
        """Return the options that cannot apply to this problem, each with the reason and the remedy."""
        return unused_restarts(self.start)


class _ChainArrays(NamedTuple):
    chain: Floats  # (K + 1, K)
    states: Floats  # (K, padded n), the smoothed probabilities
    emissions: Floats  # (K, padded n)
    best_chain: Floats  # of the last replicate's best start
    best_states: Floats


@kernel
def _baum_welch(
    points: Points, theta: Floats, family: NormalSettings, settings: EmSettings, workspace: _ChainArrays
) -> Run:
    """Improve the emissions in `theta`, and a chain that starts from independent labels, in place."""
    chain, states, emissions = workspace.chain, workspace.states, workspace.emissions
    clusters = len(theta)
    p = len(points.z)
    n = points.n
    counts = np.empty(chain.shape)
    whitened = np.empty(theta.shape)
    previous = np.empty(theta.shape)
    axes = np.empty((clusters, p, p))
    no_ridge = np.empty(p)
    fill(no_ridge, 0.0)
    constrain(theta, family, 0.0, False, axes)
    weights = unpacked(theta).weights
    for j in range(clusters + 1):
        for k in range(clusters):
            chain[j, k] = max(weights[k], LEAST_PROBABILITY)

    iterations = 0
    collapsed_iterations = 0
    has_chain_converged = False
    while True:
        collapsed = whiten_unweighted(theta, whitened)  # the chain takes the place of the weights
        if collapsed and iterations > 0:
            collapsed_iterations += 1
        converged = has_chain_converged and has_converged(previous, theta, settings.tolerance)
        log_joint(points.z, 0, n, whitened, emissions)
        # Scaling each point's densities to sum to 1 keeps them from underflowing.
        log_likelihood = normalise(emissions, n) + forward_backward(emissions, n, chain, states, counts)
        if converged or iterations >= settings.max_iterations or collapsed_iterations >= COLLAPSED_ITERATIONS:
            return Run(log_likelihood, iterations, converged, collapsed)
        copy_into(theta, previous)
        fill(theta, 0.0)
        add_moments(points.z, 0, n, states, whitened, theta)
        moments_to_parameters(previous, n, family, no_ridge, axes, theta)
        has_chain_converged = update_chain(counts, chain) < settings.tolerance
        iterations += 1


@kernel
def _fit(
    data: Floats,
    seeds: Ints,
    fits: Fits,
    points: Points,
    plan: StartPlan,
    family: NormalSettings,
    settings: EmSettings,
    workspace: _ChainArrays,
) -> None:
    """Fit each sample, and keep the best start of each."""
    p = data.shape[1]
    theta = np.empty(packed_shape(len(workspace.states), p))
    best_theta = np.empty(theta.shape)
    rng = np.empty(STATE_SIZE, np.int64)
    for r in range(len(data)):
        standardise(data[r], True, points)
        if is_random(plan):
            reseed(rng, int(seeds[r]))
        best_soundness = -1
        best_run = Run(0.0, 0, False, 0)
        for position in range(plan.restarts + plan.tries_own_units):
            attempt = position
            if position == plan.restarts:
                attempt = OWN_UNITS_ATTEMPT
            apply_start(points, plan, attempt, rng, theta)
            run = _baum_welch(points, theta, family, settings, workspace)
            soundness = soundness_of(theta, run.collapsed, p + 1, points.n)
            if attempt == OWN_UNITS_ATTEMPT:
                may_collapse = True
                wins = displaces(theta, run, best_theta, best_run, p + 1, points.n, may_collapse)
            else:
                wins = outranks(
                    soundness, run.log_likelihood, best_soundness, best_run.log_likelihood, points.n
                )
            if wins:
                best_soundness = soundness
                best_run = run
                copy_into(theta, best_theta)
                copy_into(workspace.chain, workspace.best_chain)
                copy_into(workspace.states, workspace.best_states)
                label_by_largest(workspace.states, fits.labels[r])
                record(fits, r, points, theta, run)


def build(options: MarkovOptions, problem: Problem) -> Fitter:
    """Return the fitter of the regime-switching model."""
    clusters = problem.clusters
    plan = plan_start(options.start, options.restarts, problem)
    points = blank_points(problem.dimension, problem.n)
    family = family_settings(families_named(options.covariance)[0])
    settings = EmSettings(float(options.tolerance), options.max_iterations)
    workspace = _ChainArrays(
        chain=np.empty((clusters + 1, clusters)),
        states=aligned(clusters, problem.n),
        emissions=aligned(clusters, problem.n),
        best_chain=np.empty((clusters + 1, clusters)),
        best_states=aligned(clusters, problem.n),
    )

    def fit(data: Floats, seeds: Ints) -> Fitted:
        fits = blank_fits(data, clusters)
        _fit(data, seeds, fits, points, plan, family, settings, workspace)
        return Fitted(fits)

    def fit_and_explain(data: Floats, seeds: Ints) -> Fitted:
        """Fit one sample, and add its smoothed probabilities and its chain."""
        fits = fit(data, seeds).fits
        states = workspace.best_states[:, : problem.n]
        chain = workspace.best_chain.copy()
        extras = {"transitions": chain[:-1], "initial": chain[-1]}
        return Fitted(fits, [Explanation(states / states.sum(axis=0), extras)])

    if problem.wants_explanations:
        return sample_by_sample(fit_and_explain)
    return fit


MARKOV = Method(
    MarkovOptions,
    build,
    flags=("collapsed", "empty_cluster", "identical"),
    inverts=lambda options: "covariances",
    uses_row_order=True,
    title="a normal regime-switching model",
)
