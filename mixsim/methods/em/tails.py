"""What t tails add to normal components (Peel & McLachlan 2000), for complete and incomplete rows alike.

A point at squared distance d from a component with nu degrees of freedom, in p observed variables, counts in
that component's moments with the weight u = (nu + p) / (nu + d). So a far point counts for little.

A packed mixture holds 1 / nu in its spare entry [k, 0, p]. EM therefore extrapolates it with the other
parameters. A start has 0 there.
"""

import math
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import LANES, Array, Value, fma, larger, smaller, steps, variable
from mixsim.kernels.exponentials import LOG2_E, log2_from, split_for_log
from mixsim.kernels.points import TILE, Points, aligned, fill
from mixsim.methods.em import components
from mixsim.methods.em.normal.model import NormalComponents
from mixsim.methods.em.normal.settings import NEGLIGIBLE_SIZE

LOWEST_DF = 1.0
HIGHEST_DF = 200.0  # such a component is as good as normal
_FIRST_DF = 4.0  # heavy enough that far points cannot pull the first steps astray
NORMAL, SHARED, EACH, FIXED = range(4)  # no tails at all; or how the degrees of freedom are estimated


class Tails(NamedTuple):
    """The degrees of freedom of K components, and the working arrays for a tile of points."""

    rule: int
    first_df: float
    df: Floats  # (K,), of the prepared mixture
    logs: Floats  # (K, padded TILE), log2(1 + d / nu)
    weights: Floats  # (K, padded TILE), u
    totals: Floats  # (K, 2), the sums over all points of the responsibilities, and of those times `logs`
    sizes: Floats  # (K, p + 1), the sum of the responsibilities of the points with so many observed values


def tails_for(rule: int, fixed_df: float | None, clusters: int, p: int) -> Tails:
    """Make the working arrays for K components in p dimensions."""
    return Tails(
        rule=rule,
        first_df=float(fixed_df or _FIRST_DF),
        df=np.full(clusters, np.inf),
        logs=aligned(clusters, TILE),
        weights=aligned(clusters, TILE),
        totals=np.zeros((clusters, 2)),
        sizes=np.zeros((clusters, p + 1)),
    )


def df_parameters(rule: int, clusters: int) -> int:
    """Count the degrees of freedom that are estimated."""
    return {SHARED: 1, EACH: clusters}.get(rule, 0)


@kernel(style="inlined")
def stored_df(theta: Floats, k: int) -> float:
    """Return the degrees of freedom of component k of a packed mixture of t components."""
    return 1 / theta[k, 0, theta.shape[2] - 1]


@kernel
def bound_df(tails: Tails, theta: Floats, is_start: bool) -> None:
    """Give a start its first degrees of freedom, and bring those of an extrapolation within their limits."""
    p = theta.shape[2] - 1
    for k in range(len(theta)):
        if tails.rule == FIXED or (is_start and theta[k, 0, p] == 0):
            theta[k, 0, p] = 1 / tails.first_df
        else:
            theta[k, 0, p] = min(max(theta[k, 0, p], 1 / HIGHEST_DF), 1 / LOWEST_DF)


@kernel
def peak_over_normal(df: float, p: int) -> float:
    """Return log2 of a t density at its centre, over that of the normal with the same scale."""
    return (math.lgamma((df + p) / 2) - math.lgamma(df / 2) - p / 2 * math.log(df / 2)) * LOG2_E


@kernel(style="traced")
def t_scores(
    scores: Array, count: Value, df: Array, observed: Array, peaks: Array, logs: Array, weights: Array
) -> None:
    """Turn scores of -d / 2, in logs to base 2, into log2(weight * t density), for `count` points.

    `observed` holds each point's number of observed values, and `peaks` its scores at d = 0.
    """
    for k in steps(0, scores.shape[0]):
        nu = df[k]
        inverse_nu = 1 / nu
        per_score = inverse_nu * (-2 / LOG2_E)
        for i in steps(0, count, LANES):
            ratio = smaller(larger(fma(scores.load(k, i), per_score, 1), 1), 1e150)  # 1 + d / nu
            exponent, s, inverse_ratio = split_for_log(ratio)
            logs[k, i] = exponent  # these two wait here for the second pass
            scores[k, i] = s
            weights[k, i] = fma(observed.load(i), inverse_nu, 1) * inverse_ratio
        for i in steps(0, count, LANES):
            log_ratio = log2_from(logs.load(k, i), scores.load(k, i))
            logs[k, i] = log_ratio
            scores[k, i] = fma(fma(observed.load(i), -0.5, nu * -0.5), log_ratio, peaks.load(k, i))


