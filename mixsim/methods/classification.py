"""Yuen's proposed method (sections 3 and 4): hard assignment by density, with no mixing weights."""

import math

import numpy as np
from pydantic import StrictBool

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Iterations, Positive, Settings, Tolerance
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import (
    VARIANCE_FLOOR,
    copy_into,
    dot,
    group_moments,
    log_density,
    scatter_about,
    standardise,
    sum_about,
)
from mixsim.methods.base import CYCLE, EMPTY, OVERLAP, Fits, Fitter, Method, Problem, require_two_clusters
from mixsim.methods.em.method import finish, record_start
from mixsim.methods.em.step import factorise, has_settled, unpack
from mixsim.methods.starts import Start, StartOption, StartPlan, apply_start, is_random, plan_start


class ClassificationOptions(Settings):
    start: StartOption = Start(rule="split")
    tolerance: Tolerance = 1e-12
    max_iterations: Iterations = 2000
    overlap_factor: Positive = 1.2
    far_side: StrictBool = True


@kernel
def assign(first: Floats, second: Floats, seed: int, labels: Ints) -> None:
    """Steps III and IV: each point joins the denser cluster, and ties are shared out in proportion."""
    n, won, ties = labels.size, 0, 0
    for i in range(n):
        labels[i] = second[i] > first[i]
        won += first[i] > second[i]
        ties += first[i] == second[i]
    if ties == 0:
        return
    np.random.seed(seed)
    # If every point ties the paper's ratio is 0 / 0, and we take a half.
    places = (won * ties + n - ties - 1) // (n - ties) if ties < n else (n + 1) // 2
    for i in range(n):
        if first[i] == second[i]:
            joins_first = np.random.random() * ties < places
            labels[i] = not joins_first
            places -= joins_first
            ties -= 1


@kernel
def _far_side(z: Floats, labels: Ints, means: Floats, k: int, far: Floats, work: Floats) -> float:
    """Mark cluster k's points beyond its mean, seen from the other mean. Returns their mean distance."""
    p, n = z.shape
    far.fill(0.0)
    work.fill(0.0)
    for a in range(p):
        row, middle, outward = z[a], means[k, a], means[k, a] - means[1 - k, a]
        for i in range(n):
            far[i] += (row[i] - middle) * outward
            work[i] += (row[i] - middle) * (row[i] - middle)
    for i in range(n):
        far[i] = 1.0 if (far[i] > 0) & (labels[i] == k) else 0.0
        work[i] = math.sqrt(work[i])
    return dot(far, work) / max(sum_about(far, 0.0), 1.0)


@kernel
def _overlap_rule(
    z: Floats, labels: Ints, means: Floats, covariances: Floats, factor: float, far_side: bool, work: Floats
) -> bool:
    """Whether the means are closer than factor * (D_A + D_B). If so, covariances come from the far sides."""
    far = np.empty((2, z.shape[1]))
    reach = distance = 0.0
    for k in range(2):
        reach += _far_side(z, labels, means, k, far[k], work[0])
    for a in range(z.shape[0]):
        distance += (means[0, a] - means[1, a]) ** 2
    overlapping = math.sqrt(distance) < factor * reach
    for k in range(2 if overlapping and far_side else 0):
        scatter_about(z, far[k], means[k], work, covariances[k])
        size = max(sum_about(far[k], 0.0), 1.0)
        for j in range(covariances[k].size):
            covariances[k].flat[j] /= size
    return overlapping


@kernel
def _seen_before(history: list[Floats], theta: Floats) -> bool:
    """The parameters depend on the partition alone, so a repeated partition repeats them exactly."""
    for earlier in history:
        j = 0
        while j < theta.size and earlier[j] == theta[j]:
            j += 1
        if j == theta.size:
            return True
    return False


@kernel
def _fit(
    data: Floats,
    seeds: Ints,
    fits: Fits,
    first: int,
    stop: int,
    plan: StartPlan,
    tolerance: float,
    limit: int,
    factor: float,
    far_side: bool,
) -> None:
    _, p, n = data.shape
    z, work, densities = np.empty((p, n)), np.empty((p, n)), np.empty((2, n))
    centre, scale, theta = np.empty(p), np.empty(p), np.empty(2 * (1 + p + p * p))
    weights, means, covariances = unpack(theta, 2, p)
    for r in range(first, stop):
        standardise(data[r], False, z, centre, scale)
        if is_random(plan):
            np.random.seed(seeds[r])
        apply_start(z, centre, scale, plan, 0, weights, means, covariances)
        labels, history = fits.labels[r], [theta.copy()]
        iterations, settled, overlapping, trouble = 0, False, False, 0
        factors, singular = factorise(covariances, VARIANCE_FLOOR)
        while iterations == 0 or not (settled or trouble or singular or iterations == limit):
            iterations += 1
            for k in range(2):
                log_density(z, means[k], factors[k], 0.0, work, densities[k])
            assign(densities[0], densities[1], seeds[r], labels)
            if group_moments(z, labels, weights, means, covariances):
                trouble = EMPTY
                break
            overlapping = _overlap_rule(z, labels, means, covariances, factor, far_side, work)
            factors, singular = factorise(covariances, VARIANCE_FLOOR)
            settled = not singular and has_settled(history[-1], theta, 2, p, tolerance)
            if not settled and _seen_before(history[:-1], theta):
                trouble = CYCLE
            history.append(np.empty(theta.size))
            copy_into(theta, history[-1])
        record_start(fits, r, theta, np.nan, iterations, settled, singular)
        fits.flags[r] |= trouble | (OVERLAP if overlapping else 0)
        finish(fits, r, centre, scale)


def build(options: ClassificationOptions, problem: Problem) -> Fitter:
    require_two_clusters(problem)
    plan = plan_start(options.start, 1, problem)
    tolerance = max(options.tolerance, 1e-100)  # an unchanged partition has converged at any tolerance
    rules = (tolerance, options.max_iterations, options.overlap_factor, options.far_side)
    return lambda data, seeds, fits, first, stop: _fit(data, seeds, fits, first, stop, plan, *rules)


CLASSIFICATION = Method(
    ClassificationOptions, build, flags=("overlap", "cycle", "collapsed", "empty_cluster")
)
