"""The prior, and the posterior of one partition (Symons 2.3, 2.4 and 5.1 to 5.4).

The posterior is size_factor(m) * W^(-exponent), where m points are in the first component. Several
variables are first rotated so that both components' shapes are diagonal. Each is then a univariate
problem with an h of its own, and they share only the partition and sigma^2.
"""

import math
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, model_validator
from scipy import linalg, special

from mixsim.core.arrays import Bools, Floats
from mixsim.core.values import Correlation, Covariance, KeyPath, Misplaced, Number, Settings, Vector, plain
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import fill
from mixsim.model.elementary import log


def _pair(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value, value]


_TWO = Field(min_length=2, max_length=2)
_Moderate = Annotated[Number, Field(ge=1e-30, le=1e30)]
_Pair = Annotated[list[_Moderate], BeforeValidator(_pair), _TWO]


class InvertedGamma(Settings):
    shape: _Moderate
    scale: Annotated[Number, Field(gt=0)]


class Prior(Settings):
    means: Annotated[list[Vector], _TWO] | None = None
    strength: _Pair = [1.0, 1.0]
    correlation: Correlation = 0.0
    beta: _Pair = [1.0, 1.0]
    variance: Annotated[InvertedGamma | None, BeforeValidator(lambda v: None if v == "flat" else v)] = None
    vague: StrictBool | None = None
    size_factor: StrictBool = True

    @model_validator(mode="after")
    def _vague_or_informative(self) -> "Prior":
        unused = [key for key in plain(self, defaults=False) if key in ("means", "strength", "correlation")]
        if self.vague and unused:
            raise Misplaced(
                (unused[0],), "a vague prior says nothing about the means. Remove this, or vague."
            )
        if self.means is None and (unused or self.vague is False):
            raise ValueError("the prior means are missing. Add means: [first, second], or use vague: true.")
        return self


class Likelihood(Settings):
    h: Annotated[Number, Field(ge=1, le=1e6)] = 1.0
    shapes: Annotated[list[Covariance], _TWO] | None = None
    exponent: Literal["derived", "printed"] = "derived"


class Coordinate(NamedTuple):
    """One rotated variable's constants. The prior covariance of its two means is sigma^2 V."""

    total: float
    inverse_h2: float
    mean1: float
    mean2: float
    v11: float
    v12: float
    v22: float
    det_v: float
    informative: float  # 0 in the vague limit, which drops the prior's term from W


class Model(NamedTuple):
    z: Floats  # (p, n), rotated and centred
    coordinates: Floats  # (p, 9), a Coordinate in each row
    base: float  # W's part that no partition changes
    floor: float  # W below this is rounding error
    exponent: float


def check_dimension(
    likelihood: Likelihood, prior: Prior, p: int, n: int, prior_key: KeyPath = (), data_key: KeyPath = ()
) -> None:
    """The keys say where a config keeps the prior and the data, for the message."""
    if prior.means is not None and any(len(mean) != p for mean in prior.means):
        raise Misplaced(
            (*prior_key, "means"), f"the data have {p} variable(s). Give two means of that length."
        )
    if likelihood.shapes is not None and (p == 1 or any(len(shape) != p for shape in likelihood.shapes)):
        remedy = "Use h instead" if p == 1 else f"Give two {p} by {p} matrices"
        raise Misplaced(("shapes",), f"the data have {p} variable(s). {remedy}.")
    least = 4 if likelihood.exponent == "printed" else 3 if prior.means is None else 2
    if n < least:
        raise Misplaced(data_key, f"{n} observation(s) are too few for this model. Give at least {least}.")


