"""This module defines a mixture, computes its densities, and builds its samples from uniform numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.model.fleishman import Cubic, normal_factor

# Given a purpose and a count, this returns (replicates, count) uniform numbers on (0, 1).
# Each purpose has its own random stream.
Uniforms = Callable[[str, int], Floats]


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture has K components in p dimensions: weights (K,), means (K, p) and covariances (K, p, p).

    With `df` the components are multivariate t, and `covariances` holds their scale matrices.
    With `contamination`, that share of each component is spread `contamination_scale` times as wide.
    With `cubics`, one for each variable, the components have a skew and a kurtosis. Their own density is then
    unknown, and the densities here are those of normal components with the same means and covariances.
    """

    weights: Floats
    means: Floats
    covariances: Floats
    df: float = math.inf
    contamination: float = 0.0
    contamination_scale: float = 1.0
    cubics: tuple[Cubic, ...] = ()

    @property
    def clusters(self) -> int:
        """Return K, the number of components."""
        return int(self.means.shape[0])

    @property
    def dimension(self) -> int:
        """Return p, the number of variables."""
        return int(self.means.shape[1])

    @property
    def is_normal(self) -> bool:
        """Return whether the components are normal, with no t tails, contamination, skew or kurtosis."""
        return math.isinf(self.df) and self.contamination == 0 and not self.cubics

    @cached_property
    def factors(self) -> Floats:
        """Return the lower Cholesky factors of the covariances, (K, p, p)."""
        return np.linalg.cholesky(self.covariances).astype(float)

    @cached_property
    def normal_factors(self) -> Floats:
        """Return the Cholesky factors of the correlations that the variables need before their cubics."""
        return np.array([normal_factor(self.cubics, covariance) for covariance in self.covariances])

    def log_joint(self, data: Floats) -> Floats:
        """Return log(weight * density) under each component, as (K, ..., n) for data (..., p, n).

        A point with NaN in some variables has the density of its other variables.
        """
        if np.isnan(data).any():
            return self._log_joint_of_incomplete(data)
        rows = []
        for weight, mean, factor in zip(self.weights, self.means, self.factors, strict=True):
            whitened = np.linalg.inv(factor) @ (data - mean[:, None])
            squared_distance = np.square(whitened).sum(axis=-2)
            log_weight = -math.inf
            if weight > 0:
                log_weight = math.log(weight)
            log_determinant = np.log(np.diag(factor)).sum()  # of the factor
            rows.append(log_weight - log_determinant + self._standard_log_density(squared_distance))
        return np.array(rows)

    def _log_joint_of_incomplete(self, data: Floats) -> Floats:
        """Group the points by the variables that they have, and use each group's marginal mixture."""
        points = data.mT.reshape(-1, self.dimension)
        patterns, groups = np.unique(~np.isnan(points), axis=0, return_inverse=True)
        log_joint = np.empty((self.clusters, len(points)))
        for group, observed in enumerate(patterns):
            members = np.flatnonzero(groups == group)
            covariances = self.covariances[:, observed][:, :, observed]
            marginal = replace(self, means=self.means[:, observed], covariances=covariances, cubics=())
            log_joint[:, members] = marginal.log_joint(points[members][:, observed].T)
        return log_joint.reshape(self.clusters, *data.mT.shape[:-1])

    def responsibilities(self, data: Floats) -> Floats:
        """Return each component's posterior probability, as (K, n) for data (p, n)."""
        return np.asarray(special.softmax(self.log_joint(data), axis=0))

    def _standard_log_density(self, squared_distance: Floats) -> Floats:
        """Return the log density of a component with mean 0 and unit scale, contamination included."""
        clean = self._clean_log_density(squared_distance)
        if self.contamination == 0:
            return clean
        scale = self.contamination_scale
        wide = self._clean_log_density(squared_distance / scale**2) - self.dimension * math.log(scale)
        if self.contamination == 1:
            return wide
        return np.logaddexp(math.log1p(-self.contamination) + clean, math.log(self.contamination) + wide)

    def _clean_log_density(self, squared_distance: Floats) -> Floats:
        """Return the log density of the standard normal or t, at a squared distance from its centre."""
        p = self.dimension
        df = self.df
        if math.isinf(df):
            return -0.5 * (squared_distance + p * math.log(2 * math.pi))
        constant = math.lgamma((df + p) / 2) - math.lgamma(df / 2) - p / 2 * math.log(df * math.pi)
        return constant - (df + p) / 2 * np.log1p(squared_distance / df)

    def sample(self, labels: Ints, uniforms: Uniforms) -> Floats:
        """Draw a point from the component that each label names, as (R, p, n) for labels (R, n).

        Inverse distribution functions spend a fixed count of uniforms on each replicate, so any
        replicate's place in its stream is known without drawing the ones before it.
        """
        replicates, n = labels.shape
        p = self.dimension
        noise = special.ndtri(uniforms("normal", p * n)).reshape(replicates, p, n)
        if math.isfinite(self.df):
            chi_square = 2 * special.gammaincinv(self.df / 2, uniforms("tails", n))
            noise *= np.sqrt(self.df / chi_square)[:, None]
        if self.contamination > 0:
            contaminated = uniforms("contamination", n) < self.contamination
            noise *= np.where(contaminated, self.contamination_scale, 1.0)[:, None]
        component = labels.astype(np.intp)
        if not self.cubics:
            return _affine(self.means, self.factors, component, noise)
        data = _affine(np.zeros(self.means.shape), self.normal_factors, component, noise)
        for a, cubic in enumerate(self.cubics):
            sds = np.sqrt(self.covariances[:, a, a]).take(component)
            data[:, a] = self.means[:, a].take(component) + sds * cubic.transform(data[:, a])
        return data


