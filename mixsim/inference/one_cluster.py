"""The best single normal distribution, which a fit with several clusters must beat."""

import math
from dataclasses import dataclass

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.methods.base import Problem
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.search import Search
from mixsim.methods.starts import Start
from mixsim.model.families import simplest_form

_SHAPES = {"VII": "spherical", "VVI": "diagonal", "VVV": "full"}


@dataclass(frozen=True)
class OneCluster:
    """The one-cluster model with the lowest BIC."""

    covariance: str  # spherical, diagonal or full
    log_likelihood: float
    bic: float


def best_one_cluster(points: Floats, options: EmOptions) -> OneCluster | None:
    """Fit one normal to (n, p) points, with a full covariance and with that of each family in `options`.

    The full covariance always competes, since two spheres would otherwise explain any correlation.
    Returns None if every covariance is singular.
    """
    n, p = points.shape
    families = [simplest_form(family, 1, p) for family in [*options.families(p), "VVV"]]
    single = {"clusters": [1], "covariance": families, "criterion": "bic", "start": Start()}
    data = np.ascontiguousarray(points.T)
    problem = Problem(1, p, n, is_users_data=True)
    best = Search(data, 0, options.model_copy(update=single), problem).run().chosen
    row = best.criteria()
    if not math.isfinite(row["bic"]):
        return None
    return OneCluster(_SHAPES.get(best.family, "full"), row["log_likelihood"], row["bic"])
