"""EM from one start to convergence, plain or accelerated."""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import VARIANCE_FLOOR, copy_into
from mixsim.methods.em.rules import EmRules
from mixsim.methods.em.step import em_step, factorise, has_settled, unpack
from mixsim.methods.em.univariate import is_two_univariate, two_univariate_run

# A collapsed start goes on just long enough for the other components to settle around it.
COLLAPSED_ITERATIONS = 100
_STEP_GROWTH = 4.0


@kernel(style="inlined")
def _stops(z: Floats, old: Floats, new: Floats, gain: float, rules: EmRules) -> bool:
    """`gain` is the last step's in log-likelihood. Taken a point, it does not depend on the data's scale."""
    if rules.stop_on_likelihood:
        return abs(gain) < rules.tolerance * z.shape[1]
    return has_settled(old, new, rules.clusters, z.shape[0], rules.tolerance)


@kernel(style="merged")
def _plain(z: Floats, theta: Floats, rules: EmRules, iterations: int) -> tuple[int, bool, int]:
    new = np.empty(theta.size)
    settled, collapsed, held, previous = False, 0, 0, -np.inf
    if is_two_univariate(z, rules) and not rules.stop_on_likelihood:
        iterations, settled = two_univariate_run(z[0], theta, rules, iterations)
    while iterations < rules.max_iterations and not settled and held < COLLAPSED_ITERATIONS:
        log_likelihood, collapsed = em_step(z, theta, rules, new)
        settled, previous = _stops(z, theta, new, log_likelihood - previous, rules), log_likelihood
        for j in range(theta.size):
            theta[j] = new[j]
        iterations += 1
        held += collapsed != 0 and rules.floor <= VARIANCE_FLOOR
    return iterations, settled, collapsed


@kernel
def _extrapolate(theta: Floats, once: Floats, twice: Floats, longest: float, leap: Floats) -> float:
    """SQUAREM's step from two EM steps, with the steplength |r| / |v| held within [1, longest]."""
    first = second = 0.0
    for j in range(theta.size):
        first += (once[j] - theta[j]) ** 2
        second += (twice[j] - 2 * once[j] + theta[j]) ** 2
    length = min(max(math.sqrt(first / second), 1.0), longest) if second > 0 else 1.0
    for j in range(theta.size):
        r, v = once[j] - theta[j], twice[j] - 2 * once[j] + theta[j]
        leap[j] = theta[j] + 2 * length * r + length * length * v
    return length


@kernel
def _make_valid(theta: Floats, rules: EmRules, p: int) -> bool:
    """Whether `theta` is a mixture. Rescales the weights, whose rounding errors a long step magnifies."""
    weights, _, covariances = unpack(theta, rules.clusters, p)
    total = weights.sum()
    for k in range(rules.clusters):
        if not weights[k] > 0:
            return False
        weights[k] /= total
    return factorise(covariances, rules.floor)[1] == 0


@kernel(style="merged")
def _accelerated(z: Floats, theta: Floats, rules: EmRules) -> tuple[int, bool]:
    """SQUAREM cycles of three EM steps. A leap is kept only if it is a mixture and no less likely.

    Stops early at the variance floor, where the likelihood is no guide.
    """
    p = z.shape[0]
    once, twice, leap, landed = (
        np.empty(theta.size),
        np.empty(theta.size),
        np.empty(theta.size),
        np.empty(theta.size),
    )
    iterations, longest = 0, 1.0
    while iterations + 3 <= rules.max_iterations:
        before, collapsed = em_step(z, theta, rules, once)
        to_beat, collapsed_again = em_step(z, once, rules, twice)
        iterations += 2
        settled = _stops(z, once, twice, to_beat - before, rules)
        if settled or collapsed or collapsed_again:
            copy_into(twice, theta)
            return iterations, settled and not collapsed_again
        length, kept = _extrapolate(theta, once, twice, longest, leap), False
        if _make_valid(leap, rules, p):
            log_likelihood, collapsed = em_step(z, leap, rules, landed)
            iterations += 1
            kept = collapsed == 0 and log_likelihood >= to_beat - 1e-14 * abs(to_beat)
        copy_into(landed if kept else twice, theta)
        if not kept:
            longest = max(1.0, length / _STEP_GROWTH)
        elif length == longest:
            longest *= _STEP_GROWTH
    return iterations, False


@kernel
def iterate(z: Floats, theta: Floats, rules: EmRules) -> tuple[int, bool, int]:
    """Improve `theta` in place. Returns (EM steps taken, converged, a bit for each collapsed component)."""
    iterations, settled = _accelerated(z, theta, rules) if rules.accelerate else (0, False)
    return (iterations, True, 0) if settled else _plain(z, theta, rules, iterations)
