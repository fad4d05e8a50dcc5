"""The shapes of clusters: their skewness and kurtosis, and how they are stretched and turned."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from mixsim.core.values import Misplaced
from mixsim.model.bayes_error import bayes_error
from mixsim.model.fleishman import Cubic, cubic_for
from mixsim.model.mixture import Mixture
from mixsim.model.overlap import OverlapCurve


def _for_each_variable(key: str, level: float | list[float], p: int) -> list[float]:
    if not isinstance(level, list):
        return [level] * p
    if len(level) != p:
        raise Misplaced(
            (key,), f"a list has {len(level)} entries for {p} variable(s). Give one number, or {p}."
        )
    return level


def cubics_of(chosen: dict[str, Any], p: int) -> tuple[Cubic, ...]:
    """Return each variable's cubic at the chosen levels of the factors, or () if all variables are normal."""
    skews = _for_each_variable("skew", chosen.get("skew", 0.0), p)
    kurtoses = _for_each_variable("kurtosis", chosen.get("kurtosis", 0.0), p)
    if not any(skews) and not any(kurtoses):
        return ()
    for key in ("df", "contamination"):
        if chosen.get(key):
            raise Misplaced((key,), "this would change the skew and kurtosis that are asked for. Keep one.")
    if "bayes_error" in chosen:
        raise Misplaced(("bayes_error",), "it is not known with skew or kurtosis. Give separation instead.")
    return tuple(map(cubic_for, skews, kurtoses))


def with_cubics(mixture: Mixture, cubics: tuple[Cubic, ...]) -> Mixture:
    """Return the mixture with these cubics. Raise ValueError if they cannot give its correlations."""
    shaped = replace(mixture, cubics=cubics)
    if cubics:
        _ = shaped.normal_factors  # so that impossible correlations are found now, and not in the run
    return shaped


def with_correlation(mixture: Mixture, correlation: float) -> Mixture:
    """Give every pair of variables this correlation in every component, and keep the variances."""
    p = mixture.dimension
    if correlation <= -1 / (p - 1) + 1e-12:
        limit = f"{p} variables cannot all have correlation {correlation}"
        raise Misplaced(("correlation",), f"{limit}. Use more than {-1 / (p - 1):.4g}.")
    sds = np.sqrt(np.diagonal(mixture.covariances, axis1=1, axis2=2))
    pattern = np.where(np.eye(p), 1.0, correlation)
    return replace(mixture, covariances=pattern * sds[:, :, None] * sds[:, None, :])


def with_separation(mixture: Mixture, separation: float, key: str) -> Mixture:
    """Stretch the means about the first until the closest two are this Mahalanobis distance apart.

    The distance uses the mean of the covariance matrices. An error blames the config key `key`.
    """
    offsets = mixture.means - mixture.means[0]
    whitened = np.linalg.solve(np.linalg.cholesky(mixture.covariances.mean(axis=0)), offsets.T).T
    closest = min(np.linalg.norm(one - other) for one, other in combinations(whitened, 2))
    if closest == 0:
        raise Misplaced((key,), "two means are equal, so there is no direction to part them in. Move one.")
    return replace(mixture, means=mixture.means[0] + offsets * (separation / closest))


def with_overlap(mixture: Mixture, overlap: float) -> Mixture:
    """Stretch the means of a fixed layout until the mean overlap of its pairs of clusters is this.

    Its clusters have one covariance matrix, so they can have any overlap below 1.
    """
    stretch = OverlapCurve(mixture).stretch_for(overlap)
    assert stretch is not None
    return replace(mixture, means=mixture.means[0] + stretch * (mixture.means - mixture.means[0]))


def with_bayes_error(mixture: Mixture, target: float) -> Mixture:
    """Stretch the means until the Bayes rule misclassifies the share `target` of the population."""
    from scipy import optimize

    def excess(separation: float) -> float:
        return bayes_error(with_separation(mixture, separation, "bayes_error")).value - target

    excess_at_zero = excess(0.0)
    if excess_at_zero <= 0:
        limit = f"with these weights the error is {excess_at_zero + target:.4g} even when the means coincide"
        raise Misplaced(("bayes_error",), f"{limit}. Ask for less than that.")
    for upper_bound in 4.0 ** np.arange(1, 11):
        if excess(upper_bound) < 0:
            separation = optimize.brentq(excess, 0, upper_bound, xtol=1e-10)
            return with_separation(mixture, separation, "bayes_error")
    raise Misplaced(("bayes_error",), f"no separation brings the error down to {target}. Ask for more.")
