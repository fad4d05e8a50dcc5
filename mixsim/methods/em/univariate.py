"""EM for two components of one standardised variable (Qiu & Tamhane, equation 3.4), in scalars.

With 50 points, the general step's set-up would cost more than its sums. `theta` is the two weights,
means and variances.
"""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import LOG_TWO_PI
from mixsim.methods.em.moments import one_of_two_sums, one_of_two_sums_and_gain
from mixsim.methods.em.rules import NEGLIGIBLE_SIZE, EmRules, divisor


@kernel(style="inlined")
def _log_odds(theta: Floats, narrow: int) -> tuple[float, float, float, float]:
    """The narrower component's mean, and its log odds as a quadratic in the distance from that mean."""
    wide = 1 - narrow
    mean, gap = theta[2 + narrow], theta[2 + narrow] - theta[2 + wide]
    precision1, precision2, odds = 1 / theta[4 + narrow], 1 / theta[4 + wide], theta[narrow] / theta[wide]
    constant = 0.5 * (np.log(odds * odds * theta[4 + wide] * precision1) + precision2 * gap * gap)
    return mean, 0.5 * (precision2 - precision1), precision2 * gap, constant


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
    if rules.pooled:
        variance1 = variance2 = (q1 + q2) * (1 / (size1 + size2))
    else:
        variance1, variance2 = q1 * (1 / size1), q2 * (1 / size2)
    new[narrow], new[2 + narrow], new[4 + narrow] = n1 * (1 / n), mean + shift1, variance1
    new[wide], new[2 + wide], new[4 + wide] = n2 * (1 / n), mean + shift2, variance2
    accurate = (n1 > NEGLIGIBLE_SIZE) & (n2 > 1e-4 * n) & (q2 > 1e-4 * squares)
    return accurate & (variance1 > rules.floor) & (variance2 > rules.floor)


@kernel(style="inlined")
def _step(x: Floats, reach: float, narrow: int, theta: Floats, rules: EmRules, new: Floats) -> bool:
    mean, a, b, c = _log_odds(theta, narrow)
    return _update(x.size, narrow, mean, one_of_two_sums(x, reach, mean, a, b, c), rules, new)


@kernel(style="inlined")
def two_univariate_step(x: Floats, theta: Floats, rules: EmRules, new: Floats) -> float:
    """Write the next parameters to `new`. Returns the log-likelihood at `theta`, or NaN if inaccurate."""
    narrow = int(theta[5] < theta[4])
    mean, a, b, c = _log_odds(theta, narrow)
    total, first, second, gain = one_of_two_sums_and_gain(x, mean, a, b, c)
    weight, centre, variance = theta[1 - narrow], theta[3 - narrow], theta[5 - narrow]
    spread = (1 + centre * centre) / variance  # the two terms of the likelihood cancel if this is large
    if not (_update(x.size, narrow, mean, (total, first, second), rules, new) and spread < 1e4):
        return np.nan
    return gain + 0.5 * x.size * (np.log(weight * weight / variance) - LOG_TWO_PI - spread)


@kernel(style="inlined")
def is_two_univariate(z: Floats, rules: EmRules) -> bool:
    varies = z[0, 0] != 0 or z[0, -1] != 0  # constant data standardise to zeros, not to unit variance
    return rules.clusters == 2 and z.shape[0] == 1 and varies and not rules.assigned_only


@kernel
def two_univariate_run(x: Floats, theta: Floats, rules: EmRules, iterations: int) -> tuple[int, bool]:
    """Iterate in place for as long as the scalar step serves. Returns (iterations so far, converged)."""
    new, bound, reach = np.empty(6), rules.tolerance * rules.tolerance, 0.0
    for value in x:
        reach = max(reach, abs(value))
    while iterations < rules.max_iterations:
        # A branch is predicted, where an index computed from the variances would be waited for.
        if not (
            _step(x, reach, 1, theta, rules, new)
            if theta[5] < theta[4]
            else _step(x, reach, 0, theta, rules, new)
        ):
            break
        iterations += 1
        settled = True
        for k in range(2):
            variance = new[4 + k]
            settled &= abs(new[k] - theta[k]) < rules.tolerance
            settled &= (new[2 + k] - theta[2 + k]) ** 2 < bound * variance
            settled &= (variance - theta[4 + k]) ** 2 < bound * variance * variance
            theta[k], theta[2 + k], theta[4 + k] = new[k], new[2 + k], variance
        if settled:
            return iterations, True
    return iterations, False
