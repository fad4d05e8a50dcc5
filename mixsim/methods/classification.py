"""Yuen's proposed method (sections 3 and 4): hard assignment by density, with no mixing weights.

Each iteration gives every point to the cluster of higher density, and estimates both clusters again. A
cluster's "far side" is the half-space beyond its mean, facing away from the other cluster's mean.
"""

import math
from typing import NamedTuple

import numpy as np
from pydantic import StrictBool

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Iterations, Positive, Tolerance
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import LANES, Array, Value, call, fma, steps, variable, where
from mixsim.kernels.densities import log_joint
from mixsim.kernels.moments import group_moments, moments_of
from mixsim.kernels.parameters import packed_shape, unpacked
from mixsim.kernels.points import Points, aligned, blank_points, copy_into, standardise
from mixsim.kernels.twister import STATE_SIZE, next_uniform, reseed
from mixsim.methods.base import (
    CYCLE,
    EMPTY,
    OVERLAP,
    Fits,
    Fitted,
    Fitter,
    Method,
    MethodOptions,
    Problem,
    blank_fits,
    require_two_clusters,
)
from mixsim.methods.em.convergence import has_converged
from mixsim.methods.results import Run, record
from mixsim.methods.starts import Start, StartOption, StartPlan, apply_start, is_random, plan_start
from mixsim.methods.unweighted import whiten_unweighted

_LONGEST_CYCLE = 200  # the parameters of this many iterations are kept, to notice a repeat


class ClassificationOptions(MethodOptions):
    """The options of Yuen's method. docs/methods.md describes each."""

    start: StartOption = Start(rule="split")
    tolerance: Tolerance = 1e-12
    max_iterations: Iterations = 2000
    overlap_factor: Positive = 1.2
    far_side: StrictBool = True


class _IterationSettings(NamedTuple):
    """The options, in the form that compiled code reads."""

    tolerance: float
    max_iterations: int
    overlap_factor: float
    far_side: bool


@kernel
def _share_ties(first: Floats, second: Floats, won: int, ties: int, seed: int, labels: Ints) -> None:
    """Give tied points at random to the first cluster, in the proportion that it won of the other points."""
    # `first` and `second` are the clusters' log densities, and the first cluster has won `won` points.
    n = labels.size
    untied = n - ties
    places = (n + 1) // 2  # if every point ties the paper's ratio is 0 / 0, and we take a half
    if untied > 0:
        places = (won * ties + untied - 1) // untied  # rounded up
    rng = np.empty(STATE_SIZE, np.int64)
    reseed(rng, seed)
    for i in range(n):
        if first[i] == second[i]:
            labels[i] = 1
            if next_uniform(rng) * ties < places:
                labels[i] = 0
                places -= 1
            ties -= 1


@kernel(style="vectorised")
def assign(first: Floats, second: Floats, seed: int, labels: Ints) -> None:
    """Steps III and IV: label each point by the larger of its two densities, and share out the ties."""
    won = 0
    ties = 0
    for i in range(labels.size):  # with no branches, so that the loop is vectorised
        labels[i] = second[i] > first[i]
        won += first[i] > second[i]
        ties += first[i] == second[i]
    if ties:
        _share_ties(first, second, won, ties, seed, labels)


@kernel(style="traced")
def _far_side_distances(z: Array, n: Value, means: Array, distances: Array) -> None:
    """Write each point's distance from each mean if it lies on that mean's far side, and otherwise 0."""
    for k in steps(0, 2):
        for i in steps(0, n, LANES):
            beyond = variable()
            squares = variable()
            for a in steps(0, z.shape[0]):
                gap = z.load(a, i) - means[k, a]
                beyond.set(fma(gap, means[k, a] - means[1 - k, a], beyond))
                squares.set(fma(gap, gap, squares))
            distances[k, i] = where(beyond > 0, call("sqrt", squares), 0)


