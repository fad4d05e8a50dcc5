"""Yuen's proposed method (sections 3 and 4): hard assignment by density, with no mixing weights."""

import math

import numpy as np
from pydantic import StrictBool

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Iterations, Positive, Settings, Tolerance
from mixsim.kernels.algebra import VARIANCE_FLOOR, whiten
from mixsim.kernels.compiled import kernel
from mixsim.kernels.densities import log_joint
from mixsim.kernels.moments import group_moments, moments_of
from mixsim.kernels.points import Points, aligned, blank_points, copy_into, standardise
from mixsim.kernels.tracing import LANES, Array, Value, call, fma, steps, variable, where
from mixsim.kernels.twister import STATE_SIZE, next_uniform, reseed
from mixsim.methods.base import CYCLE, EMPTY, OVERLAP, Fits, Fitter, Method, Problem, require_two_clusters
from mixsim.methods.em.step import has_settled
from mixsim.methods.results import record
from mixsim.methods.starts import Start, StartOption, StartPlan, apply_start, is_random, plan_start

_REMEMBERED = 200  # iterations, and so the longest cycle that is noticed


class ClassificationOptions(Settings):
    start: StartOption = Start(rule="split")
    tolerance: Tolerance = 1e-12
    max_iterations: Iterations = 2000
    overlap_factor: Positive = 1.2
    far_side: StrictBool = True


@kernel
def _share_ties(first: Floats, second: Floats, won: int, ties: int, seed: int, labels: Ints) -> None:
    n = labels.size
    rng = np.empty(STATE_SIZE, np.int64)
    reseed(rng, seed)
    # If every point ties the paper's ratio is 0 / 0, and we take a half.
    places = (won * ties + n - ties - 1) // (n - ties) if ties < n else (n + 1) // 2
    for i in range(n):
        if first[i] == second[i]:
            joins_first = next_uniform(rng) * ties < places
            labels[i] = not joins_first
            places -= joins_first
            ties -= 1


@kernel(style="vectorised")
def assign(first: Floats, second: Floats, seed: int, labels: Ints) -> None:
    """Steps III and IV: each point joins the denser cluster, and ties are shared out in proportion."""
    won = ties = 0
    for i in range(labels.size):
        labels[i] = second[i] > first[i]
        won += first[i] > second[i]
        ties += first[i] == second[i]
    if ties:
        _share_ties(first, second, won, ties, seed, labels)


@kernel(style="traced")
def _far_distances(z: Array, n: Value, theta: Array, distances: Array) -> None:
    """Each point's distance from each mean, if it lies beyond that mean as seen from the other; else 0."""
    p = z.shape[0]
    for k in steps(0, 2):
        for i in steps(0, n, LANES):
            beyond, squares = variable(), variable()
            for a in steps(0, p):
                gap = z.load(a, i) - theta[k, p, a]
                beyond.set(fma(gap, theta[k, p, a] - theta[1 - k, p, a], beyond))
                squares.set(fma(gap, gap, squares))
            distances[k, i] = where(beyond > 0, call("sqrt", squares), 0)


@kernel
def _overlap_rule(
    points: Points, labels: Ints, theta: Floats, factor: float, far_side: bool, work: Floats
) -> bool:
    """Whether the means are closer than factor * (D_A + D_B). If so, covariances come from the far sides."""
    z, n, p = points.z, points.n, points.scale.size
    members, counts = np.empty((2, n + 1), np.int64), np.empty(2, np.int64)
    _far_distances(z, n, theta, work)
    reach = distance = 0.0
    for k in range(2):
        count, total = 0, 0.0
        for i in range(n):
            members[k, np.uint64(count)] = i
            count += (work[k, i] > 0) & (labels[i] == k)
        for j in range(count):
            total += work[k, members[k, j]]
        reach, counts[k] = reach + total / max(count, 1), count
    for a in range(p):
        distance += (theta[0, p, a] - theta[1, p, a]) * (theta[0, p, a] - theta[1, p, a])
    overlapping = math.sqrt(distance) < factor * reach
    for k in range(2 if overlapping and far_side else 0):
        if counts[k]:
            moments_of(z, members[k, : counts[k]], False, theta[k : k + 1])
        for a in range(0 if counts[k] else p):
            for b in range(p):
                theta[k, a, b] = 0.0
    return overlapping


