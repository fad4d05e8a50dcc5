"""A config's mixtures, and the exact results for those that are two univariate normals."""

from typing import Any

import numpy as np

from mixsim.inputs.config.common import Described
from mixsim.model.bayes_rule import bayes_rule
from mixsim.model.kmeans_limit import kmeans_limit
from mixsim.model.mixture import Mixture
from mixsim.model.pair import NormalPair
from mixsim.scenarios.mixture_keys import MixtureOptions

HEADERS = {
    "eta": "η",
    "bayes_emcr": "Bayes error",
    "bayes_lower": "Bayes lower",
    "bayes_upper": "Bayes upper",
    "kmeans_threshold": "k-means threshold",
    "kmeans_emcr": "k-means error",
    "kmeans_fixed_points": "fixed points",
}


class Population(MixtureOptions, Described):
    pass


def pair_of(mixture: Mixture | None) -> NormalPair | None:
    if not mixture or mixture.means.shape != (2, 1) or not mixture.is_normal:
        return None
    (mean1, mean2), (sd1, sd2) = mixture.means.ravel().tolist(), np.sqrt(mixture.covariances).ravel().tolist()
    return NormalPair(mean1, sd1, mean2, sd2)


def pair_row(pair: NormalPair, eta: float) -> dict[str, Any]:
    rule, limit = bayes_rule(pair, eta), kmeans_limit(pair, eta)
    values = (eta, rule.error, rule.lower, rule.upper, limit.threshold, limit.error, len(limit.fixed_points))
    return dict(zip(HEADERS, values, strict=True)) | {"roots": limit.fixed_points}