@kernel
def _apply_overlap_rule(
    points: Points, labels: Ints, theta: Floats, settings: _IterationSettings, work: Floats
) -> bool:
    """Return whether the means are closer than overlap_factor * (D_A + D_B), where the clusters overlap.

    D is the mean distance from a cluster's mean of the points on its far side. On overlap, and with the
    option `far_side`, each covariance in `theta` is estimated again from those points alone.
    """
    clusters = unpacked(theta)
    p = len(points.z)
    means = np.empty((2, p))  # a traced kernel needs them side by side
    squared_distance = 0.0
    for a in range(p):
        means[0, a] = clusters.means[0, a]
        means[1, a] = clusters.means[1, a]
        squared_distance += (means[0, a] - means[1, a]) * (means[0, a] - means[1, a])
    _far_side_distances(points.z, points.n, means, work)

    far_points = np.empty((2, points.n + 1), np.int64)
    counts = np.empty(2, np.int64)
    sum_of_mean_distances = 0.0
    for k in range(2):
        count = 0
        for i in range(points.n):  # with no branch to mispredict: the next point overwrites an unwanted one
            far_points[k, np.uint64(count)] = i
            count += (work[k, i] > 0) & (labels[i] == k)
        total = 0.0
        for j in range(count):
            total += work[k, far_points[k, j]]
        sum_of_mean_distances += total / max(count, 1)
        counts[k] = count

    overlaps = math.sqrt(squared_distance) < settings.overlap_factor * sum_of_mean_distances
    if overlaps and settings.far_side:
        for k in range(2):
            if counts[k] > 0:
                moments_of(points.z, far_points[k, : counts[k]], False, theta[k : k + 1])
            else:
                for a in range(p):
                    for b in range(p):
                        clusters.covariances[k, a, b] = 0.0
    return overlaps


@kernel
def _is_repeat(history: Floats, theta: Floats) -> bool:
    """Whether the parameters were met before. They depend on the partition alone, so a repeat is exact."""
    for earlier in history:
        j = 0
        while j < theta.size and earlier.flat[j] == theta.flat[j]:
            j += 1
        if j == theta.size:
            return True
    return False


@kernel
def _iterate(
    points: Points, seed: int, settings: _IterationSettings, work: Floats, theta: Floats, labels: Ints
) -> tuple[int, bool, int, int]:
    """Classify and estimate in turn. Return the iterations, convergence, the singular bits and the flags."""
    whitened = np.empty(theta.shape)
    # The latest mixtures. Once it is full, each new one overwrites the oldest.
    history = np.empty((min(settings.max_iterations, _LONGEST_CYCLE), *theta.shape))
    iterations = 0
    converged = False
    overlaps = False
    flags = 0
    while True:
        singular = whiten_unweighted(theta, whitened)
        if iterations > 0:
            if singular:
                break
            converged = has_converged(history[(iterations - 1) % len(history)], theta, settings.tolerance)
            if converged:
                break
            if _is_repeat(history[:iterations], theta):
                flags = CYCLE
                break
            if iterations == settings.max_iterations:
                break
        copy_into(theta, history[iterations % len(history)])
        iterations += 1
        log_joint(points.z, 0, points.n, whitened, work)
        assign(work[0], work[1], seed, labels)
        has_empty_cluster = group_moments(points.z, labels, theta)
        if has_empty_cluster:
            flags = EMPTY
            break
        overlaps = _apply_overlap_rule(points, labels, theta, settings, work)
    if overlaps:
        flags |= OVERLAP
    return iterations, converged, singular, flags


@kernel
def _fit(
    data: Floats,
    seeds: Ints,
    fits: Fits,
    points: Points,
    plan: StartPlan,
    settings: _IterationSettings,
    work: Floats,
) -> None:
    theta = np.empty(packed_shape(2, data.shape[1]))
    rng = np.empty(STATE_SIZE, np.int64)
    for r in range(len(data)):
        seed = int(seeds[r])
        standardise(data[r], False, points)
        if is_random(plan):
            reseed(rng, seed)
        apply_start(points, plan, 0, rng, theta)
        iterations, converged, singular, flags = _iterate(points, seed, settings, work, theta, fits.labels[r])
        record(fits, r, points, theta, Run(np.nan, iterations, converged, singular))
        fits.flags[r] |= flags


def build(options: ClassificationOptions, problem: Problem) -> Fitter:
    """Return the fitter of Yuen's method."""
    require_two_clusters(problem)
    plan = plan_start(options.start, 1, problem)
    settings = _IterationSettings(
        tolerance=max(options.tolerance, 1e-100),  # an unchanged partition has converged at any tolerance
        max_iterations=options.max_iterations,
        overlap_factor=float(options.overlap_factor),
        far_side=options.far_side,
    )
    points = blank_points(problem.dimension, problem.n)
    work = aligned(2, problem.n)

    def fit(data: Floats, seeds: Ints) -> Fitted:
        fits = blank_fits(data, 2)
        _fit(data, seeds, fits, points, plan, settings, work)
        return Fitted(fits)

    return fit


CLASSIFICATION = Method(
    ClassificationOptions,
    build,
    flags=("overlap", "cycle", "collapsed", "empty_cluster"),
    rule="density",
    inverts=lambda options: "covariances",
    title="Yuen's iterated classification",
)
