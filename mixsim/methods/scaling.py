"""The option `scale`, with which any method sees each column divided by its standard deviation.

The estimates and the log-likelihood are turned back into the data's own units.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Misplaced, Settings
from mixsim.methods.base import (
    Explanation,
    Fits,
    Fitter,
    Method,
    Problem,
    SoftFitter,
    blank_fits,
    store,
)
from mixsim.methods.checks import constant_but_for_rounding
from mixsim.methods.em.criteria import CRITERIA
from mixsim.methods.starts import Start


def column_sds(data: Floats) -> Floats:
    """Return the standard deviation of each variable of (..., p, n) data, or 1 for a constant variable."""
    divisor_offset = min(1, data.shape[-1] - 1)
    sds = np.nanstd(data, axis=-1, ddof=divisor_offset)
    is_constant = np.nanmin(data, axis=-1) == np.nanmax(data, axis=-1)
    variables = data.reshape(-1, data.shape[-1]).T
    is_constant |= constant_but_for_rounding(variables).reshape(is_constant.shape)
    return np.where(is_constant, 1.0, sds)


def log_jacobian(data: Floats, sds: Floats) -> Floats:
    """Return how far the log-likelihood of the scaled (..., p, n) data is above that of the data."""
    observed = np.isfinite(data).sum(axis=-1)
    return np.asarray((observed * np.log(sds)).sum(axis=-1))


def _row_in_data_units(row: dict[str, Any], jacobian: float) -> dict[str, Any]:
    """Correct the log-likelihood and the criteria in a row of models.csv or maxima.csv."""
    shifts = {"log_likelihood": -jacobian} | dict.fromkeys(CRITERIA, 2 * jacobian)
    return row | {name: row[name] + shift for name, shift in shifts.items() if row.get(name) is not None}


class _ScaledFitter:
    """Runs another method on scaled columns."""

    def __init__(self, build: Callable[[Any, Problem], Fitter], options: Settings, problem: Problem) -> None:
        self.build = partial(build, options)
        self.problem = problem
        self.fitter = self.build(problem)
        start = vars(options).get("start")
        # Given starting values and the numbers in notes are in the units of the data.
        self.needs_sds = problem.is_users_data or (isinstance(start, Start) and start.has_units)

    def _fit_scaled(self, data: Floats, seeds: Ints, sds: Floats, clusters: int) -> Fits:
        """Fit every sample of `data`, and return results in the scaled units."""
        count, p, n = data.shape
        scaled = data / sds[:, :, None]
        fits = blank_fits(count, n, clusters, p)
        if not self.needs_sds:
            return self.fitter(scaled, seeds, fits, 0, count) or fits
        for r in range(count):  # each sample has its own sds
            self.fitter = self.build(replace(self.problem, column_sds=sds[r]))
            fits = self.fitter(scaled, seeds, fits, r, r + 1) or fits
        return fits

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> Fits:
        block = data[first:stop]
        sds = column_sds(block)
        self.first = first
        self.scaled_fits = self._fit_scaled(block, seeds[first:stop], sds, fits.weights.shape[1])
        in_data_units = self.scaled_fits._replace(
            means=self.scaled_fits.means * sds[:, None],
            covariances=self.scaled_fits.covariances * (sds[:, :, None] * sds[:, None])[:, None],
            log_likelihood=self.scaled_fits.log_likelihood - log_jacobian(block, sds),
        )
        return store(in_data_units, fits, first)

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        """Pass on the method's own explanation, and add the standard deviations that were divided by."""
        sds = column_sds(data)
        explanation = Explanation(None, {})
        if isinstance(self.fitter, SoftFitter):
            explanation = self.fitter.explain(data / sds[:, None], self.scaled_fits, r - self.first)
        jacobian = float(log_jacobian(data, sds))
        details = explanation.details | {"column_sds": sds}
        for table in ("models", "maxima"):
            details[table] = [_row_in_data_units(row, jacobian) for row in details.get(table, [])]
        return explanation._replace(details=details)


def scaled_if_asked(method: Method, options: Settings) -> Method:
    """Return the method as it must run with these options: on scaled columns, if they say `scale`."""
    if "scale" in method.claims:
        return method
    scale = dict(options).get("scale", False)
    if not isinstance(scale, bool):
        raise Misplaced(("scale",), "this is neither true nor false. Write one of those.")
    if not scale or method.keeps_labels:  # the Bayes rule is the same in any units
        return method
    rule = method.rule
    if rule == "distance":
        rule = "scaled distance"
    return replace(method, build=partial(_ScaledFitter, method.build), rule=rule)
