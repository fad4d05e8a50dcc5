"""One EM iteration on standardised data, as a map from one parameter vector to the next.

A parameter vector holds the K weights, the K by p means and the K by p by p covariances, in that order.
"""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import floored_cholesky
from mixsim.methods.em.moments import general_sums, two_trivariate_sums
from mixsim.methods.em.rules import NEGLIGIBLE_SIZE, EmRules, divisor
from mixsim.methods.em.univariate import is_two_univariate, two_univariate_step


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
        sizes[k] = divisor(size, rules.divisor_offset)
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
def em_step(z: Floats, theta: Floats, rules: EmRules, new: Floats) -> tuple[float, int]:
    """Write the next parameters to `new`.

    Returns the log-likelihood at `theta`, and a bit for each component held at the variance floor in `new`.
    """
    if is_two_univariate(z, rules):
        log_likelihood = two_univariate_step(z[0], theta, rules, new)
        if np.isfinite(log_likelihood):
            return log_likelihood, 0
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
