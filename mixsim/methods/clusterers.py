"""Objects with `fit_predict`, scikit-learn's or not: how they are set up, and what their fit says."""

import copy
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.calling import checked_options
from mixsim.core.values import MOST_COMPONENTS
from mixsim.methods.base import Fit
from mixsim.model.families import families_named, shown_name


def _steps(model: Any) -> list[Any]:
    """A Pipeline's, however nested, or else the model alone."""
    if not hasattr(model, "steps"):
        return [model]
    return [inner for _, step in model.steps if step not in (None, "passthrough") for inner in _steps(step)]


def _covariances(mixture: Any) -> Floats:
    (clusters, p), given = mixture.means_.shape, np.asarray(mixture.covariances_, float)
    if mixture.covariance_type in ("diag", "spherical"):
        return given.reshape(clusters, -1, 1) * np.eye(p)
    return np.broadcast_to(given, (clusters, p, p))


def _family(mixture: Any) -> str | None:
    """Name a fitted mixture's covariance family as mclust does."""
    with suppress(ValueError):
        name = getattr(mixture, "covariance_type_", mixture.covariance_type)
        return shown_name(families_named(name)[0], mixture.means_.shape[1])
    return None


def _way_back(steps: list[Any], points: Floats) -> tuple[Floats, Floats] | None:
    """(slopes, offset) with points = seen @ slopes + offset, if the steps only shift, scale and rotate."""
    seen = points
    for step in steps:
        seen = step.transform(seen)
    seen = np.asarray(seen, float)
    if seen.shape != points.shape:
        return None
    centred = points - points.mean(axis=0)
    slopes = np.linalg.lstsq(seen - seen.mean(axis=0), centred, rcond=None)[0]
    exact = (np.abs((seen - seen.mean(axis=0)) @ slopes - centred) <= 1e-8 * points.std(axis=0)).all()
    return (slopes, points.mean(axis=0) - seen.mean(axis=0) @ slopes) if exact else None


def _fit_of(model: Any, points: Floats) -> Fit:
    labels = model.fit_predict(points.copy())
    *before, last = _steps(model)
    iterations = int(np.max(getattr(last, "n_iter_", 0) or 0))
    limit = getattr(last, "max_iter", None)
    converged = bool(getattr(last, "converged_", not limit or iterations < limit))
    is_mixture = all(
        hasattr(last, name) for name in ("covariance_type", "weights_", "means_", "covariances_")
    )
    if is_mixture and len(last.weights_) <= MOST_COMPONENTS:
        probabilities = model.predict_proba(points) if hasattr(model, "predict_proba") else None
        means, covariances = last.means_, _covariances(last)
        if before and (back := _way_back(before, points)):
            means, covariances, before = means @ back[0] + back[1], back[0].T @ covariances @ back[0], []
        if not before:
            return Fit(
                labels,
                last.weights_,
                means,
                covariances,
                converged=converged,
                iterations=iterations,
                probabilities=probabilities,
                covariance=_family(last),
            )
        return Fit(labels, converged=converged, iterations=iterations, probabilities=probabilities)
    return Fit(labels, converged=converged, iterations=iterations)


def _copy_with(clusterer: Any, values: dict[str, Any]) -> Any:
    model = copy.deepcopy(clusterer)
    if hasattr(model, "__sklearn_clone__"):
        model = model.__sklearn_clone__()  # forgets an earlier fit, which warm_start would carry on
    if hasattr(model, "set_params"):
        model.set_params(**values)
    elif values:
        vars(model).update(values)
    return model


def clusterer_call(clusterer: Any, options: dict[str, Any], clusters: int) -> Callable[[Floats, int], Fit]:
    """An object without `get_params` has its public attributes for options."""
    public = {name: value for name, value in getattr(clusterer, "__dict__", {}).items() if name[0] != "_"}
    parameters = clusterer.get_params() if hasattr(clusterer, "get_params") else public
    options = checked_options(options, parameters)
    last = _steps(clusterer)[-1]
    prefix = next((f"{name}__" for name, value in parameters.items() if value is last), "")
    size = next(
        (prefix + name for name in ("n_clusters", "n_components") if prefix + name in parameters), None
    )
    # n_clusters=None is how a clusterer is told to choose the number itself.
    sizes = {size: clusters} if size and parameters[size] is not None else {}
    random_states = [name for name in parameters if name.split("__")[-1] == "random_state"]

    def call(points: Floats, seed: int) -> Fit:
        values = sizes | dict.fromkeys(random_states, seed) | options
        return _fit_of(_copy_with(clusterer, values), points)

    return call
