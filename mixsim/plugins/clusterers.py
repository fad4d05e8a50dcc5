"""Objects with `fit_predict`, scikit-learn's or not: how they are set up, and what their fit says."""

import copy
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.values import MOST_COMPONENTS
from mixsim.methods.base import Fit
from mixsim.model.families import families_named, shown_name
from mixsim.plugins.calling import checked_options

_MIXTURE_ATTRIBUTES = ("covariance_type", "weights_", "means_", "covariances_")


class _AffineMap(NamedTuple):
    """The map from rows x to x @ slopes + offset."""

    slopes: Floats
    offset: Floats


def _pipeline_steps(model: Any) -> list[Any]:
    """List a Pipeline's steps, however they are nested. Any other model is its own only step."""
    if not hasattr(model, "steps"):
        return [model]
    steps = []
    for _, step in model.steps:
        if step not in (None, "passthrough"):
            steps += _pipeline_steps(step)
    return steps


def _full_covariances(mixture: Any) -> Floats:
    """Return a scikit-learn mixture's covariances as (K, p, p), whatever its covariance type."""
    clusters, p = mixture.means_.shape
    given = np.asarray(mixture.covariances_, float)
    if mixture.covariance_type in ("diag", "spherical"):
        return given.reshape(clusters, -1, 1) * np.eye(p)
    return np.broadcast_to(given, (clusters, p, p))


def _family(mixture: Any) -> str | None:
    """Name a fitted mixture's covariance family as mclust does."""
    with suppress(ValueError):
        name = getattr(mixture, "covariance_type_", mixture.covariance_type)
        return shown_name(families_named(name)[0], mixture.means_.shape[1])
    return None


def _inverse_of(transformers: list[Any], points: Floats) -> _AffineMap | None:
    """Find the map that undoes a Pipeline's first steps, if they only shift, scale and rotate the points."""
    transformed = points
    for transformer in transformers:
        transformed = transformer.transform(transformed)
    transformed = np.asarray(transformed, float)
    if transformed.shape != points.shape:
        return None
    inputs = transformed - transformed.mean(axis=0)
    outputs = points - points.mean(axis=0)
    slopes = np.linalg.lstsq(inputs, outputs, rcond=None)[0]
    if not (np.abs(inputs @ slopes - outputs) <= 1e-8 * points.std(axis=0)).all():
        return None
    return _AffineMap(slopes, points.mean(axis=0) - transformed.mean(axis=0) @ slopes)


def _fit_of(model: Any, points: Floats) -> Fit:
    """Fit a clusterer. If it is a mixture, keep its own parameters, in the units of the points."""
    labels = model.fit_predict(points.copy())
    *transformers, last = _pipeline_steps(model)
    iterations = int(np.max(getattr(last, "n_iter_", 0) or 0))
    limit = getattr(last, "max_iter", None)
    converged = bool(getattr(last, "converged_", not limit or iterations < limit))
    fit = Fit(labels, converged=converged, iterations=iterations)
    if not all(hasattr(last, name) for name in _MIXTURE_ATTRIBUTES) or len(last.weights_) > MOST_COMPONENTS:
        return fit

    if hasattr(model, "predict_proba"):
        fit = replace(fit, probabilities=model.predict_proba(points))
    means = last.means_
    covariances = _full_covariances(last)
    if transformers:
        inverse = _inverse_of(transformers, points)
        if inverse is None:
            return fit
        means = means @ inverse.slopes + inverse.offset
        covariances = inverse.slopes.T @ covariances @ inverse.slopes
    return replace(fit, weights=last.weights_, means=means, covariances=covariances, covariance=_family(last))


def _copy_with(clusterer: Any, values: dict[str, Any]) -> Any:
    """Return a fresh copy of a clusterer with some of its parameters set."""
    model = copy.deepcopy(clusterer)
    if hasattr(model, "__sklearn_clone__"):
        model = model.__sklearn_clone__()  # forgets an earlier fit, which warm_start would carry on
    if hasattr(model, "set_params"):
        model.set_params(**values)
    elif values:
        vars(model).update(values)
    return model


def parameters_of(clusterer: Any) -> dict[str, Any]:
    """Return a clusterer's parameters. Without `get_params`, they are its public attributes."""
    if hasattr(clusterer, "get_params"):
        return dict(clusterer.get_params())
    attributes = getattr(clusterer, "__dict__", {})
    return {name: value for name, value in attributes.items() if not name.startswith("_")}


def _cluster_count_parameter(clusterer: Any, parameters: dict[str, Any]) -> str | None:
    """Name the parameter that sets the number of clusters, unless the clusterer is to choose that itself."""
    last = _pipeline_steps(clusterer)[-1]
    prefix = next((f"{name}__" for name, value in parameters.items() if value is last), "")
    for name in (f"{prefix}n_clusters", f"{prefix}n_components"):
        if name in parameters:
            if parameters[name] is None:  # as in AgglomerativeClustering with a distance threshold
                return None
            return name
    return None


def clusterer_call(clusterer: Any, options: dict[str, Any], clusters: int) -> Callable[[Floats, int], Fit]:
    """Return a function of (n, p) points and a seed, which fits a fresh copy of the clusterer."""
    parameters = parameters_of(clusterer)
    options = checked_options(options, parameters)
    count_parameter = _cluster_count_parameter(clusterer, parameters)
    random_states = [name for name in parameters if name.split("__")[-1] == "random_state"]

    def call(points: Floats, seed: int) -> Fit:
        values = dict.fromkeys(random_states, seed)
        if count_parameter:
            values[count_parameter] = clusters
        return _fit_of(_copy_with(clusterer, values | options), points)

    return call