def _affine(means: Floats, factors: Floats, component: Ints, noise: Floats) -> Floats:
    """Return each point's mean + factor @ noise, built up one entry of its component's factor at a time."""
    data = np.empty(noise.shape)
    for a in range(noise.shape[1]):
        data[:, a] = means[:, a].take(component)
        for b in range(a + 1):
            if factors[:, a, b].any():
                data[:, a] += factors[:, a, b].take(component) * noise[:, b]
    return data


def drawn_labels(weights: Floats, uniforms: Floats) -> Ints:
    """Draw independent labels with the given probabilities, in the shape of `uniforms`."""
    labels = np.zeros(uniforms.shape, np.int16)
    for edge in np.cumsum(weights)[:-1]:
        labels += uniforms >= edge
    return labels


def fixed_labels(weights: Floats, uniforms: Floats) -> Ints:
    """Return labels in random order, whose counts are n * weights, rounded by largest remainder."""
    n = uniforms.shape[1]
    quotas = np.round(n * weights, 9)  # so that rounding error cannot turn 3 into 2.999...
    sizes = np.floor(quotas).astype(int)
    by_falling_remainder = np.argsort(sizes - quotas, kind="stable")
    unassigned = n - sizes.sum()
    sizes[by_falling_remainder[:unassigned]] += 1
    sorted_labels = np.repeat(np.arange(len(weights), dtype=np.int16), sizes)
    permutations = np.argsort(uniforms, axis=1)
    return sorted_labels[permutations]


def persistent_labels(labels: Ints, persistence: float, uniforms: Floats) -> Ints:
    """Turn independent labels into a Markov chain, which repeats a label with probability `persistence`.

    Otherwise a label keeps its independent draw, so the weights stay the stationary distribution and
    `persistence` is the lag-one autocorrelation.
    """
    keeps_own_draw = uniforms >= persistence
    own_positions = np.where(keeps_own_draw, np.arange(labels.shape[1]), 0)
    latest_draw = np.maximum.accumulate(own_positions, axis=1)
    return np.take_along_axis(labels, latest_draw, axis=1)
