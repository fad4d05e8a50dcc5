"""The E-step's sums: for each component, the responsibilities' total and first and second moments.

Moments are taken about the current means, so nothing cancels as EM settles. Two components in up to
three dimensions have loops of their own, which keep every sum in a register.
"""

import math

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.compiled import kernel
from mixsim.kernels.exponentials import (
    LARGEST_ODDS,
    LOG2_E,
    exp_nonpositive,
    moderate_shares,
    shares_base_two,
)
from mixsim.kernels.moments import LOG_TWO_PI, dot, label_by_largest, log_density, scatter_about, sum_about

# The likelihood takes one logarithm of a product of this many terms in [1/2, 1], which cannot underflow.
_CHUNK = 992


@kernel(style="sums")
def one_of_two_sums(
    x: Floats, reach: float, mean: float, a: float, b: float, c: float
) -> tuple[float, float, float]:
    """(total, first, second) of a univariate component with log odds a d^2 + b d + c at d = x - mean.

    No |x| exceeds `reach`. Where that bounds the odds, the loop saves a tenth of its instructions.
    """
    a, b, c = -a * LOG2_E, -b * LOG2_E, -c * LOG2_E  # the second share is the cheaper
    far = reach + abs(mean)
    total = first = second = 0.0
    if (abs(a) * far + abs(b)) * far + abs(c) < LARGEST_ODDS:
        for i in range(x.size):
            d = x[i] - mean
            share = moderate_shares((a * d + b) * d + c)[1]
            total, first, second = total + share, first + share * d, second + share * (d * d)
    else:
        for i in range(x.size):
            d = x[i] - mean
            share = shares_base_two((a * d + b) * d + c)[1]
            total, first, second = total + share, first + share * d, second + share * (d * d)
    return total, first, second


@kernel(style="sums")
def one_of_two_sums_and_gain(
    x: Floats, mean: float, a: float, b: float, c: float
) -> tuple[float, float, float, float]:
    """The same, and what this component adds to the log-likelihood of the other: the sum of log(1 + odds)."""
    a, b, c = a * LOG2_E, b * LOG2_E, c * LOG2_E
    total = first = second = gain = 0.0
    for begin in range(0, x.size, _CHUNK):
        chunk, product = x[begin : begin + _CHUNK], 1.0
        for i in range(chunk.size):
            d = chunk[i] - mean
            odds = (a * d + b) * d + c
            share = shares_base_two(-odds)[1]
            total, first, second = total + share, first + share * d, second + share * (d * d)
            gain += odds if odds > 0 else 0.0
            product *= 0.5 + abs(share - 0.5)  # the larger share
        gain -= math.log2(product)
    return total, first, second, gain / LOG2_E


@kernel
def _whitening(weight: float, mean: Floats, factor: Floats) -> tuple[float, ...]:
    """log(weight / det), the mean and the inverse factor's rows; a missing third variable is all zeros."""
    a, c = 1 / factor[0, 0], 1 / factor[1, 1]
    b = -factor[1, 0] * a * c
    offset, third, d, e, f = np.log(weight * a * c), 0.0, 0.0, 0.0, 0.0
    if mean.size == 3:
        third, f = mean[2], 1 / factor[2, 2]
        d, e = -(factor[2, 0] * a + factor[2, 1] * b) * f, -factor[2, 1] * c * f
        offset += math.log(f)
    return offset, mean[0], mean[1], third, a, b, c, d, e, f


@kernel(style="inlined")
def _log_joint(u: float, v: float, w: float, t: tuple[float, ...]) -> float:
    x, y, z = t[4] * u, t[5] * u + t[6] * v, t[7] * u + t[8] * v + t[9] * w
    return t[0] - 0.5 * (x * x + y * y + z * z)


@kernel(style="sums")
def _trivariate_odds(
    x: Floats, y: Floats, z: Floats, s: tuple[float, ...], t: tuple[float, ...], odds: Floats
) -> float:
    """Fill in the first component's log odds, to base 2. Returns the sum of the larger log joints."""
    total = 0.0
    for i in range(x.size):
        first = _log_joint(x[i] - s[1], y[i] - s[2], z[i] - s[3], s)
        second = _log_joint(x[i] - t[1], y[i] - t[2], z[i] - t[3], t)
        odds[i] = (first - second) * LOG2_E
        total += first if first > second else second
    return total


@kernel(style="sums")
def _odds_to_shares(first: Floats, second: Floats) -> float:
    """`first` holds log odds, then responsibilities. Returns the sum of the logs of the larger ones."""
    product = 1.0
    for i in range(first.size):
        one, other = shares_base_two(first[i])
        first[i], second[i] = one, other
        product *= one if one > other else other
    return math.log(product)


@kernel
def _keep_the_larger(first: Floats, second: Floats) -> None:
    for i in range(first.size):
        one, other = first[i], second[i]
        first[i], second[i] = (one if one >= other else 0.0), (0.0 if one >= other else other)


@kernel(style="sums")
def _log_product(values: Floats) -> float:
    product = 1.0
    for i in range(values.size):
        product *= values[i]
    return math.log(product)


