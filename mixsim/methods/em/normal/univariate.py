"""The shortcut for two components of one standardised variable (Qiu & Tamhane 2007, equation 3.4).

The general step's set-up would cost more than its sums on 50 points. This one works in scalars, and sums over
the narrower component only. The wider one's sums follow by subtraction, since n standardised values sum to
0 and their squares sum to n.
"""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.algebra import LOG_TWO_PI
from mixsim.kernels.exponentials import LARGEST_LOG_ODDS, LOG2_E
from mixsim.kernels.points import Points
from mixsim.methods.em.normal.settings import EQUAL, NEGLIGIBLE_SIZE, NormalSettings, divisor
from mixsim.methods.em.normal.univariate_sums import (
    largest_magnitude,
    sums_and_gain,
    sums_with_clipping,
    sums_without_clipping,
)
from mixsim.methods.em.settings import EmSettings

_MOST_POINTS = 2**17  # beyond this the general step is used, which can spread over cores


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
