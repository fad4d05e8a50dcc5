"""EM from one start to convergence, plain or accelerated."""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.algebra import VARIANCE_FLOOR
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import Points, copy_into
from mixsim.methods.em.maximise import constrain
from mixsim.methods.em.rules import EmRules, Room
from mixsim.methods.em.step import em_step, has_settled, make_ready
from mixsim.methods.em.univariate import is_two_univariate, two_univariate_run

# A collapsed start goes on just long enough for the other components to settle around it.
COLLAPSED_ITERATIONS = 100
_STEP_GROWTH = 4.0


@kernel(style="inlined")
def _stops(n: int, old: Floats, new: Floats, gain: float, rules: EmRules) -> bool:
    """`gain` is the last step's in log-likelihood. Taken a point, it does not depend on the data's scale."""
    if rules.stop_on_likelihood:
        return abs(gain) < rules.tolerance * n
    return has_settled(old, new, rules.tolerance)


@kernel
def _extrapolate(
    theta: Floats, once: Floats, twice: Floats, longest: float, leap: Floats
) -> tuple[float, bool]:
    """SQUAREM's step from two EM steps. Returns its length, |r| / |v| within [1, longest], and whether
    the weights stay positive. It rescales them, since a long step magnifies their rounding errors.
    """
    first = second = total = 0.0
    for j in range(theta.size):
        r, v = once.flat[j] - theta.flat[j], twice.flat[j] - 2 * once.flat[j] + theta.flat[j]
        first, second = first + r * r, second + v * v
    length = min(max(math.sqrt(first / second), 1.0), longest) if second > 0 else 1.0
    for j in range(theta.size):
        r, v = once.flat[j] - theta.flat[j], twice.flat[j] - 2 * once.flat[j] + theta.flat[j]
        leap.flat[j] = theta.flat[j] + 2 * length * r + length * length * v
    p = theta.shape[1] - 1
    for k in range(theta.shape[0]):
        if not leap[k, p, p] > 0:
            return length, False
        total += leap[k, p, p]
    for k in range(theta.shape[0]):
        leap[k, p, p] /= total
    return length, True


@kernel
def _accelerated(points: Points, theta: Floats, rules: EmRules, room: Room) -> tuple[int, bool]:
    """SQUAREM cycles of three EM steps. A leap is kept only if it is in the family and no less likely.

    Stops early at the variance floor, where the likelihood is no guide.
    """
    once, twice, leap, landed = room.spare[0], room.spare[1], room.spare[2], room.spare[3]
    axes = np.empty(room.axes.shape)
    iterations, longest = 0, 1.0
    while iterations + 3 <= rules.max_iterations:
        before, collapsed = em_step(points, theta, rules, room, once)
        to_beat, collapsed_again = em_step(points, once, rules, room, twice)
        iterations += 2
        settled = _stops(points.n, once, twice, to_beat - before, rules)
        if settled or collapsed or collapsed_again:
            copy_into(twice, theta)
            return iterations, settled and not collapsed_again
        (length, valid), kept = _extrapolate(theta, once, twice, longest, leap), False
        copy_into(room.axes, axes)
        if valid and not constrain(leap, rules, True, room.axes) and not make_ready(leap, rules, room):
            log_likelihood, collapsed = em_step(points, leap, rules, room, landed)
            iterations += 1
            kept = collapsed == 0 and log_likelihood >= to_beat - 1e-14 * abs(to_beat)
        copy_into(landed if kept else twice, theta)
        if not kept:
            copy_into(axes, room.axes)
            make_ready(theta, rules, room)
            longest = max(1.0, length / _STEP_GROWTH)
        elif length == longest:
            longest *= _STEP_GROWTH
    return iterations, False


@kernel
def climb(points: Points, theta: Floats, rules: EmRules, room: Room) -> tuple[float, int, bool, int]:
    """Move a start into the family and improve it in place.

    Returns (log-likelihood, EM steps taken, converged, a bit for each collapsed component).
    """
    for a in range(room.ridge.size):
        room.ridge[a] = rules.regularisation / (points.scale[a] * points.scale[a])
        for k in range(len(theta)):
            theta[k, a, a] += room.ridge[a]
    constrain(theta, rules, False, room.axes)
    make_ready(theta, rules, room)
    iterations, settled = _accelerated(points, theta, rules, room) if rules.accelerate else (0, False)
    new, collapsed, held, previous = room.spare[0], 0, 0, -np.inf
    if is_two_univariate(points, theta, rules) and not (rules.stop_on_likelihood or settled):
        iterations, settled = two_univariate_run(points.z[0], points.n, theta, rules, iterations, new)
    while True:
        log_likelihood, raised = em_step(points, theta, rules, room, new)
        if settled or iterations >= rules.max_iterations or held >= COLLAPSED_ITERATIONS:
            return log_likelihood, iterations, settled, collapsed
        settled, previous = _stops(points.n, theta, new, log_likelihood - previous, rules), log_likelihood
        copy_into(new, theta)
        iterations, collapsed = iterations + 1, raised
        held += collapsed != 0 and rules.floor <= VARIANCE_FLOOR
