"""Compare the BIC of EM's fit with the BIC of the best single normal distribution."""

import math
from typing import NamedTuple

from mixsim.core.arrays import Floats
from mixsim.inference.method_fits import MethodFits
from mixsim.inference.one_cluster import OneCluster, best_one_cluster


class BicComparison(NamedTuple):
    """The two sides of the comparison. A side is None if it has no sound fit."""

    fitted_bic: float | None
    one_cluster: OneCluster | None


def compare_with_one_cluster(method_fits: MethodFits, points: Floats) -> BicComparison:
    """Fit one normal to the (n, p) points, and return it beside the BIC of the model that EM chose."""
    if method_fits.em is None:
        return BicComparison(None, None)
    one_cluster = best_one_cluster(points, method_fits.em_options)
    chosen = next(model for model in method_fits.em.models if model["chosen"])
    if not math.isfinite(chosen["bic"]):
        return BicComparison(None, one_cluster)
    return BicComparison(chosen["bic"], one_cluster)
