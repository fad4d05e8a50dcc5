"""One EM iteration on standardised data, as a map from one mixture to the next."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.algebra import whiten
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import Points
from mixsim.methods.em.expect import expect
from mixsim.methods.em.maximise import maximise
from mixsim.methods.em.rules import IDENTITY, EmRules, Room
from mixsim.methods.em.univariate import is_two_univariate, two_univariate_step


@kernel(style="inlined")
def make_ready(theta: Floats, rules: EmRules, room: Room) -> int:
    """For the next E-step. Returns a bit for each component raised to the variance floor."""
    return whiten(theta, rules.floor, rules.orientation == IDENTITY, room.whitened)


@kernel
def em_step(points: Points, theta: Floats, rules: EmRules, room: Room, new: Floats) -> tuple[float, int]:
    """From a `theta` that was made ready, write the next mixture to `new` and make that ready.

    Returns the log-likelihood at `theta`, and a bit for each component held at the variance floor in `new`.
    """
    if is_two_univariate(points, theta, rules):
        log_likelihood = two_univariate_step(points.z[0], points.n, theta, rules, new)
        if abs(log_likelihood) < np.inf:
            return log_likelihood, 0
        make_ready(theta, rules, room)
    log_likelihood = expect(points, rules, room, new)
    flat = maximise(theta, points.n, rules, room.ridge, room.axes, new)
    return log_likelihood, flat | make_ready(new, rules, room)


@kernel
def is_near(one: Floats, other: Floats, tolerance: float) -> bool:
    """No mean or covariance of two components differs by `tolerance`, in units of the second's own sds."""
    p, bound = one.shape[0] - 1, tolerance * tolerance
    for a in range(p):
        gap = other[p, a] - one[p, a]
        if not gap * gap < bound * other[a, a]:
            return False
        for b in range(a + 1):
            gap = other[a, b] - one[a, b]
            if not gap * gap < bound * other[a, a] * other[b, b]:
                return False
    return True


@kernel
def has_settled(old: Floats, new: Floats, tolerance: float) -> bool:
    p = old.shape[1] - 1
    for k in range(old.shape[0]):
        if not (abs(new[k, p, p] - old[k, p, p]) < tolerance and is_near(old[k], new[k], tolerance)):
            return False
    return True
