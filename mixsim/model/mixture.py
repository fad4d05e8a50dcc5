"""The model: its parameters, its densities, and samples built from uniform random numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats, Ints

# (purpose, count) -> uniforms on (0, 1), shape (replicates, count). Each purpose has its own stream.
Uniforms = Callable[[str, int], Floats]


@dataclass(frozen=True, eq=False)
class Mixture:
    """K components in p dimensions: weights (K,), means (K, p), covariances (K, p, p).

    With `df` the components are multivariate t, and `covariances` holds their scale matrices.
    With `contamination`, that share of each component is spread `contamination_scale` times as wide.
    """

    weights: Floats
    means: Floats
    covariances: Floats
    df: float = math.inf
    contamination: float = 0.0
    contamination_scale: float = 1.0

    @property
    def clusters(self) -> int:
        return int(self.means.shape[0])

    @property
    def dimension(self) -> int:
        return int(self.means.shape[1])

    @property
    def is_normal(self) -> bool:
        return math.isinf(self.df) and self.contamination == 0

    @cached_property
    def factors(self) -> Floats:
        """Lower Cholesky factors of the covariances."""
        return np.linalg.cholesky(self.covariances).astype(float)

    def log_joint(self, data: Floats) -> Floats:
        """log(weight * density) of each component: data (..., p, n) -> (K, ..., n)."""
        rows = []
        for weight, mean, factor in zip(self.weights, self.means, self.factors, strict=True):
            whitened = np.linalg.inv(factor) @ (data - mean[:, None])
            distance = np.square(whitened).sum(axis=-2)
            log_weight = math.log(weight) if weight > 0 else -math.inf
            rows.append(log_weight - np.log(np.diag(factor)).sum() + self._log_radial(distance))
        return np.array(rows)

    def responsibilities(self, data: Floats) -> Floats:
        """Each component's posterior probability: data (p, n) -> (K, n)."""
        return np.asarray(special.softmax(self.log_joint(data), axis=0))

    def _log_radial(self, distance: Floats) -> Floats:
        clean = self._log_spherical(distance)
        if self.contamination == 0:
            return clean
        scale = self.contamination_scale
        wide = self._log_spherical(distance / scale**2) - self.dimension * math.log(scale)
        if self.contamination == 1:
            return wide
        return np.logaddexp(math.log1p(-self.contamination) + clean, math.log(self.contamination) + wide)

    def _log_spherical(self, distance: Floats) -> Floats:
        p, df = self.dimension, self.df
        if math.isinf(df):
            return -0.5 * (distance + p * math.log(2 * math.pi))
        constant = math.lgamma((df + p) / 2) - math.lgamma(df / 2) - p / 2 * math.log(df * math.pi)
        return constant - (df + p) / 2 * np.log1p(distance / df)

    def sample(self, labels: Ints, uniforms: Uniforms) -> Floats:
        """Points of the given components: labels (R, n) -> data (R, p, n).

        Inverse distribution functions spend a fixed count of uniforms on each replicate, so any
        replicate's place in its stream is known without drawing the ones before it.
        """
        (replicates, n), p = labels.shape, self.dimension
        noise = special.ndtri(uniforms("normal", p * n)).reshape(replicates, p, n)
        if math.isfinite(self.df):
            chi_square = 2 * special.gammaincinv(self.df / 2, uniforms("tails", n))
            noise *= np.sqrt(self.df / chi_square)[:, None]
        if self.contamination > 0:
            stray = uniforms("contamination", n) < self.contamination
            noise *= np.where(stray, self.contamination_scale, 1.0)[:, None]
        component = labels.astype(np.intp)
        data = np.empty((replicates, p, n))
        for a in range(p):
            data[:, a] = self.means[:, a].take(component)
            for b in range(a + 1):
                if self.factors[:, a, b].any():
                    data[:, a] += self.factors[:, a, b].take(component) * noise[:, b]
        return data


def drawn_labels(weights: Floats, uniforms: Floats) -> Ints:
    """Independent labels with the given probabilities, in the shape of `uniforms`."""
    labels = np.zeros(uniforms.shape, np.int16)
    for edge in np.cumsum(weights)[:-1]:
        labels += uniforms >= edge
    return labels


def fixed_labels(weights: Floats, uniforms: Floats) -> Ints:
    """Labels in random order whose counts are n * weights, rounded by largest remainder."""
    n = uniforms.shape[1]
    shares = np.round(n * weights, 9)
    sizes = np.floor(shares).astype(int)
    sizes[np.argsort(sizes - shares, kind="stable")[: n - sizes.sum()]] += 1
    return np.repeat(np.arange(len(weights), dtype=np.int16), sizes)[np.argsort(uniforms, axis=1)]


def persistent_labels(labels: Ints, persistence: float, uniforms: Floats) -> Ints:
    """A Markov chain: each label repeats the one before with probability `persistence`.

    Otherwise it keeps its independent draw, so the weights stay the stationary distribution and
    `persistence` is the lag-one autocorrelation.
    """
    last_draw = np.where(uniforms >= persistence, np.arange(labels.shape[1]), 0)
    return np.take_along_axis(labels, np.maximum.accumulate(last_draw, axis=1), axis=1)
