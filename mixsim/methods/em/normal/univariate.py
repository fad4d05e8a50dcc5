"""The shortcut for two components of one standardised variable (Qiu & Tamhane 2007, equation 3.4).

The general step's set-up would cost more than its sums on 50 points. This one works in scalars, and sums over
the narrower component only. The wider one's sums follow by subtraction, since n standardised values sum to
0 and their squares sum to n.

Each traced kernel sums that component's responsibilities, and those times d and times d^2, where d is
x - `mean`, and `mean` is its mean. The log2 odds of the wider component are a d^2 + b d + c.
"""

import math
from collections.abc import Callable

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import (
    LANES,
    Array,
    Value,
    call,
    first_lanes,
    fma,
    larger,
    scalar_variable,
    smaller,
    steps,
    variable,
    when,
    where,
)
from mixsim.kernels.algebra import LOG_TWO_PI
from mixsim.kernels.densities import log_of_product
from mixsim.kernels.exponentials import LARGEST_LOG_ODDS, LOG2_E, clip_log_odds, second_share
from mixsim.kernels.points import TILE, Points
from mixsim.methods.em.normal.settings import EQUAL, NEGLIGIBLE_SIZE, NormalSettings, divisor
from mixsim.methods.em.settings import EmSettings

_LANES = LANES // 2  # shorter vectors leave the processor enough registers for the constants
# Each factor is at least 1/2, and `log_of_product` takes half of them at a time: 2^-896 does not underflow.
_POINTS_PER_PRODUCT = 7 * TILE

# (value, neutral) -> the value, with `neutral` in the lanes that hold padding and not points
_Unpad = Callable[[Value, float], Value]
_MOST_POINTS = 2**17  # beyond this the general step is used, which can spread over cores


def _for_each_vector(
    x: Array, begin: Value | int, end: Value, visit: Callable[[Value, _Unpad], None]
) -> None:
    """Visit the whole vectors of points, and then the last one, which may end in padding."""
    for i in steps(begin, end - end % _LANES, _LANES):
        visit(x.load(i, lanes=_LANES), lambda value, neutral: value)
    with when(end % _LANES > 0):
        is_point = first_lanes(end % _LANES, _LANES)
        last = x.load(end - end % _LANES, lanes=_LANES)
        visit(last, lambda value, neutral: where(is_point, value, neutral))


class _Sums:
    """The three running sums, each in lanes."""

    def __init__(self) -> None:
        self.size = variable(0, _LANES)
        self.total = variable(0, _LANES)
        self.squares = variable(0, _LANES)

    def add(self, responsibility: Value, gap: Value) -> None:
        weighted = responsibility * gap
        self.size.set(self.size + responsibility)
        self.total.set(self.total + weighted)
        self.squares.set(fma(weighted, gap, self.squares))

    def results(self) -> tuple[Value, Value, Value]:
        return self.size.sum(), self.total.sum(), self.squares.sum()


def _sum_points(
    x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value, *, clip_odds: bool
) -> tuple[Value, Value, Value]:
    sums = _Sums()

    def visit(values: Value, unpad: _Unpad) -> None:
        gap = values - mean
        log_odds = fma(fma(a, gap, b), gap, c)
        if clip_odds:
            log_odds = clip_log_odds(log_odds)
        sums.add(unpad(second_share(log_odds), 0), gap)

    _for_each_vector(x, 0, n, visit)
    return sums.results()


@kernel(style="traced")
def sums_with_clipping(
    x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value
) -> tuple[Value, Value, Value]:
    """Return the three sums, with the odds clipped so that they cannot overflow."""
    return _sum_points(x, n, mean, a, b, c, clip_odds=True)


@kernel(style="traced and inlined")
def sums_without_clipping(
    x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value
) -> tuple[Value, Value, Value]:
    """Return the three sums where the odds need no clipping, which saves a tenth of the instructions."""
    return _sum_points(x, n, mean, a, b, c, clip_odds=False)


