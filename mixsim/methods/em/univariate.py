"""EM for two components of one standardised variable (Qiu & Tamhane, equation 3.4), in scalars.

It takes the sums of one component only, and with 50 points the general step's set-up would cost more than
its sums. Component k has its variance, mean and weight in theta[k, 0, 0], [k, 1, 0] and [k, 1, 1].
"""

import math
from collections.abc import Callable

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.algebra import LOG_TWO_PI
from mixsim.kernels.compiled import kernel
from mixsim.kernels.densities import log_of_product
from mixsim.kernels.exponentials import LARGEST_ODDS, LOG2_E, moderate, second_share
from mixsim.kernels.points import TILE, Points
from mixsim.kernels.tracing import (
    LANES,
    Array,
    Value,
    call,
    first_lanes,
    fma,
    larger,
    smaller,
    steps,
    variable,
    when,
    where,
)
from mixsim.methods.em.rules import EQUAL, NEGLIGIBLE_SIZE, EmRules, divisor

_LANES = LANES // 2  # which leaves registers for the constants
_MOST_POINTS = 2**17  # beyond this the general step is used, which can spread over cores


def _each_vector(x: Array, begin: Value | int, end: Value, visit: Callable[..., None]) -> None:
    """visit(values, real), where real(value, otherwise) replaces what the padding gave."""
    for i in steps(begin, end - end % _LANES, _LANES):
        visit(x.load(i, lanes=_LANES), lambda value, otherwise: value)
    with when(end % _LANES > 0):
        mask = first_lanes(end % _LANES, _LANES)
        visit(
            x.load(end - end % _LANES, lanes=_LANES), lambda value, otherwise: where(mask, value, otherwise)
        )


def _add(sums: list[Value], share: Value, gap: Value) -> None:
    weighted = share * gap
    sums[0].set(sums[0] + share)
    sums[1].set(sums[1] + weighted)
    sums[2].set(fma(weighted, gap, sums[2]))


def _sums(
    x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value, limit: Callable[[Value], Value]
) -> tuple[Value, Value, Value]:
    sums = [variable(0, _LANES) for _ in range(3)]

    def visit(values: Value, real: Callable[..., Value]) -> None:
        gap = values - mean
        _add(sums, real(second_share(limit(fma(fma(a, gap, b), gap, c))), 0), gap)

    _each_vector(x, 0, n, visit)
    return sums[0].sum(), sums[1].sum(), sums[2].sum()


@kernel(style="traced")
def _any_sums(x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value) -> tuple[Value, Value, Value]:
    """(total, first, second) of a component whose rival has log2 odds a d^2 + b d + c at d = x - mean."""
    return _sums(x, n, mean, a, b, c, moderate)


@kernel(style="traced and inlined")
def _moderate_sums(
    x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value
) -> tuple[Value, Value, Value]:
    """The same where the odds need no limit, which saves a tenth of the instructions."""
    return _sums(x, n, mean, a, b, c, lambda odds: odds)


@kernel(style="traced")
def _sums_and_gain(
    x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value
) -> tuple[Value, Value, Value, Value]:
    """The same, and what this component adds to the log-likelihood of its rival."""
    sums, gain = [variable(0, _LANES) for _ in range(3)], variable(0, 0)
    logs, product = variable(0, _LANES), variable(1, _LANES)

    def visit(values: Value, real: Callable[..., Value]) -> None:
        gap = values - mean
        odds = fma(fma(a, gap, b), gap, c)
        share = second_share(moderate(odds))
        _add(sums, real(share, 0), gap)
        logs.set(logs + real(smaller(odds, 0), 0))
        product.set(product * real(call("fabs", share - 0.5) + 0.5, 1))  # the larger share

    for begin in steps(0, n, 7 * TILE):  # two lanes of so many halves do not underflow
        logs.set(0)
        product.set(1)
        _each_vector(x, begin, smaller(begin + 7 * TILE, n), visit)
        gain.set(gain - (logs.sum() + log_of_product(product)))
    return sums[0].sum(), sums[1].sum(), sums[2].sum(), gain / LOG2_E


@kernel(style="inlined")
def _log_odds(theta: Floats, narrow: int) -> tuple[float, float, float, float]:
    """The narrower component's mean, and the other's log2 odds as a quadratic in the distance from it."""
    wide, half = 1 - narrow, -0.5 * LOG2_E
    mean, gap = theta[narrow, 1, 0], theta[narrow, 1, 0] - theta[wide, 1, 0]
    precision1, precision2, odds = (
        1 / theta[narrow, 0, 0],
        1 / theta[wide, 0, 0],
        theta[narrow, 1, 1] / theta[wide, 1, 1],
    )
    constant = half * (np.log(odds * odds * theta[wide, 0, 0] * precision1) + precision2 * gap * gap)
    return mean, half * (precision2 - precision1), 2 * half * precision2 * gap, constant


