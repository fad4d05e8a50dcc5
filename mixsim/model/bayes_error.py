"""The Bayes error of any mixture: exact where a formula exists, otherwise integrated with a stated error."""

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


@dataclass(frozen=True)
class BayesError:
    value: float
    standard_error: float  # of the integration; 0 for a formula
    how: str


def _from_repeats(values: list[float], how: str) -> BayesError:
    return BayesError(float(np.mean(values)), float(np.std(values, ddof=1) / math.sqrt(len(values))), how)


def _univariate(mixture: Mixture) -> float:
    """Between neighbouring pairwise thresholds one component wins throughout."""
    means, sds = mixture.means[:, 0] - mixture.means[0, 0], np.sqrt(mixture.covariances[:, 0, 0])
    weights, cuts = mixture.weights, {0.0}
    for j, k in combinations(range(mixture.clusters), 2):
        rule = bayes_rule(
            NormalPair(means[j], sds[j], means[k], sds[k]), weights[j] / (weights[j] + weights[k])
        )
        cuts |= {cut for cut in (rule.lower, rule.upper) if math.isfinite(cut)}
    error = 0.0
    for lower, upper in pairwise([-math.inf, *sorted(cuts), math.inf]):
        intervals = zip((lower - means) / sds, (upper - means) / sds, strict=True)
        masses = weights * [mass_between(*interval) for interval in intervals]
        error += np.sort(masses)[:-1].sum()
    return float(error)


def _common_covariance(mixture: Mixture) -> BayesError:
    """Qiu & Tamhane's equation 3.9: a point is classified rightly if K - 1 linear scores are all negative."""
    centres = np.linalg.solve(mixture.factors[0], (mixture.means - mixture.means[0]).T).T
    weights, how = mixture.weights, "equation 3.9"
    if mixture.clusters == 2:
        pair = NormalPair(0, 1, float(np.linalg.norm(centres[1])), 1)
        return BayesError(bayes_rule(pair, weights[0] / weights.sum()).error, 0.0, how)
    from scipy import stats  # slow to import, and the papers' scenarios never need it

    def error(seed: int) -> float:
        correct = 0.0
        for k, weight in enumerate(weights):
            rivals = np.delete(centres - centres[k], k, axis=0)
            lengths = np.linalg.norm(rivals, axis=1)
            limits = lengths / 2 + np.log(weight / np.delete(weights, k)) / lengths
            correlation = (rivals @ rivals.T) / lengths / lengths[:, None]
            correct += weight * stats.multivariate_normal.cdf(
                limits, cov=correlation, maxpts=50_000, abseps=1e-6, rng=np.random.default_rng([seed, k])
            )
        return 1 - correct

    distinct_directions = np.linalg.svd(centres[1:], compute_uv=False)
    if (
        len(distinct_directions) == mixture.clusters - 1
        and distinct_directions[-1] > 1e-3 * distinct_directions[0]
    ):
        return _from_repeats([error(seed) for seed in range(_REPEATS)], how)
    # With more clusters than dimensions plus one the scores are singular, and the same probability
    # is an integral over the few dimensions that the means span.
    rank = int((distinct_directions > 1e-12 * distinct_directions[0]).sum()) or 1
    spanned = centres @ np.linalg.svd(centres)[2][:rank].T
    return bayes_error_by_integration(Mixture(weights, spanned, np.tile(np.eye(rank), (len(weights), 1, 1))))


def _spherical_points(mixture: Mixture, uniforms: Floats) -> list[tuple[float, Floats]]:
    """The standard component as weighted point sets: (p + 1, n) uniforms -> [(share, (p, n) points)]."""
    points = special.ndtri(uniforms[1:])
    if math.isfinite(mixture.df):
        points *= np.sqrt(mixture.df / (2 * special.gammaincinv(mixture.df / 2, uniforms[0])))
    parts = [
        (1 - mixture.contamination, points),
        (mixture.contamination, mixture.contamination_scale * points),
    ]
    return [part for part in parts if part[0] > 0]


def bayes_error_by_integration(mixture: Mixture, points: int = 2**14) -> BayesError:
    """The mean of 1 - (largest posterior probability) over scrambled Sobol points from each component."""
    if mixture.is_normal and mixture.dimension == 1:
        return BayesError(_univariate(mixture), 0.0, "exact")
    from scipy.stats import qmc

    values = []
    for seed in range(_REPEATS):
        uniforms = qmc.Sobol(mixture.dimension + 1, rng=seed).random(points).T + 2.0**-31
        error = 0.0
        for share, standard in _spherical_points(mixture, uniforms):
            for weight, mean, factor in zip(mixture.weights, mixture.means, mixture.factors, strict=True):
                posterior = mixture.responsibilities(mean[:, None] + factor @ standard)
                error += share * weight * (1 - posterior.max(axis=0)).mean()
        values.append(error)
    return _from_repeats(values, "quasi-Monte Carlo")


def bayes_error(mixture: Mixture) -> BayesError:
    """The least expected misclassification of any rule that looks at one point at a time."""
    used = mixture.weights > 0
    mixture = replace(
        mixture,
        weights=mixture.weights[used],
        means=mixture.means[used],
        covariances=mixture.covariances[used],
    )
    if mixture.clusters == 1:
        return BayesError(0.0, 0.0, "exact")
    if mixture.is_normal and mixture.dimension > 1 and (mixture.covariances == mixture.covariances[0]).all():
        return _common_covariance(mixture)
    return bayes_error_by_integration(mixture)
