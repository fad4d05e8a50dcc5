"""Decide which rows of a data set a method uses, and put its results back among all the rows.

Here `values` is the whole (n, p) data set with NaN in its gaps, and `points` is the rows that are used.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.methods.base import Fit


def usable_rows(values: Floats, uses_incomplete_rows: bool) -> Bools:
    """Mark the rows that have any value, or else only the rows that have every value."""
    missing = np.isnan(values)
    if uses_incomplete_rows:
        return np.asarray(~missing.all(axis=1))
    return np.asarray(~missing.any(axis=1))


def points_in(values: Floats, rows: Bools) -> Floats:
    """Return the marked rows. No copy is made if they are all of the rows."""
    if rows.all():
        return values
    return values[rows]


def among_all_rows(fit: Fit, rows: Bools) -> Fit:
    """Extend a fit to the marked rows. Every other row gets the label -1 and NaN probabilities."""
    if rows.all():
        return fit

    def extended(part: Any, filler: float) -> Any:
        if part is None:
            return None
        whole = np.full((len(rows), *part.shape[1:]), filler, part.dtype)
        whole[rows] = part
        return whole

    return replace(
        fit,
        labels=extended(fit.labels, -1),
        probabilities=extended(fit.probabilities, np.nan),
        outliers=extended(fit.outliers, False),
    )