@kernel(style="traced")
def sums_and_gain(
    x: Array, n: Value, mean: Value, a: Value, b: Value, c: Value
) -> tuple[Value, Value, Value, Value]:
    """Return the three sums, and what the narrower component adds to the wider one's log-likelihood."""
    sums = _Sums()
    gain = scalar_variable(0)
    # A point gains -min(log odds, 0) - log(larger responsibility). One product saves a log for each point.
    negative_log_odds = variable(0, _LANES)
    product = variable(1, _LANES)

    def visit(values: Value, unpad: _Unpad) -> None:
        gap = values - mean
        log_odds = fma(fma(a, gap, b), gap, c)
        responsibility = second_share(clip_log_odds(log_odds))
        sums.add(unpad(responsibility, 0), gap)
        negative_log_odds.set(negative_log_odds + unpad(smaller(log_odds, 0), 0))
        larger_responsibility = call("fabs", responsibility - 0.5) + 0.5
        product.set(product * unpad(larger_responsibility, 1))

    for begin in steps(0, n, _POINTS_PER_PRODUCT):
        negative_log_odds.set(0)
        product.set(1)
        _for_each_vector(x, begin, smaller(begin + _POINTS_PER_PRODUCT, n), visit)
        gain.set(gain - (negative_log_odds.sum() + log_of_product(product)))
    return (*sums.results(), gain / LOG2_E)


@kernel(style="traced")
def largest_magnitude(x: Array) -> Value:
    """Return the largest absolute value in a padded row."""
    largest = variable()
    for i in steps(0, x.shape[0], LANES):
        largest.set(larger(call("fabs", x.load(i)), largest))
    return largest.fold(larger)[0]


@kernel(style="inlined")
def is_two_univariate(points: Points, theta: Floats, settings: NormalSettings) -> bool:
    """Whether the shortcut applies."""
    if len(theta) != 2 or len(points.z) != 1 or points.n > _MOST_POINTS:
        return False
    if settings.assigned_only or settings.regularisation > 0:
        return False
    # Constant data are standardised to zeros, and so lack the unit variance that the shortcut assumes.
    return points.z[0, 0] != 0 or points.z[0, points.n - 1] != 0


@kernel(style="inlined")
def _component(theta: Floats, k: int) -> tuple[float, float, float]:
    """Read the weight, mean and variance of component k from a packed mixture."""
    return theta[k, 1, 1], theta[k, 1, 0], theta[k, 0, 0]


@kernel(style="inlined")
def _set_component(theta: Floats, k: int, weight: float, mean: float, variance: float) -> None:
    theta[k, 1, 1] = weight
    theta[k, 1, 0] = mean
    theta[k, 0, 0] = variance


@kernel(style="inlined")
def _is_second_narrower(theta: Floats) -> bool:
    return theta[1, 0, 0] < theta[0, 0, 0]


@kernel(style="inlined")
def _log_odds(theta: Floats, narrow: int) -> tuple[float, float, float, float]:
    """Return the narrower component's mean, and a, b and c.

    At d = x - that mean, the log2 odds of the wider component are a d^2 + b d + c.
    """
    narrow_weight, narrow_mean, narrow_variance = _component(theta, narrow)
    wide_weight, wide_mean, wide_variance = _component(theta, 1 - narrow)
    minus_half = -0.5 * LOG2_E
    gap = narrow_mean - wide_mean
    narrow_precision = 1 / narrow_variance
    wide_precision = 1 / wide_variance
    odds = narrow_weight / wide_weight
    a = minus_half * (wide_precision - narrow_precision)
    b = 2 * minus_half * wide_precision * gap
    c = minus_half * (np.log(odds * odds * wide_variance * narrow_precision) + wide_precision * gap * gap)
    return narrow_mean, a, b, c


