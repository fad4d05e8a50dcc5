"""The EM loop: from one start to convergence, plain or accelerated, for any component model."""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.parameters import unpacked
from mixsim.kernels.points import Points, copy_into
from mixsim.methods.em.components import (
    ComponentModel,
    begin,
    e_step,
    m_step,
    prepare,
    project,
    shortcut_run,
    shortcut_step,
)
from mixsim.methods.em.convergence import has_converged
from mixsim.methods.em.settings import ON_LIKELIHOOD, ON_PARAMETERS, ON_RELATIVE_GAIN, EmSettings, Workspace
from mixsim.methods.results import ROUNDING_A_POINT, Run, in_data_units

_STEP_GROWTH = 4.0  # the factor by which SQUAREM raises or lowers its limit on the length of a leap
# Some parameters never settle, because the data do not determine them: under EEV or VEV, a cluster of fewer
# rows than columns has axes that turn freely. So this many steps without a gain count as convergence too.
_STALLED_STEPS = 200


@kernel
def em_step(model: ComponentModel, points: Points, theta: Floats, new: Floats) -> tuple[float, int]:
    """Take one EM step from the prepared mixture `theta`. Write the result to `new`, and prepare that.

    Returns the log-likelihood at `theta`, and the components that have collapsed in `new`.
    """
    log_likelihood = shortcut_step(model, points, theta, new)
    if abs(log_likelihood) < np.inf:  # false for NaN, which means that no shortcut applied
        return log_likelihood, 0
    log_likelihood = e_step(model, points, new)
    collapsed = m_step(model, points, theta, new)
    return log_likelihood, collapsed | prepare(model, new)


@kernel(style="inlined")
def _meets_stopping_rule(
    settings: EmSettings, points: Points, old: Floats, new: Floats, log_likelihood: float, gain: float
) -> bool:
    """`log_likelihood` is that of `old`, and `gain` is its rise since the step before."""
    if settings.stop == ON_LIKELIHOOD:
        return abs(gain) < settings.tolerance * points.n
    if settings.stop == ON_RELATIVE_GAIN:
        return abs(gain) < settings.tolerance * (1 + abs(in_data_units(log_likelihood, points)))
    return has_converged(old, new, settings.tolerance)


@kernel
def _extrapolate(theta: Floats, once: Floats, twice: Floats, longest: float, leap: Floats) -> float:
    """Extrapolate from a mixture and the two that follow it into `leap`, and return the step's length.

    With r and v the first and second differences, the length is |r| / |v|, kept within [1, longest].
    """
    r_squared = 0.0
    v_squared = 0.0
    for j in range(theta.size):
        r = once.flat[j] - theta.flat[j]
        v = twice.flat[j] - 2 * once.flat[j] + theta.flat[j]
        r_squared += r * r
        v_squared += v * v
    length = 1.0
    if v_squared > 0:
        length = min(max(math.sqrt(r_squared / v_squared), 1.0), longest)
    for j in range(theta.size):
        r = once.flat[j] - theta.flat[j]
        v = twice.flat[j] - 2 * once.flat[j] + theta.flat[j]
        leap.flat[j] = theta.flat[j] + 2 * length * r + length * length * v
    return length


@kernel
def _make_valid(model: ComponentModel, leap: Floats) -> bool:
    """Turn extrapolated values into a prepared mixture. Return False if they are too far from any."""
    weights = unpacked(leap).weights
    total = 0.0
    for k in range(weights.size):
        if not weights[k] > 0:
            return False
        total += weights[k]
    for k in range(weights.size):
        weights[k] /= total  # a long step magnifies their rounding errors
    return project(model, leap) == 0 and prepare(model, leap) == 0


@kernel
def _run_squarem(
    model: ComponentModel, points: Points, theta: Floats, settings: EmSettings, mixtures: Floats
) -> tuple[int, bool]:
    """Improve `theta` by SQUAREM (Varadhan & Roland 2008). Return the EM steps taken, and convergence.

    A cycle takes two EM steps, leaps further along their path, and takes a third step from there. The leap
    is kept only if it is no less likely. A collapse ends the cycles, since the likelihood is then no guide.
    """
    once = mixtures[0]
    twice = mixtures[1]
    leap = mixtures[2]
    after_leap = mixtures[3]
    warm_start_before_leap = np.empty(model.warm_start.shape)
    iterations = 0
    longest = 1.0
    highest = -np.inf
    last_gain = 0  # the step at which the log-likelihood last rose by more than rounding
    while iterations + 3 <= settings.max_iterations:
        at_theta, collapsed_once = em_step(model, points, theta, once)
        at_once, collapsed_twice = em_step(model, points, once, twice)
        iterations += 2
        converged = _meets_stopping_rule(settings, points, once, twice, at_once, at_once - at_theta)
        if at_once > highest + ROUNDING_A_POINT * points.n:
            highest = at_once
            last_gain = iterations
        if iterations - last_gain >= _STALLED_STEPS and settings.tolerance > 0:
            converged = True
        if converged or collapsed_once or collapsed_twice:
            copy_into(twice, theta)
            return iterations, converged and not collapsed_twice

        length = _extrapolate(theta, once, twice, longest, leap)
        copy_into(model.warm_start, warm_start_before_leap)
        keeps_leap = False
        if _make_valid(model, leap):
            at_leap, collapsed = em_step(model, points, leap, after_leap)
            iterations += 1
            keeps_leap = collapsed == 0 and at_leap >= at_once - 1e-14 * abs(at_once)

        if keeps_leap:
            copy_into(after_leap, theta)
            if length == longest:
                longest *= _STEP_GROWTH
        else:
            copy_into(twice, theta)
            copy_into(warm_start_before_leap, model.warm_start)
            prepare(model, theta)
            longest = max(1.0, length / _STEP_GROWTH)
    return iterations, False


@kernel
def run_em(
    model: ComponentModel, points: Points, theta: Floats, settings: EmSettings, workspace: Workspace
) -> Run:
    """Improve the starting values in `theta` by EM, in place, until they meet the stopping rule."""
    begin(model, points, theta)
    prepare(model, theta)
    new = workspace.mixtures[0]
    iterations = 0
    converged = False
    if settings.accelerate:
        iterations, converged = _run_squarem(model, points, theta, settings, workspace.mixtures)
    if not converged and settings.stop == ON_PARAMETERS:
        iterations, converged = shortcut_run(model, points, theta, settings, iterations, new)

    collapsed = 0
    collapsed_iterations = 0
    previous_log_likelihood = -np.inf
    while True:
        # The last step is taken only for its log-likelihood, and its new mixture is dropped.
        log_likelihood, collapsed_in_new = em_step(model, points, theta, new)
        gives_up = iterations >= settings.max_iterations or collapsed_iterations >= settings.most_collapsed
        if converged or gives_up:
            return Run(log_likelihood, iterations, converged, collapsed)
        gain = log_likelihood - previous_log_likelihood
        converged = _meets_stopping_rule(settings, points, theta, new, log_likelihood, gain)
        if converged and settings.stop == ON_RELATIVE_GAIN:  # mclust's rule ends here, a step before ours
            return Run(log_likelihood, iterations, converged, collapsed)
        previous_log_likelihood = log_likelihood
        copy_into(new, theta)
        iterations += 1
        collapsed = collapsed_in_new
        if collapsed:
            collapsed_iterations += 1
