"""One EM iteration on standardised data, as a map from one parameter vector to the next.

A parameter vector holds the K weights, the K by p means and the K by p by p covariances, in that order.
"""

from typing import NamedTuple

import numpy as np

from mixsim.arrays import Floats
from mixsim.compiled import inlined, kernel
from mixsim.methods.em_moments import (
    general_sums,
    one_of_two_sums,
    two_trivariate_sums,
    two_univariate_log_likelihood,
)
from mixsim.methods.moments import floored_cholesky

NEGLIGIBLE_SIZE = 1e-10  # a component with less expected membership has no mean left to estimate


class EmRules(NamedTuple):
    clusters: int
    pooled: bool
    assigned_only: bool
    accelerate: bool
    stop_on_likelihood: bool
    tolerance: float
    max_iterations: int
    floor: float
    divisor_offset: float  # 1 divides each sum of squares by size - 1


@kernel
def unpack(theta: Floats, clusters: int, p: int) -> tuple[Floats, Floats, Floats]:
    """Views of the weights, means and covariances."""
    edge = clusters * (1 + p)
    return theta[:clusters], theta[clusters:edge].reshape(clusters, p), theta[edge:].reshape(clusters, p, p)


@kernel
def factorise(covariances: Floats, floor: float) -> tuple[Floats, int]:
    """Cholesky factors, and a bit for each component whose covariance had to be raised to the floor."""
    factors, raised = np.zeros(covariances.shape), 0
    for k in range(covariances.shape[0]):
        if floored_cholesky(covariances[k], floor, factors[k]):
            raised |= 1 << k
    return factors, raised


@inlined
def _divisor(size: float, offset: float) -> float:
    return size - offset if size > 2 * offset else size / 2


@inlined
def _two_univariate_step(
    x: Floats, reach: float, narrow: int, theta: Floats, rules: EmRules, new: Floats
) -> bool:
    """Qiu & Tamhane's equation 3.4 in scalars: with 50 points, set-up would cost more than the sums.

    Only the component `narrow` is summed. The other has what is left of the data's own sums, which
    are n, 0 and n. Returns False if too little is left for that to be accurate, or on a collapse.
    """
    n, offset = x.size, rules.divisor_offset
    wide = 1 - narrow
    mean, gap = theta[2 + narrow], theta[2 + narrow] - theta[2 + wide]
    precision1, precision2, odds = 1 / theta[4 + narrow], 1 / theta[4 + wide], theta[narrow] / theta[wide]
    constant = 0.5 * (np.log(odds * odds * theta[4 + wide] * precision1) + precision2 * gap * gap)
    n1, s1, q1 = one_of_two_sums(x, reach, mean, 0.5 * (precision2 - precision1), precision2 * gap, constant)
    squares = n * (1 + mean * mean)
    n2, s2, q2 = n - n1, -n * mean - s1, squares - q1
    # Each iteration waits for the last, so divisions run side by side, never one upon another.
    shift1, shift2, size1, size2 = s1 / n1, s2 / n2, _divisor(n1, offset), _divisor(n2, offset)
    q1, q2 = q1 - s1 * shift1, q2 - s2 * shift2
    if rules.pooled:
        variance1 = variance2 = (q1 + q2) * (1 / (size1 + size2))
    else:
        variance1, variance2 = q1 * (1 / size1), q2 * (1 / size2)
    new[narrow], new[2 + narrow], new[4 + narrow] = n1 * (1 / n), mean + shift1, variance1
    new[wide], new[2 + wide], new[4 + wide] = n2 * (1 / n), mean + shift2, variance2
    accurate = (n1 > NEGLIGIBLE_SIZE) & (n2 > 1e-4 * n) & (q2 > 1e-4 * squares)
    return accurate & (variance1 > rules.floor) & (variance2 > rules.floor)


@inlined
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
        if theta[5] < theta[4]:
            accurate = _two_univariate_step(x, reach, 1, theta, rules, new)
        else:
            accurate = _two_univariate_step(x, reach, 0, theta, rules, new)
        if not accurate:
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


@kernel
def pool(sizes: Floats, covariances: Floats) -> None:
    """Replace each covariance by their mean, weighted by `sizes`."""
    clusters, p, _ = covariances.shape
    for a in range(p):
        for b in range(p):
            total = size = 0.0
            for k in range(clusters):
                total += sizes[k] * covariances[k, a, b]
                size += sizes[k]
            for k in range(clusters):
                covariances[k, a, b] = total / size


@kernel
def _general_step(z: Floats, theta: Floats, rules: EmRules, new: Floats) -> tuple[float, int]:
    (p, n), clusters = z.shape, rules.clusters
    weights, means, covariances = unpack(theta, clusters, p)
    factors = factorise(covariances, rules.floor)[0]
    new.fill(0.0)
    totals, first, second = unpack(new, clusters, p)
    sizes = np.zeros(clusters)
    arguments = (z, weights, means, factors, rules.assigned_only, totals, first, second, sizes)
    log_likelihood = (
        two_trivariate_sums(*arguments) if clusters == 2 and 2 <= p <= 3 else general_sums(*arguments)
    )
    for k in range(clusters):
        size, alive = sizes[k], sizes[k] > NEGLIGIBLE_SIZE
        sizes[k] = _divisor(size, rules.divisor_offset)
        for a in range(p):
            for b in range(a + 1):
                value = (second[k, a, b] - first[k, a] * first[k, b] / size) / sizes[k]
                second[k, a, b] = second[k, b, a] = value if alive else covariances[k, a, b]
        for a in range(p):
            first[k, a] = means[k, a] + (first[k, a] / size if alive else 0.0)
        totals[k] /= n
    if rules.pooled:
        pool(sizes, second)
    return log_likelihood, factorise(second, rules.floor)[1]


@kernel
def em_step(
    z: Floats, theta: Floats, rules: EmRules, with_likelihood: np.bool_, new: Floats
) -> tuple[float, int]:
    """Write the next parameters to `new`.

    Returns the log-likelihood at `theta` (NaN is allowed unless it is asked for), and a bit for each
    component that is held at the variance floor in `new`.
    """
    if is_two_univariate(z, rules) and _two_univariate_step(
        z[0], np.inf, int(theta[5] < theta[4]), theta, rules, new
    ):
        return (two_univariate_log_likelihood(z[0], theta) if with_likelihood else np.nan), 0
    return _general_step(z, theta, rules, new)


@kernel
def has_settled(old: Floats, new: Floats, clusters: int, p: int, tolerance: float) -> bool:
    """No weight moved by `tolerance`, nor any mean or covariance in units of its component's own sds."""
    bound = tolerance * tolerance
    for k in range(clusters):
        if not abs(new[k] - old[k]) < tolerance:
            return False
        mean, covariance = clusters + k * p, clusters * (1 + p) + k * p * p
        for a in range(p):
            variance = new[covariance + a * p + a]
            if not (new[mean + a] - old[mean + a]) ** 2 < bound * variance:
                return False
            for b in range(a + 1):
                entry = covariance + a * p + b
                if not (new[entry] - old[entry]) ** 2 < bound * variance * new[covariance + b * p + b]:
                    return False
    return True