@kernel
def _seen_before(history: Floats, theta: Floats) -> bool:
    """The parameters depend on the partition alone, so a repeated partition repeats them exactly."""
    for earlier in history:
        j = 0
        while j < theta.size and earlier.flat[j] == theta.flat[j]:
            j += 1
        if j == theta.size:
            return True
    return False


@kernel
def _iterate(
    points: Points,
    seed: int,
    rules: tuple[float, int, float, bool],
    work: Floats,
    theta: Floats,
    labels: Ints,
) -> tuple[int, bool, int, int]:
    """Returns (iterations, converged, a bit for each singular covariance, further flags)."""
    (tolerance, limit, factor, far_side), p = rules, points.scale.size
    whitened, history = np.empty(theta.shape), np.empty((min(limit, _REMEMBERED), *theta.shape))
    iterations, settled, overlapping, trouble = 0, False, False, 0
    while True:
        weights = theta[0, p, p], theta[1, p, p]
        theta[0, p, p] = theta[1, p, p] = 1.0  # this method's densities have no weights
        singular = whiten(theta, VARIANCE_FLOOR, False, whitened)
        theta[0, p, p], theta[1, p, p] = weights
        if iterations:
            settled = not singular and has_settled(history[(iterations - 1) % len(history)], theta, tolerance)
            if not (settled or singular) and _seen_before(history[:iterations], theta):
                trouble = CYCLE
            if settled or trouble or singular or iterations == limit:
                break
        copy_into(theta, history[iterations % len(history)])
        iterations += 1
        log_joint(points.z, 0, points.n, whitened, work)
        assign(work[0], work[1], seed, labels)
        if group_moments(points.z, labels, theta):
            trouble = EMPTY
            break
        overlapping = _overlap_rule(points, labels, theta, factor, far_side, work)
    return iterations, settled, singular, trouble | (OVERLAP if overlapping else 0)


@kernel
def _fit(
    data: Floats,
    seeds: Ints,
    fits: Fits,
    first: int,
    stop: int,
    points: Points,
    plan: StartPlan,
    rules: tuple[float, int, float, bool],
    work: Floats,
) -> None:
    theta = np.empty((2, data.shape[1] + 1, data.shape[1] + 1))
    rng = np.empty(STATE_SIZE, np.int64)
    for r in range(first, stop):
        standardise(data[r], False, points)
        if is_random(plan):
            reseed(rng, int(seeds[r]))
        apply_start(points, plan, 0, rng, theta)
        iterations, settled, singular, flags = _iterate(
            points, int(seeds[r]), rules, work, theta, fits.labels[r]
        )
        record(fits, r, points, theta, (np.nan, iterations, settled, singular))
        fits.flags[r] |= flags


def build(options: ClassificationOptions, problem: Problem) -> Fitter:
    require_two_clusters(problem)
    plan = plan_start(options.start, 1, problem)
    tolerance = max(options.tolerance, 1e-100)  # an unchanged partition has converged at any tolerance
    rules = (tolerance, options.max_iterations, float(options.overlap_factor), options.far_side)
    points, work = blank_points(problem.dimension, problem.n), aligned(2, problem.n)
    return lambda data, seeds, fits, first, stop: _fit(
        data, seeds, fits, first, stop, points, plan, rules, work
    )


CLASSIFICATION = Method(
    ClassificationOptions,
    build,
    flags=("overlap", "cycle", "collapsed", "empty_cluster"),
    rule="density",
    inverts=lambda options: "covariances",
    title="Yuen's iterated classification",
)
