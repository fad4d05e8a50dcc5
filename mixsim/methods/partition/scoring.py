"""Compute the posterior of one partition (Symons 2.3, 2.4 and 5.1 to 5.4).

A partition is a boolean array, `in_first`, that marks the m points of the first component. Its posterior
is proportional to size_factor(m) * W^(-exponent). W is Symons' weighted within-cluster sum of squares,
plus a term for the distance of the clusters' means from their prior means. We compute it as

    W = a constant + the costs of the first component's points + one `means_term` for each variable.

Several variables are first rotated so that both components' shapes are diagonal. Each variable is then a
univariate problem with an h of its own, and the variables share only the partition and sigma^2.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from mixsim.core.arrays import Bools, Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.points import fill
from mixsim.methods.partition.model import Likelihood, Prior
from mixsim.model.elementary import log

_TINY = 1e-300  # stands in for 0 under a log


class Coordinate(NamedTuple):
    """One rotated variable's constants. The prior covariance of its two means is sigma^2 V."""

    total: float  # of the variable over all the points
    inverse_h2: float  # 1 / h^2, the weight of a point in the second component
    prior_mean1: float
    prior_mean2: float
    v11: float
    v12: float
    v22: float
    det_v: float
    informative: float  # 1, or 0 in the vague limit, which drops the prior's term from W


_INVERSE_H2_COLUMN = Coordinate._fields.index("inverse_h2")


class PreparedModel(NamedTuple):
    """The data and the model's constants, in a form that kernels can read."""

    z: Floats  # (p, n), the data after centring and rotation
    coordinates: Floats  # (p, 9), with the fields of a Coordinate in each row
    constant_w: float  # the part of W that no partition changes
    w_floor: float  # a W below this is rounding error
    exponent: float


def _coordinate_table(z: Floats, means: Floats, ratios: Floats, inverse_h2: Floats, prior: Prior) -> Floats:
    """Return a row of Coordinate's fields for each variable. `means` (p, 2) are the prior means."""
    p = len(z)
    rho = prior.correlation
    v11 = np.full(p, 1 / prior.strength[0])
    v22 = ratios / prior.strength[1]
    v12 = rho * np.sqrt(v11 * v22)
    det_v = (1 - rho) * (1 + rho) * v11 * v22
    informative = np.full(p, float(prior.means is not None))
    return np.column_stack([z.sum(axis=1), inverse_h2, means, v11, v12, v22, det_v, informative])