@kernel(style="traced")
def weigh(responsibilities: Array, count: Value, logs: Array, weights: Array, totals: Array) -> None:
    """Add a tile's points to `totals`, and then multiply each responsibility by its weight u."""
    for k in steps(0, responsibilities.shape[0]):
        size = variable(0)
        log_total = variable(0)
        for i in steps(0, count, LANES):
            responsibility = responsibilities.load(k, i)
            size.set(size + responsibility)
            log_total.set(fma(responsibility, logs.load(k, i), log_total))
            responsibilities[k, i] = responsibility * weights.load(k, i)
        totals[k, 0] = totals[k, 0] + size.sum()
        totals[k, 1] = totals[k, 1] + log_total.sum()


@kernel
def clear_sums(tails: Tails) -> None:
    """Make ready for an E-step."""
    fill(tails.totals, 0.0)
    fill(tails.sizes, 0.0)


@kernel
def digamma_less_log(x: float) -> float:
    """Return digamma(x) - log(x), by the recurrence up to 10 and then the asymptotic series."""
    shifted = x
    total = 0.0
    while shifted < 10:
        total -= 1 / shifted
        shifted += 1
    if shifted > x:
        total += math.log(shifted / x)
    t = 1 / (shifted * shifted)
    series = t * (1 / 12 - t * (1 / 120 - t * (1 / 252 - t * (1 / 240 - t / 132))))
    return total - 1 / (2 * shifted) - series


@kernel
def _next_df(tails: Tails, sums: Floats, first: int, stop: int) -> float:
    """Return new degrees of freedom for the components first..stop-1, which share them.

    The likelihood is level in nu where the sum of u - 1 - log u equals its expectation. That expectation is
    nearly proportional to 1 / (nu (nu + p)), so nu is moved to where the two would then agree. This is the
    update of Hasannasab and others (2021) with one approximation, and is far quicker than EM's own.
    """
    p = sums.shape[1] - 1
    nu = tails.df[first]
    found = 0.0
    for k in range(first, stop):
        found += sums[k, p, p] - tails.totals[k, 0] + tails.totals[k, 1] / LOG2_E
    at_nu = digamma_less_log(nu / 2)
    expected = 0.0
    for observed in range(1, p + 1):
        size = 0.0
        for k in range(first, stop):
            size += tails.sizes[k, observed]
        if size > 0:
            found -= size * math.log1p(observed / nu)
            expected += size * (digamma_less_log((nu + observed) / 2) - at_nu)
    if not (found > 0 and expected > 0):
        return nu
    product = nu * (nu + p) * expected / found
    return min(max(math.sqrt(product + p * p / 4) - p / 2, LOWEST_DF), HIGHEST_DF)


@kernel
def _update_df(tails: Tails, sums: Floats) -> None:
    """Put the next degrees of freedom in `tails.df`, given the E-step's sums with the weights u."""
    clusters = len(sums)
    if tails.rule == SHARED:
        fill(tails.df, _next_df(tails, sums, 0, clusters))
    elif tails.rule == EACH:
        for k in range(clusters):
            tails.df[k] = _next_df(tails, sums, k, k + 1)


@kernel
def _as_normal_sums(tails: Tails, sums: Floats) -> None:
    """Rewrite sums with the weights u as the sums from which the normal M-step makes the same update.

    A t component's centre is a mean with the weights u, but its scatter is divided by its plain size.
    """
    p = sums.shape[1] - 1
    for k in range(len(sums)):
        size = tails.totals[k, 0]
        weighted_size = sums[k, p, p]
        if size > NEGLIGIBLE_SIZE and weighted_size > 0:
            for a in range(p):
                sums[k, p, a] /= weighted_size  # now the shift of the centre
                for b in range(a + 1):
                    sums[k, a, b] += (size - weighted_size) * sums[k, p, a] * sums[k, p, b]
            for a in range(p):
                sums[k, p, a] *= size
        sums[k, p, p] = size


@kernel
def t_m_step(tails: Tails, normal: NormalComponents, points: Points, theta: Floats, sums: Floats) -> int:
    """Overwrite `sums` with the next mixture, and return what collapsed.

    The degrees of freedom are updated first, and then the rest as for normal components.
    """
    _update_df(tails, sums)
    _as_normal_sums(tails, sums)
    collapsed = components.m_step(normal, points, theta, sums)
    for k in range(len(sums)):
        sums[k, 0, sums.shape[2] - 1] = 1 / tails.df[k]
    return collapsed