@kernel(style="inlined")
def _m_step(
    n: int, narrow: int, mean: float, sums: tuple[float, float, float], settings: NormalSettings, new: Floats
) -> bool:
    """Write the next mixture, from the narrower component's sums about its `mean`.

    Returns False on a collapse, or if too little is left for the wider component to be accurate.
    """
    narrow_size, narrow_sum, narrow_squares = sums
    all_squares = n * (1 + mean * mean)
    wide_size = n - narrow_size
    wide_sum = -n * mean - narrow_sum
    wide_squares = all_squares - narrow_squares
    # Division is slow. Written with reciprocals, as below, no division has to wait for another's result.
    narrow_shift = narrow_sum / narrow_size
    wide_shift = wide_sum / wide_size
    narrow_divisor = divisor(narrow_size, settings.divisor_offset)
    wide_divisor = divisor(wide_size, settings.divisor_offset)
    narrow_squares -= narrow_sum * narrow_shift
    wide_squares -= wide_sum * wide_shift
    if settings.volume == EQUAL:
        narrow_variance = (narrow_squares + wide_squares) * (1 / (narrow_divisor + wide_divisor))
        wide_variance = narrow_variance
    else:
        narrow_variance = narrow_squares * (1 / narrow_divisor)
        wide_variance = wide_squares * (1 / wide_divisor)
    _set_component(new, narrow, narrow_size * (1 / n), mean + narrow_shift, narrow_variance)
    _set_component(new, 1 - narrow, wide_size * (1 / n), mean + wide_shift, wide_variance)
    # & does the work of `and` with no branches.
    is_accurate = (
        (narrow_size > NEGLIGIBLE_SIZE) & (wide_size > 1e-4 * n) & (wide_squares > 1e-4 * all_squares)
    )
    return is_accurate & (narrow_variance > settings.floor) & (wide_variance > settings.floor)


@kernel
def two_univariate_step(x: Floats, n: int, theta: Floats, settings: NormalSettings, new: Floats) -> float:
    """Write the next mixture to `new`. Return the log-likelihood at `theta`, or NaN if it is inaccurate."""
    narrow = int(_is_second_narrower(theta))
    mean, a, b, c = _log_odds(theta, narrow)
    size, total, squares, gain = sums_and_gain(x, n, mean, a, b, c)
    wide_weight, wide_mean, wide_variance = _component(theta, 1 - narrow)
    mean_square = (1 + wide_mean * wide_mean) / wide_variance  # of the points, standardised by the wider one
    is_accurate = _m_step(n, narrow, mean, (size, total, squares), settings, new)
    if not (is_accurate and mean_square < 1e4):  # beyond that, the two terms below would cancel
        return math.nan
    return gain + 0.5 * n * (np.log(wide_weight * wide_weight / wide_variance) - LOG_TWO_PI - mean_square)


@kernel(style="inlined")
def _step_without_likelihood(
    x: Floats, n: int, narrow: int, theta: Floats, settings: NormalSettings, reach: float, new: Floats
) -> bool:
    """Write the next mixture, and return whether it is accurate. No point is further from 0 than `reach`."""
    mean, a, b, c = _log_odds(theta, narrow)
    farthest = reach + abs(mean)
    if (abs(a) * farthest + abs(b)) * farthest + abs(c) < LARGEST_LOG_ODDS:
        sums = sums_without_clipping(x, n, mean, a, b, c)
    else:
        sums = sums_with_clipping(x, n, mean, a, b, c)
    return _m_step(n, narrow, mean, sums, settings, new)


@kernel(style="vectorised")
def two_univariate_run(
    x: Floats, n: int, theta: Floats, settings: NormalSettings, loop: EmSettings, iterations: int, new: Floats
) -> tuple[int, bool]:
    """Iterate in place while the shortcut is accurate. Return the iterations so far, and convergence."""
    bound = loop.tolerance * loop.tolerance
    reach = largest_magnitude(x)
    while iterations < loop.max_iterations:
        # The processor predicts this branch, where it would wait for an index computed from the variances.
        if _is_second_narrower(theta):
            is_accurate = _step_without_likelihood(x, n, 1, theta, settings, reach, new)
        else:
            is_accurate = _step_without_likelihood(x, n, 0, theta, settings, reach, new)
        if not is_accurate:
            break
        iterations += 1
        converged = True  # by the rule of `has_converged`, in scalars
        for k in range(2):
            old_weight, old_mean, old_variance = _component(theta, k)
            weight, mean, variance = _component(new, k)
            shift = mean - old_mean
            growth = variance - old_variance
            converged &= abs(weight - old_weight) < loop.tolerance
            converged &= shift * shift < bound * variance
            converged &= growth * growth < bound * variance * variance
            _set_component(theta, k, weight, mean, variance)
        if converged:
            return iterations, True
    return iterations, False