def build_model(data: Floats, likelihood: Likelihood, prior: Prior) -> PreparedModel:
    """Centre and rotate (p, n) data, and work out the constants that every partition's posterior needs."""
    p, n = data.shape
    centre = data[:, n // 2, None]
    z = data - centre
    means = np.zeros((p, 2))
    if prior.means is not None:
        means = np.transpose(prior.means) - centre
    ratios = np.ones(p)  # of the second shape's variance to the first's, along each rotated axis
    if likelihood.shapes is not None:
        ratios, axes = linalg.eigh(likelihood.shapes[1], likelihood.shapes[0])
        z = axes.T @ z
        means = axes.T @ means
    inverse_h2 = 1 / (likelihood.h**2 * ratios)
    coordinates = _coordinate_table(z, means, ratios, inverse_h2, prior)

    sums_of_squares = np.einsum("ai,ai->a", z, z)
    constant_w = float(sums_of_squares @ inverse_h2)
    w_floor = max(1e-15 * constant_w, _TINY)
    exponent = n * p / 2
    if likelihood.exponent == "printed":
        exponent = (n * p - 3) / 2
    if prior.variance is not None:
        constant_w += 2 * prior.variance.scale
        exponent += prior.variance.shape
    return PreparedModel(np.ascontiguousarray(z), coordinates, constant_w, w_floor, exponent)


def log_size_factor(model: PreparedModel, prior: Prior, sizes: Floats) -> Floats:
    """Return, for each size m, the log of the part of equation 2.3 that depends on m alone. It is convex."""
    n = model.z.shape[1]
    size1 = np.asarray(sizes, float)
    size2 = n - size1
    result = special.gammaln(size1 + prior.beta[0]) + special.gammaln(size2 + prior.beta[1])
    for row in model.coordinates:
        c = Coordinate(*row)
        weight2 = size2 * c.inverse_h2
        if c.informative:
            determinant = 1 + c.v11 * size1 + c.v22 * weight2 + c.det_v * size1 * weight2
        else:
            determinant = size1 * weight2
        result += 0.5 * (size2 * math.log(c.inverse_h2) - log(np.maximum(determinant, _TINY)))
    if not prior.size_factor:
        result = np.zeros_like(result)
    if prior.means is None:
        # With a flat prior on the means, a partition with an empty side has no posterior (section 3).
        result = np.where((size1 > 0) & (size2 > 0), result, -np.inf)
    return result


def point_costs(model: PreparedModel) -> Floats:
    """Return each point's cost, which is what its square adds to W by being in the first component."""
    return (1 - model.coordinates[:, _INVERSE_H2_COLUMN]) @ np.square(model.z)


@kernel(style="inlined")
def coordinate(model: PreparedModel, a: int) -> Coordinate:
    """Return the constants of variable a."""
    c = model.coordinates
    return Coordinate(c[a, 0], c[a, 1], c[a, 2], c[a, 3], c[a, 4], c[a, 5], c[a, 6], c[a, 7], c[a, 8])


@kernel(style="inlined")
def means_term(c: Coordinate, m: int, n: int, sum1: float) -> float:
    """Return the part of W (equation 2.4) that depends on one variable's two cluster means.

    The first component has m of the n points, whose values of this variable add up to `sum1`.
    """
    # This has no branches, even for an empty side or a vague prior, so that loops over it vectorise.
    weight1 = float(m)
    weight2 = (n - m) * c.inverse_h2
    sum2 = c.total - sum1
    mean1 = sum1 * (1 / max(m, 1))
    mean2 = sum2 * (1 / max(n - m, 1))
    offset1 = mean1 - c.prior_mean1
    offset2 = mean2 - c.prior_mean2
    distance_from_prior = (
        weight1 * (1 + c.v22 * weight2) * offset1 * offset1
        - 2 * c.v12 * weight1 * weight2 * offset1 * offset2
        + weight2 * (1 + c.v11 * weight1) * offset2 * offset2
    )
    shrinkage = c.informative / (1 + c.v11 * weight1 + c.v22 * weight2 + c.det_v * weight1 * weight2)
    return distance_from_prior * shrinkage - weight1 * mean1 * mean1 - weight2 * mean2 * mean2


@kernel(style="inlined")
def log_posterior(model: PreparedModel, log_size_factors: Floats, m: int, sums: Floats, cost: float) -> float:
    """Return the log posterior, up to a constant, from the first component's size, sums (p,) and cost."""
    n = model.z.shape[1]
    w = model.constant_w + cost
    for a in range(sums.size):
        w += means_term(coordinate(model, a), m, n, sums[a])
    return log_size_factors[m] - model.exponent * math.log(max(w, model.w_floor))


@kernel
def first_component_totals(z: Floats, costs: Floats, in_first: Bools, sums: Floats) -> tuple[int, float]:
    """Return the number and total cost of the first component's points, and put their sums in `sums`."""
    m = 0
    cost = 0.0
    fill(sums, 0.0)
    for i in range(in_first.size):
        if in_first[i]:
            m += 1
            cost += costs[i]
            for a in range(sums.size):
                sums[a] += z[a, i]
    return m, cost


class Scorer:
    """A Scorer, called with a partition, returns its log posterior up to a constant that all share."""

    def __init__(self, model: PreparedModel, prior: Prior) -> None:
        self.model = model
        self.p, self.n = model.z.shape
        self.log_size_factors = log_size_factor(model, prior, np.arange(self.n + 1.0))
        self.costs = point_costs(model)

    def __call__(self, in_first: Bools) -> float:
        sums = np.empty(self.p)
        m, cost = first_component_totals(self.model.z, self.costs, in_first, sums)
        return log_posterior(self.model, self.log_size_factors, m, sums, cost)
