"""One method on one data set."""

from dataclasses import replace
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.streams import seeds
from mixsim.core.values import Settings
from mixsim.methods.base import (
    Fit,
    Method,
    Problem,
    cluster_choices,
    fit_of,
    parameters,
    reordered,
    takes_incomplete_rows,
)
from mixsim.methods.scaling import scaled_if_asked
from mixsim.model.new_points import outlying_points


def fit_once(
    method: Method,
    options: Settings,
    points: Floats,
    clusters: int,
    seed: int,
    *,
    sort: bool = True,
    **facts: Any,
) -> Fit:
    """Fit one method to (n, p) points. `facts` are further fields of the Problem.

    With `sort`, clusters come in order of their means: by the first variable, then the next.
    """
    n, p = points.shape
    problem = Problem(clusters, p, n, wants_explanations=True, **facts)
    method = scaled_if_asked(method, options)
    data = np.array(points.T[None], float, order="C")
    fit = fit_of(method.build(options, problem)(data, seeds(["fit", seed], 0, 1)), 0)
    fit = replace(fit, rule=method.rule, uses_incomplete_rows=takes_incomplete_rows(method, options))
    if fit.df is not None:
        _, means, scale_matrices = parameters(fit)
        fit = replace(fit, outliers=outlying_points(data[0], fit.labels, means, scale_matrices))
    choices = cluster_choices(options, problem)
    if len(choices) > 1 and fit.clusters == max(choices):
        note = (
            f"the best number of clusters, {fit.clusters}, is the largest that was tried. "
            "A wider range may find a better one."
        )
        fit = replace(fit, notes=(*fit.notes, note))
    if sort:
        fit = reordered(fit, np.lexsort(parameters(fit).means.T[::-1]))
    return fit
