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
    Fitted,
    Fitter,
    Method,
    Problem,
    sample_by_sample,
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


def _explanation_in_data_units(explanation: Explanation, sds: Floats, jacobian: float) -> Explanation:
    details = explanation.details | {"column_sds": sds}
    for table in ("models", "maxima"):
        details[table] = [_row_in_data_units(row, jacobian) for row in details.get(table, [])]
    return explanation._replace(details=details)


def _scaled_fitter(build: Callable[[Any, Problem], Fitter], options: Settings, problem: Problem) -> Fitter:
    """Return a fitter that runs another method on scaled columns."""
    shared_fitter = build(options, problem)
    start = vars(options).get("start")
    # Given starting values and the numbers in notes are in the units of the data.
    needs_sds = problem.wants_explanations or (isinstance(start, Start) and start.has_units)

    def fit(data: Floats, seeds: Ints) -> Fitted:
        """Fit the scaled samples, and put the results back in the data's units."""
        sds = column_sds(data)
        fitter = shared_fitter
        if needs_sds:  # the block then holds one sample
            fitter = build(options, replace(problem, column_sds=sds[0]))
        scaled = fitter(data / sds[:, :, None], seeds)
        jacobians = log_jacobian(data, sds)
        fits = scaled.fits._replace(
            means=scaled.fits.means * sds[:, None],
            covariances=scaled.fits.covariances * (sds[:, :, None] * sds[:, None])[:, None],
            log_likelihood=scaled.fits.log_likelihood - jacobians,
        )
        if not problem.wants_explanations:
            return Fitted(fits)
        return Fitted(fits, [_explanation_in_data_units(scaled.explanation(0), sds[0], float(jacobians[0]))])

    if needs_sds:
        return sample_by_sample(fit)
    return fit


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
    return replace(method, build=partial(_scaled_fitter, method.build), rule=rule)
