"""Label new rows by the clusters of a saved fit."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.methods.base import Fit
from mixsim.methods.registry import BUILT_IN
from mixsim.model.new_points import Rule, log_scores


class SavedMixture(NamedTuple):
    """The parameters of one method's clusters, as fit.json holds them."""

    weights: Floats  # (K,)
    means: Floats  # (K, p)
    covariances: Floats  # (K, p, p)


def saved_mixture(record: dict[str, Any]) -> SavedMixture:
    """Read the parameters from one method's entry in fit.json."""
    return SavedMixture(
        weights=np.array(record["weights"], float),
        means=np.array(record["means"], float),
        covariances=np.array(record["covariances"], float),
    )


def label_new_rows(method: str, record: dict[str, Any], points: Floats) -> Fit:
    """Label (n, p) points by a method's own rule, given that method's entry in fit.json.

    Only a method that has a likelihood gives probabilities too.
    """
    rule: Rule = "mixture"
    if method in BUILT_IN:
        rule = BUILT_IN[method].rule
    if rule == "distance" and "column_sds" in record:
        rule = "scaled distance"
    scores = log_scores(points.T, *saved_mixture(record), rule)
    labels = scores.argmax(axis=0)
    if record.get("log_likelihood") is None or len(points) == 0:
        return Fit(labels)
    return Fit(labels, probabilities=special.softmax(scores, axis=0).T)
