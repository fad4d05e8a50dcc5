"""What the option `like` stands for: the defaults of `mixsim fit`, of mclust and of scikit-learn."""

from typing import Any

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.algebra import VARIANCE_FLOOR
from mixsim.methods.em.incomplete.gaps import mean_filled

LOWEST_FLOOR = 1e-28
_LARGE = 100_000  # rows, from which EM makes fewer starts

# What `fit` adds to any other options.
SAFEGUARDS = {"too_few_rows": "reject", "rounding": "charge", "list_maxima": True, "all_draws": True}

OPTIONS_LIKE: dict[str, dict[str, Any]] = {
    # R's Mclust(), in mclust 6
    "mclust": {
        "covariance": "all",
        "clusters": "1-9",
        "start": "hierarchical",
        "restarts": 1,
        "stop": "relative",
        "tolerance": 1e-5,
        "collapse": "abandon",
        "require_support": False,
    },
    # scikit-learn's GaussianMixture
    "sklearn": {
        "start": "unscaled",
        "restarts": 1,
        "stop": "likelihood",
        "tolerance": 1e-3,
        "max_iterations": 100,
        "regularisation": 1e-6,
        "require_support": False,
    },
}


def like_fit(given: dict[str, Any]) -> dict[str, Any]:
    """Return the defaults of `mixsim fit`, which make a careful search. Some depend on what was `given`."""
    return SAFEGUARDS | {
        "start": "varied",
        "choose": "evidence",  # among one model's maxima. The option `criterion` chooses among models
        "tolerance": 1e-9,
        "max_iterations": 20_000,
        "accelerate": given.get("update", "standard") == "standard" and given.get("divisor", "n") == "n",
        "adapt": [name for name in ("restarts", "variance_floor") if name not in given],
    }


def with_defaults_of_fit(given: dict[str, Any]) -> dict[str, Any]:
    """Return EM's options for one data set. This is the one place where `fit` departs from a study."""
    if given.get("like"):  # the other program's defaults hold, but the caller says how many clusters
        return SAFEGUARDS | {"clusters": None} | given
    return given | {"like": "fit"}


def _variance_floor_for(points: Floats) -> float:
    """Lower the usual floor if far rows or clusters make the others' spread a tiny share of the whole."""
    if np.isnan(points).any():
        points = mean_filled(points.T).T
    sample = np.sort(points[:: max(1, len(points) // 1000)], axis=0)
    step = max(1, len(sample) // 20)
    narrowest = 1.0  # the typical width of a twentieth of the rows, in sds of the whole column
    for column, sd in zip(sample.T, points.std(axis=0), strict=True):
        widths = column[step:] - column[:-step]
        if widths.any() and sd > 0:
            narrowest = min(narrowest, np.median(widths[widths > 0]) / sd)
    if narrowest > 1e-5:
        return VARIANCE_FLOOR
    return max(float(f"{1e-6 * narrowest**2:.0e}"), LOWEST_FLOOR)


def adapted_values(points: Floats) -> dict[str, Any]:
    """Return the values that the option `adapt` gives for (n, p) points."""
    has_value = ~np.isnan(points).all(axis=1)
    if not has_value.all():
        points = points[has_value]
    restarts = 30
    if len(points) >= _LARGE:
        restarts = 6
    return {"restarts": restarts, "variance_floor": _variance_floor_for(points)}