@kernel(style="inlined")
def _update(
    n: int, narrow: int, mean: float, sums: tuple[float, float, float], rules: EmRules, new: Floats
) -> bool:
    """From the narrower component's sums. The other has what is left of the data's own: n, 0 and n.

    Returns False if too little is left for that to be accurate, or on a collapse.
    """
    (n1, s1, q1), wide, offset = sums, 1 - narrow, rules.divisor_offset
    squares = n * (1 + mean * mean)
    n2, s2, q2 = n - n1, -n * mean - s1, squares - q1
    # Each iteration waits for the last, so divisions run side by side, never one upon another.
    shift1, shift2, size1, size2 = s1 / n1, s2 / n2, divisor(n1, offset), divisor(n2, offset)
    q1, q2 = q1 - s1 * shift1, q2 - s2 * shift2
    if rules.volume == EQUAL:
        variance1 = variance2 = (q1 + q2) * (1 / (size1 + size2))
    else:
        variance1, variance2 = q1 * (1 / size1), q2 * (1 / size2)
    new[narrow, 1, 1], new[narrow, 1, 0], new[narrow, 0, 0] = n1 * (1 / n), mean + shift1, variance1
    new[wide, 1, 1], new[wide, 1, 0], new[wide, 0, 0] = n2 * (1 / n), mean + shift2, variance2
    accurate = (n1 > NEGLIGIBLE_SIZE) & (n2 > 1e-4 * n) & (q2 > 1e-4 * squares)
    return accurate & (variance1 > rules.floor) & (variance2 > rules.floor)


@kernel(style="inlined")
def _step(x: Floats, n: int, narrow: int, theta: Floats, rules: EmRules, reach: float, new: Floats) -> bool:
    mean, a, b, c = _log_odds(theta, narrow)
    far = reach + abs(mean)
    is_moderate = (abs(a) * far + abs(b)) * far + abs(c) < LARGEST_ODDS
    sums = _moderate_sums(x, n, mean, a, b, c) if is_moderate else _any_sums(x, n, mean, a, b, c)
    return _update(n, narrow, mean, sums, rules, new)


@kernel
def two_univariate_step(x: Floats, n: int, theta: Floats, rules: EmRules, new: Floats) -> float:
    """Write the next mixture to `new`. Returns the log-likelihood at `theta`, or NaN if inaccurate."""
    narrow = int(theta[1, 0, 0] < theta[0, 0, 0])
    mean, a, b, c = _log_odds(theta, narrow)
    total, first, second, gain = _sums_and_gain(x, n, mean, a, b, c)
    weight, centre, variance = theta[1 - narrow, 1, 1], theta[1 - narrow, 1, 0], theta[1 - narrow, 0, 0]
    spread = (1 + centre * centre) / variance  # the two terms of the likelihood cancel if this is large
    if not (_update(n, narrow, mean, (total, first, second), rules, new) and spread < 1e4):
        return math.nan
    return gain + 0.5 * n * (np.log(weight * weight / variance) - LOG_TWO_PI - spread)


@kernel(style="inlined")
def is_two_univariate(points: Points, theta: Floats, rules: EmRules) -> bool:
    z, n = points.z, points.n
    varies = z[0, 0] != 0 or z[0, n - 1] != 0  # constant data standardise to zeros, not to unit variance
    is_plain = not rules.assigned_only and rules.regularisation == 0
    return theta.shape[0] == 2 and z.shape[0] == 1 and varies and n <= _MOST_POINTS and is_plain


@kernel(style="traced")
def _reach(x: Array) -> Value:
    largest = variable()
    for i in steps(0, x.shape[0], LANES):
        largest.set(larger(call("fabs", x.load(i)), largest))
    return largest.fold(larger)[0]


@kernel(style="vectorised")
def two_univariate_run(
    x: Floats, n: int, theta: Floats, rules: EmRules, iterations: int, new: Floats
) -> tuple[int, bool]:
    """Iterate in place for as long as the scalar step serves. Returns (iterations so far, converged)."""
    bound, reach = rules.tolerance * rules.tolerance, _reach(x)
    while iterations < rules.max_iterations:
        # A branch is predicted, where an index computed from the variances would be waited for.
        if theta[1, 0, 0] < theta[0, 0, 0]:
            serves = _step(x, n, 1, theta, rules, reach, new)
        else:
            serves = _step(x, n, 0, theta, rules, reach, new)
        if not serves:
            break
        iterations += 1
        settled = True
        for k in range(2):
            variance, shift, growth = (
                new[k, 0, 0],
                new[k, 1, 0] - theta[k, 1, 0],
                new[k, 0, 0] - theta[k, 0, 0],
            )
            settled &= abs(new[k, 1, 1] - theta[k, 1, 1]) < rules.tolerance
            settled &= (shift * shift < bound * variance) & (growth * growth < bound * variance * variance)
            theta[k, 1, 1], theta[k, 1, 0], theta[k, 0, 0] = new[k, 1, 1], new[k, 1, 0], variance
        if settled:
            return iterations, True
    return iterations, False