@kernel(style="sums")
def _add_trivariate_sums(
    x: Floats, y: Floats, z: Floats, shares: Floats, t: tuple[float, ...], first: Floats, second: Floats
) -> float:
    total = su = sv = sw = uu = uv = vv = uw = vw = ww = 0.0
    for i in range(x.size):
        u, v, w, r = x[i] - t[1], y[i] - t[2], z[i] - t[3], shares[i]
        ru, rv, rw = r * u, r * v, r * w
        total, su, sv, sw = total + r, su + ru, sv + rv, sw + rw
        uu, uv, vv = uu + ru * u, uv + ru * v, vv + rv * v
        uw, vw, ww = uw + rw * u, vw + rw * v, ww + rw * w
    first[0] += su
    first[1] += sv
    second[0, 0] += uu
    second[1, 0] += uv
    second[1, 1] += vv
    if first.size == 3:
        first[2] += sw
        second[2, 0] += uw
        second[2, 1] += vw
        second[2, 2] += ww
    return total


@kernel
def two_trivariate_sums(
    data: Floats,
    weights: Floats,
    means: Floats,
    factors: Floats,
    assigned_only: bool,
    totals: Floats,
    first: Floats,
    second: Floats,
    moment_totals: Floats,
) -> float:
    """`general_sums` for two components in two or three dimensions. Adds to outputs that start at zero."""
    p, n = data.shape
    s, t = _whitening(weights[0], means[0], factors[0]), _whitening(weights[1], means[1], factors[1])
    work = np.empty((2, min(n, _CHUNK)))
    log_likelihood = -0.5 * n * p * LOG_TWO_PI
    for begin in range(0, n, _CHUNK):
        end = min(begin + _CHUNK, n)
        x, y, z = data[0][begin:end], data[1][begin:end], data[p - 1][begin:end]
        log_likelihood += _trivariate_odds(x, y, z, s, t, work[0])
        log_likelihood -= _odds_to_shares(work[0][: x.size], work[1])
        if assigned_only:
            for k in range(2):
                totals[k] += sum_about(work[k][: x.size], 0.0)
            _keep_the_larger(work[0][: x.size], work[1])
        moment_totals[0] += _add_trivariate_sums(x, y, z, work[0], s, first[0], second[0])
        moment_totals[1] += _add_trivariate_sums(x, y, z, work[1], t, first[1], second[1])
    if not assigned_only:
        totals[0], totals[1] = moment_totals[0], moment_totals[1]
    return log_likelihood


@kernel
def log_joint_densities(x: Floats, weights: Floats, means: Floats, factors: Floats, work: Floats) -> Floats:
    """log(weight * density), shape (K, n)."""
    scores = np.empty((weights.size, x.shape[1]))
    for k in range(weights.size):
        log_density(x, means[k], factors[k], np.log(weights[k]), work, scores[k])
    return scores


@kernel
def exponentiate(scores: Floats) -> float:
    """Replace log scores (K, n) by scores over each point's largest; return the sum of those largest logs."""
    clusters, n = scores.shape
    largest = scores[0].copy()
    for k in range(1, clusters):
        row = scores[k]
        for i in range(n):
            largest[i] = row[i] if row[i] > largest[i] else largest[i]
    for k in range(clusters):
        row = scores[k]
        for i in range(n):
            row[i] = exp_nonpositive(row[i] - largest[i])
    return sum_about(largest, 0.0)


@kernel
def _normalise(scores: Floats) -> float:
    """Turn log joint densities into responsibilities (Qiu & Tamhane 3.4); return the log-likelihood."""
    clusters, n = scores.shape
    log_likelihood = exponentiate(scores)
    normalisers = np.zeros(n)
    for k in range(clusters):
        row = scores[k]
        for i in range(n):
            normalisers[i] += row[i]
    for k in range(clusters):
        row = scores[k]
        for i in range(n):
            row[i] /= normalisers[i]
    for begin in range(0, n, 64):  # terms reach K, so the products are shorter here
        log_likelihood += _log_product(normalisers[begin : begin + 64])
    return log_likelihood


@kernel
def general_sums(
    x: Floats,
    weights: Floats,
    means: Floats,
    factors: Floats,
    assigned_only: bool,
    totals: Floats,
    first: Floats,
    second: Floats,
    moment_totals: Floats,
) -> float:
    """The sums for any K and p. Returns the log-likelihood.

    With `assigned_only` a point adds to the moments of its most probable cluster alone, which is
    Yuen's equation 2 read literally. `moment_totals` is then less than `totals`.
    """
    p, n = x.shape
    work, labels = np.empty((p, n)), np.zeros(n, np.int16)
    shares = log_joint_densities(x, weights, means, factors, work)
    if assigned_only:
        label_by_largest(shares.copy(), labels)
    log_likelihood = _normalise(shares)
    for k in range(weights.size):
        row = shares[k]
        totals[k] = sum_about(row, 0.0)
        if assigned_only:
            for i in range(n):
                row[i] = row[i] if labels[i] == k else 0.0
        moment_totals[k] = sum_about(row, 0.0)
        scatter_about(x, row, means[k], work, second[k])
        for a in range(p):
            first[k, a] = dot(row, work[a])
    return log_likelihood
