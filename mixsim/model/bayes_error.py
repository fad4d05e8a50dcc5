"""Find the Bayes error of any mixture, by a formula or by integration with a stated error."""

import math
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.model.bayes_rule import bayes_rule
from mixsim.model.mixture import Mixture
from mixsim.model.pair import NormalPair, mass_between

_REPEATS = 8  # independent randomisations of a quasi-Monte Carlo rule, whose spread gives its error
_HALF_SOBOL_STEP = 2.0**-31  # Sobol points are multiples of 2^-30, and adding this keeps them off 0
# These two are shares of the largest singular value of the whitened means.
_WELL_CONDITIONED = 1e-3
_ROUNDING_ERROR = 1e-12


@dataclass(frozen=True)
class BayesError:
    """A Bayes error, with its method and its numerical error."""

    value: float
    standard_error: float  # of the integration, or 0 for a formula
    how: str


UNKNOWN = BayesError(math.nan, 0.0, "unknown")


def _from_repeats(estimates: list[float], how: str) -> BayesError:
    """Return the mean of independent estimates, with its standard error."""
    standard_error = np.std(estimates, ddof=1) / math.sqrt(len(estimates))
    return BayesError(float(np.mean(estimates)), float(standard_error), how)


def _univariate_error(mixture: Mixture) -> float:
    """Return the exact Bayes error of normal components in one dimension."""
    weights = mixture.weights
    means = mixture.means[:, 0] - mixture.means[0, 0]
    sds = np.sqrt(mixture.covariances[:, 0, 0])
    thresholds = {0.0}
    for j, k in combinations(range(mixture.clusters), 2):
        pair = NormalPair(means[j], sds[j], means[k], sds[k])
        rule = bayes_rule(pair, weights[j] / (weights[j] + weights[k]))
        thresholds |= {end for end in (rule.lower, rule.upper) if math.isfinite(end)}

    # Between neighbouring thresholds one component wins throughout, and all the others' mass is error.
    error = 0.0
    for lower, upper in pairwise([-math.inf, *sorted(thresholds), math.inf]):
        probabilities = [
            mass_between((lower - mean) / sd, (upper - mean) / sd)
            for mean, sd in zip(means, sds, strict=True)
        ]
        masses = weights * probabilities
        error += np.sort(masses)[:-1].sum()
    return float(error)


def _error_of_linear_scores(weights: Floats, centres: Floats, seed: int) -> float:
    """Estimate the error of unit spherical normals at `centres` (K, p), by Qiu & Tamhane's equation 3.9.

    A point is classified correctly if its K - 1 linear scores against the other components are negative.
    """
    from scipy import stats  # slow to import, and the papers' scenarios never need it

    correct = 0.0
    for k, weight in enumerate(weights):
        to_others = np.delete(centres - centres[k], k, axis=0)
        distances = np.linalg.norm(to_others, axis=1)
        limits = distances / 2 + np.log(weight / np.delete(weights, k)) / distances
        correlation = (to_others @ to_others.T) / distances / distances[:, None]
        correct += weight * stats.multivariate_normal.cdf(
            limits, cov=correlation, maxpts=50_000, abseps=1e-6, rng=np.random.default_rng([seed, k])
        )
    return 1 - correct


def _common_covariance_error(mixture: Mixture) -> BayesError:
    """Return the Bayes error of normal components that share one covariance matrix."""
    how = "equation 3.9"
    weights = mixture.weights
    # These are the means after whitening, with the first at the origin.
    centres = np.linalg.solve(mixture.factors[0], (mixture.means - mixture.means[0]).T).T
    if mixture.clusters == 2:
        pair = NormalPair(0, 1, float(np.linalg.norm(centres[1])), 1)
        return BayesError(bayes_rule(pair, weights[0] / weights.sum()).error, 0.0, how)

    singular_values = np.linalg.svd(centres[1:], compute_uv=False)
    largest = singular_values[0]
    has_enough_dimensions = len(singular_values) == mixture.clusters - 1
    if has_enough_dimensions and singular_values[-1] > _WELL_CONDITIONED * largest:
        estimates = [_error_of_linear_scores(weights, centres, seed) for seed in range(_REPEATS)]
        return _from_repeats(estimates, how)

    # The means span fewer than K - 1 dimensions, so the scores are singular. The same probability is
    # an integral over the few dimensions that the means do span.
    rank = max(int((singular_values > _ROUNDING_ERROR * largest).sum()), 1)
    _, _, directions = np.linalg.svd(centres)
    projected_centres = centres @ directions[:rank].T
    identities = np.tile(np.eye(rank), (len(weights), 1, 1))
    return bayes_error_by_integration(Mixture(weights, projected_centres, identities))


def _standard_points(mixture: Mixture, uniforms: Floats) -> list[tuple[float, Floats]]:
    """Turn (p + 1, n) uniform numbers into (p, n) points of a component with mean 0 and unit scale.

    Return (share, points) for the component's clean part and for its contaminated part, where it has them.
    """
    points = special.ndtri(uniforms[1:])
    if math.isfinite(mixture.df):
        chi_square = 2 * special.gammaincinv(mixture.df / 2, uniforms[0])
        points *= np.sqrt(mixture.df / chi_square)
    parts = []
    if mixture.contamination < 1:
        parts.append((1 - mixture.contamination, points))
    if mixture.contamination > 0:
        parts.append((mixture.contamination, mixture.contamination_scale * points))
    return parts


def bayes_error_estimate(mixture: Mixture, uniforms: Floats) -> float:
    """Estimate the Bayes error without bias from (p + 1, n) uniform numbers, or return NaN if it is unknown.

    The estimate is the mean of 1 - (the largest posterior probability) over n points from each component.
    """
    if mixture.cubics and mixture.clusters > 1:
        return math.nan
    error = 0.0
    for share, standard in _standard_points(mixture, uniforms):
        for weight, mean, factor in zip(mixture.weights, mixture.means, mixture.factors, strict=True):
            posterior = mixture.responsibilities(mean[:, None] + factor @ standard)
            error += share * weight * (1 - posterior.max(axis=0)).mean()
    return error


def bayes_error_by_integration(mixture: Mixture, points: int = 2**14) -> BayesError:
    """Integrate the Bayes error over scrambled Sobol points from each component."""
    if mixture.is_normal and mixture.dimension == 1:
        return BayesError(_univariate_error(mixture), 0.0, "exact")
    from scipy.stats import qmc  # slow to import

    estimates = []
    for seed in range(_REPEATS):
        uniforms = qmc.Sobol(mixture.dimension + 1, rng=seed).random(points).T + _HALF_SOBOL_STEP
        estimates.append(bayes_error_estimate(mixture, uniforms))
    return _from_repeats(estimates, "quasi-Monte Carlo")


def bayes_error(mixture: Mixture) -> BayesError:
    """Return the least expected misclassification rate of any rule that looks at one point at a time."""
    used = mixture.weights > 0
    mixture = replace(
        mixture,
        weights=mixture.weights[used],
        means=mixture.means[used],
        covariances=mixture.covariances[used],
    )
    if mixture.clusters == 1:
        return BayesError(0.0, 0.0, "exact")
    if mixture.cubics:
        return UNKNOWN
    has_common_covariance = (mixture.covariances == mixture.covariances[0]).all()
    if mixture.is_normal and mixture.dimension > 1 and has_common_covariance:
        return _common_covariance_error(mixture)
    return bayes_error_by_integration(mixture)
