"""Compare the BIC of EM's fit with the BIC of the best single component of the same kind."""

import math
from typing import NamedTuple

from mixsim.core.arrays import Floats
from mixsim.fitting.analyses.one_cluster import OneCluster, best_one_cluster, chosen_model
from mixsim.fitting.fit_data import MethodFits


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
