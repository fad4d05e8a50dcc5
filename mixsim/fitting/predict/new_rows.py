"""Label new rows by the clusters of a saved fit."""

from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.methods.base import Fit
from mixsim.methods.registry import BUILT_IN, OPEN_NAMES
from mixsim.model.new_points import Rule, log_scores, outlying_points


class SavedMixture(NamedTuple):
    """The parameters of one method's clusters, as fit.json holds them."""

    weights: Floats  # (K,)
    means: Floats  # (K, p)
    covariances: Floats  # (K, p, p)


def saved_mixture(record: dict[str, Any]) -> SavedMixture:
    """Read the parameters from one method's entry in fit.json. One that is not identified is NaN."""
    return SavedMixture(
        weights=np.array(record["weights"], float),
        means=np.array(record["means"], float),
        covariances=np.array(record["covariances"], float),
    )


def working_mixture(record: dict[str, Any]) -> SavedMixture:
    """Read the parameters that label new rows, which have a value even where the data identify none."""
    return saved_mixture(record.get("working_values", record))


def saved_df(record: dict[str, Any]) -> Floats | None:
    """Read the degrees of freedom (K,) from one method's entry in fit.json, if its components are t."""
    if record.get("df") is None:
        return None
    return np.array(record["df"], float)


def saved_rule(method: str, record: dict[str, Any]) -> Rule:
    """Read the rule that labels new rows from one method's entry in fit.json."""
    if isinstance(record.get("rule"), str):
        return cast(Rule, record["rule"])
    # Earlier releases recorded no rule. In their files, an open name can only be a user's method.
    if method not in BUILT_IN or method in OPEN_NAMES:
        return "mixture"
    rule = BUILT_IN[method].rule
    if rule == "distance" and "column_sds" in record:
        return "scaled distance"
    return rule


def label_new_rows(method: str, record: dict[str, Any], points: Floats) -> Fit:
    """Label (n, p) points by a method's own rule, given that method's entry in fit.json.

    Only a method that has a likelihood gives probabilities too. For EM, the points may lack some values.
    """
    mixture = working_mixture(record)
    df = saved_df(record)
    scores = log_scores(points.T, *mixture, saved_rule(method, record), df)
    labels = scores.argmax(axis=0)
    outliers = None
    if df is not None:
        outliers = outlying_points(points.T, labels, mixture.means, mixture.covariances)
    if record.get("log_likelihood") is None or len(points) == 0:
        return Fit(labels, outliers=outliers)
    return Fit(labels, probabilities=special.softmax(scores, axis=0).T, outliers=outliers)
