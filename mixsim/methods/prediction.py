"""Apply a `Fit` to new rows, by the same rules as `mixsim predict`."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.core.errors import InputError
from mixsim.model.new_points import log_scores

if TYPE_CHECKING:
    from mixsim.methods.base import Fit


def _new_values(fit: "Fit", data: Any, p: int) -> Floats:
    """Return the new rows as an (n, p) array, with NaN in the gaps."""
    try:
        if fit.read_rows is not None:
            return fit.read_rows(data)
        values = np.asarray(data, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"predict: {error}") from None
    if values.ndim == 1 and p == 1:
        values = values[:, None]
    if values.ndim != 2 or values.shape[1] != p or np.isinf(values).any():
        raise InputError(f"predict: give rows of {p} finite number(s), as an array of shape (n, {p}).")
    return values


def _scores(fit: "Fit", data: Any) -> Floats:
    """Score the new rows for each cluster, as (n, K). A row that the method cannot label scores NaN."""
    if fit.weights is None or fit.means is None or fit.covariances is None:
        raise InputError("predict: this Fit lacks weights, means or covariances. Make it with mixsim.fit.")
    given = fit.working_values or (fit.weights, fit.means, fit.covariances)
    weights, means, covariances = (np.asarray(part, float) for part in given)
    means = means.reshape(len(weights), -1)
    clusters, p = means.shape
    covariances = covariances.reshape(clusters, p, p)
    values = _new_values(fit, data, p)
    usable = ~np.isnan(values).any(axis=1)
    if fit.uses_incomplete_rows:
        usable = ~np.isnan(values).all(axis=1)
    scores = np.full((len(values), clusters), np.nan)
    if np.any(usable):
        scores[usable] = log_scores(values[usable].T, weights, means, covariances, fit.rule, fit.df).T
    return scores


def predicted_labels(fit: "Fit", data: Any) -> Ints:
    """Return the cluster of each new row, or -1 for a row that the method cannot label."""
    scores = _scores(fit, data)
    return np.where(np.isnan(scores).all(axis=1), -1, scores.argmax(axis=1))


def predicted_probabilities(fit: "Fit", data: Any) -> Floats:
    """Return each new row's probability of every cluster, as (n, K)."""
    if fit.log_likelihood is None and fit.probabilities is None:
        raise InputError(
            f"predict_proba: {fit.method or 'this Fit'} gives no probabilities. Use predict, or fit 'em'."
        )
    return np.asarray(special.softmax(_scores(fit, data), axis=1))