def build_model(data: Floats, likelihood: Likelihood, prior: Prior) -> Model:
    """data is (p, n)."""
    p, n = data.shape
    centre = data[:, n // 2, None]
    z, ratios = data - centre, np.ones(p)
    means = np.zeros((p, 2)) if prior.means is None else np.transpose(prior.means) - centre
    if likelihood.shapes is not None:
        ratios, axes = linalg.eigh(likelihood.shapes[1], likelihood.shapes[0])
        z, means = axes.T @ z, axes.T @ means
    inverse_h2 = 1 / (likelihood.h**2 * ratios)
    v11, v22, rho = np.full(p, 1 / prior.strength[0]), ratios / prior.strength[1], prior.correlation
    v12, det_v = rho * np.sqrt(v11 * v22), (1 - rho) * (1 + rho) * v11 * v22
    informative = np.full(p, float(prior.means is not None))
    coordinates = np.column_stack([z.sum(axis=1), inverse_h2, means, v11, v12, v22, det_v, informative])
    squares = np.einsum("ai,ai->a", z, z)
    base, exponent = float(squares @ inverse_h2), (n * p - (3 if likelihood.exponent == "printed" else 0)) / 2
    floor = max(1e-15 * base, 1e-300)
    if prior.variance is not None:
        base, exponent = base + 2 * prior.variance.scale, exponent + prior.variance.shape
    return Model(np.ascontiguousarray(z), coordinates, base, floor, exponent)


def log_size_factor(model: Model, prior: Prior, sizes: Floats) -> Floats:
    """The log of the part of equation 2.3 that depends on m alone. It is convex in m."""
    n = model.z.shape[1]
    first, second = np.asarray(sizes, float), n - np.asarray(sizes, float)
    result = special.gammaln(first + prior.beta[0]) + special.gammaln(second + prior.beta[1])
    for c in map(Coordinate._make, model.coordinates):
        n2 = second * c.inverse_h2
        determinant = 1 + c.v11 * first + c.v22 * n2 + c.det_v * first * n2 if c.informative else first * n2
        result += 0.5 * (second * math.log(c.inverse_h2) - log(np.maximum(determinant, 1e-300)))
    # With a flat prior on the means, a partition with an empty side has no posterior (section 3).
    allowed = (prior.means is not None) | ((first > 0) & (second > 0))
    return np.where(allowed, result if prior.size_factor else 0.0, -np.inf)


def point_costs(model: Model) -> Floats:
    """What each point adds to W's raw sum of squares by being in the first component."""
    return (1 - model.coordinates[:, 1]) @ np.square(model.z)


@kernel(style="inlined")
def coordinate(model: Model, a: int) -> Coordinate:
    c = model.coordinates
    return Coordinate(c[a, 0], c[a, 1], c[a, 2], c[a, 3], c[a, 4], c[a, 5], c[a, 6], c[a, 7], c[a, 8])


@kernel(style="inlined")
def spread_term(c: Coordinate, m: int, n: int, sum1: float) -> float:
    """One variable's part of W (equation 2.4) beyond the raw squares, from the first component's sum."""
    n1, n2, sum2 = float(m), (n - m) * c.inverse_h2, c.total - sum1
    mean1, mean2 = sum1 * (1 / max(m, 1)), sum2 * (1 / max(n - m, 1))
    d1, d2 = mean1 - c.mean1, mean2 - c.mean2
    disagreement = (
        n1 * (1 + c.v22 * n2) * d1 * d1 - 2 * c.v12 * n1 * n2 * d1 * d2 + n2 * (1 + c.v11 * n1) * d2 * d2
    )
    shrinkage = c.informative / (1 + c.v11 * n1 + c.v22 * n2 + c.det_v * n1 * n2)
    return disagreement * shrinkage - n1 * mean1 * mean1 - n2 * mean2 * mean2


@kernel(style="inlined")
def log_posterior(model: Model, size_factors: Floats, m: int, sums: Floats, cost: float) -> float:
    """Up to a constant, from the first component's size, its sums (p,) and its points' total cost."""
    spread = model.base + cost
    for a in range(sums.size):
        spread += spread_term(coordinate(model, a), m, model.z.shape[1], sums[a])
    return size_factors[m] - model.exponent * math.log(max(spread, model.floor))


@kernel
def tally(z: Floats, costs: Floats, first: Bools, sums: Floats) -> tuple[int, float]:
    """The size and cost of the points marked in `first`. Fills in their sums."""
    m, cost = 0, 0.0
    fill(sums, 0.0)
    for i in range(first.size):
        if first[i]:
            m += 1
            cost += costs[i]
            for a in range(sums.size):
                sums[a] += z[a, i]
    return m, cost


class Scorer:
    """Log posteriors, up to one constant, of whole partitions."""

    def __init__(self, model: Model, prior: Prior) -> None:
        self.model = model
        self.size_factors = log_size_factor(model, prior, np.arange(model.z.shape[1] + 1.0))
        self.costs = point_costs(model)

    def __call__(self, first: Bools) -> float:
        sums = np.empty(self.model.z.shape[0])
        m, cost = tally(self.model.z, self.costs, first, sums)
        return log_posterior(self.model, self.size_factors, m, sums, cost)
