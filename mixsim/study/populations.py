"""From a config's components and factors to the mixtures that it describes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product
from typing import Any

import numpy as np

from mixsim.config.study import SCENARIO_FACTORS, Population
from mixsim.mixture import Mixture
from mixsim.theory.bayes_error import BayesError, bayes_error
from mixsim.values import Misplaced


@dataclass(frozen=True, eq=False)
class Setting:
    """One level of each factor that shapes the population."""

    factors: dict[str, Any]  # eta first, as the output shows them
    mixture: Mixture
    identity: dict[str, Any]  # what keys its random streams: given values, never computed ones

    @cached_property
    def bound(self) -> BayesError:
        return bayes_error(self.mixture)


def _with_correlation(mixture: Mixture, correlation: float) -> Mixture:
    p = mixture.dimension
    if correlation <= -1 / (p - 1) + 1e-12:
        limit = f"{p} variables cannot all have correlation {correlation}"
        raise Misplaced(("correlation",), f"{limit}. Use more than {-1 / (p - 1):.4g}.")
    sds = np.sqrt(np.diagonal(mixture.covariances, axis1=1, axis2=2))
    pattern = np.where(np.eye(p), 1.0, correlation)
    return replace(mixture, covariances=pattern * sds[:, :, None] * sds[:, None, :])


def _with_separation(mixture: Mixture, separation: float, key: str) -> Mixture:
    """Stretch the means about the first until the closest two are this Mahalanobis distance apart."""
    offsets = mixture.means - mixture.means[0]
    whitened = np.linalg.solve(np.linalg.cholesky(mixture.covariances.mean(axis=0)), offsets.T).T
    closest = min(np.linalg.norm(one - other) for one, other in combinations(whitened, 2))
    if closest == 0:
        raise Misplaced((key,), "two means are equal, so there is no direction to part them in. Move one.")
    return replace(mixture, means=mixture.means[0] + offsets * (separation / closest))


def _with_bayes_error(mixture: Mixture, target: float) -> Mixture:
    from scipy import optimize

    def excess(separation: float) -> float:
        return bayes_error(_with_separation(mixture, separation, "bayes_error")).value - target

    if (margin := excess(0.0)) <= 0:
        limit = f"with these weights the error is {margin + target:.4g} even when the means coincide"
        raise Misplaced(("bayes_error",), f"{limit}. Ask for less than that.")
    far = next((separation for separation in 4.0 ** np.arange(1, 11) if excess(separation) < 0), None)
    if far is None:
        raise Misplaced(("bayes_error",), f"no separation brings the error down to {target}. Ask for more.")
    return _with_separation(mixture, optimize.brentq(excess, 0, far, xtol=1e-10), "bayes_error")


def _weight_rows(config: Population) -> list[list[float]]:
    if config.eta:
        return [[eta, float(f"{1 - eta:.15g}")] for eta in config.eta]
    return config.weights or [[1 / len(config.components)] * len(config.components)]


def _levels(config: Population) -> dict[str, list[float]]:
    return {name: getattr(config, name) for name in SCENARIO_FACTORS if getattr(config, name)}


def count_settings(config: Population) -> int:
    return len(_weight_rows(config)) * math.prod(map(len, _levels(config).values()))


def settings_of(config: Population) -> Iterator[Setting]:
    means = np.array([component.mean for component in config.components])
    covariances = np.array([component.covariance() for component in config.components])
    components = {"means": means.tolist(), "covariances": covariances.tolist()}
    levels = _levels(config)
    for weights, values in product(_weight_rows(config), product(*levels.values())):
        chosen: dict[str, Any] = dict(zip(levels, values, strict=True))
        mixture = Mixture(
            weights=np.array(weights) / sum(weights),
            means=means,
            covariances=covariances,
            df=chosen.get("df", math.inf),
            contamination=chosen.get("contamination", 0.0),
            contamination_scale=config.contamination_scale,
        )
        if "correlation" in chosen:
            mixture = _with_correlation(mixture, chosen["correlation"])
        if "separation" in chosen:
            mixture = _with_separation(mixture, chosen["separation"], "separation")
        if "bayes_error" in chosen:
            mixture = _with_bayes_error(mixture, chosen["bayes_error"])
        # No contamination and no persistence are the plain scenario, with the plain scenario's samples.
        active = {
            key: value for key, value in chosen.items() if value or key in ("separation", "correlation")
        }
        if mixture.contamination:
            active["contamination_scale"] = config.contamination_scale
        shown = {"eta": weights[0]} | ({"weights": " ".join(map(str, weights))} if len(weights) > 2 else {})
        yield Setting(shown | chosen, mixture, components | {"weights": weights} | active)
