"""Fit one cluster to a data set, and compare its BIC with that of EM's fit."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from mixsim.core.arrays import Floats
from mixsim.fitting.fit_data import MethodFits
from mixsim.methods.base import Fit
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
    df: float | None = None  # if it is a t distribution


def chosen_model(fit: Fit) -> dict[str, Any]:
    """Return the row of models.csv that describes EM's fit."""
    return next(model for model in fit.models if model["chosen"])


def fit_one_cluster(points: Floats, options: EmOptions) -> Fit | None:
    """Fit one component to (n, p) points, with each family and kind of tails in `options`, and keep the best.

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
    if not math.isfinite(chosen_model(fit)["bic"]):
        return None
    return fit


def best_one_cluster(points: Floats, options: EmOptions) -> OneCluster | None:
    """Summarise the result of `fit_one_cluster`."""
    fit = fit_one_cluster(points, options)
    if fit is None:
        return None
    row = chosen_model(fit)
    df = None
    if fit.df is not None:
        df = float(fit.df[0])
    return OneCluster(_SHAPES.get(row["covariance"], "full"), row["log_likelihood"], row["bic"], df)


class BicComparison(NamedTuple):
    """The two sides of the comparison. A side is None if it has no sound fit."""

    fitted_bic: float | None
    one_cluster: OneCluster | None


def compare_with_one_cluster(method_fits: MethodFits, points: Floats) -> BicComparison:
    """Fit one component to the (n, p) points, and return it beside the BIC of the model that EM chose."""
    if method_fits.em is None:
        return BicComparison(None, None)
    one_cluster = best_one_cluster(points, method_fits.em_options)
    chosen = chosen_model(method_fits.em)
    if not math.isfinite(chosen["bic"]):
        return BicComparison(None, one_cluster)
    return BicComparison(chosen["bic"], one_cluster)
