"""The best single normal distribution, which a fit with several clusters must beat."""

import math
from dataclasses import dataclass

from mixsim.core.arrays import Floats
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import fit_once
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
    p = points.shape[1]
    families = [simplest_form(family, 1, p) for family in [*options.families(p), "VVV"]]
    single = {"clusters": [1], "covariance": families, "criterion": "bic", "start": Start()}
    try:
        fit = fit_once(EM, options.model_copy(update=single), points, 1, 0)
    except ValueError:  # no family has a finite likelihood
        return None
    row = next(model for model in fit.models if model["chosen"])
    if not math.isfinite(row["bic"]):
        return None
    return OneCluster(_SHAPES.get(row["covariance"], "full"), row["log_likelihood"], row["bic"])
