"""Pick out the mixtures that are two univariate normals, and give their exact results."""

import math
from typing import Any

from mixsim.model.bayes_rule import bayes_rule
from mixsim.model.mixture import Mixture
from mixsim.model.pair import NormalPair
from mixsim.papers.qiu_tamhane.analytic.kmeans_limit import kmeans_limit
from mixsim.readers.config.common import Described
from mixsim.scenarios.mixture_keys import MixtureOptions

# These are the columns of table.csv, with their headers. An emcr is an expected misclassification rate.
HEADERS = {
    "eta": "η",
    "bayes_emcr": "Bayes error",
    "bayes_lower": "Bayes lower",
    "bayes_upper": "Bayes upper",
    "kmeans_threshold": "k-means threshold",
    "kmeans_emcr": "k-means error",
    "kmeans_fixed_points": "fixed points",
}


class AnalyticConfig(MixtureOptions, Described):
    """The config of `analytic` describes a mixture, and may have a title and notes."""


def pair_of(mixture: Mixture | None) -> NormalPair | None:
    """Return the mixture's components if they are two univariate normals, and otherwise None."""
    if not mixture or mixture.means.shape != (2, 1) or not mixture.is_normal:
        return None
    mean1, mean2 = mixture.means.ravel().tolist()
    variance1, variance2 = mixture.covariances.ravel().tolist()
    return NormalPair(mean1, math.sqrt(variance1), mean2, math.sqrt(variance2))


def pair_row(pair: NormalPair, eta: float) -> dict[str, Any]:
    """Return the columns of HEADERS for a first weight of `eta`, and k-means' fixed points as "roots"."""
    rule = bayes_rule(pair, eta)
    limit = kmeans_limit(pair, eta)
    return {
        "eta": eta,
        "bayes_emcr": rule.error,
        "bayes_lower": rule.lower,
        "bayes_upper": rule.upper,
        "kmeans_threshold": limit.threshold,
        "kmeans_emcr": limit.error,
        "kmeans_fixed_points": len(limit.fixed_points),
        "roots": limit.fixed_points,
    }
