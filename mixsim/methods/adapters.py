"""A user's function or scikit-learn clusterer, dressed as a method."""

import copy
import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pydantic import ConfigDict

from mixsim.arrays import Floats, Ints
from mixsim.errors import suggest
from mixsim.methods.base import NOT_CONVERGED, Fit, Fits, Fitter, Method, Problem
from mixsim.methods.moments import describe_labels
from mixsim.values import Misplaced, Settings

_MOST_LABELS = np.iinfo(np.int16).max

# (points (n, p), seed) -> labels or a Fit
_Call = Callable[[Floats, int], Any]


class AnyOptions(Settings):
    model_config = ConfigDict(extra="allow", frozen=True)


def _refuse_unknown(options: dict[str, Any], known: list[str]) -> None:
    for name in options:
        if name not in known:
            raise Misplaced((name,), f"unknown option. {suggest(name, known) if known else 'It takes none.'}")


def _function_call(function: Callable[..., Any], options: dict[str, Any], clusters: int) -> _Call:
    signature = inspect.signature(function)
    names = list(signature.parameters)[1:]
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
        _refuse_unknown(options, [name for name in names if name not in ("clusters", "rng")])

    def arguments(seed: int) -> dict[str, Any]:
        offered = {"clusters": clusters, "rng": np.random.default_rng(seed)}
        return copy.deepcopy(options) | {name: value for name, value in offered.items() if name in names}

    try:
        signature.bind(None, **arguments(0))
    except TypeError as error:
        raise ValueError(f"{error}. A method is function(data, clusters, rng, option=default).") from None
    return lambda points, seed: function(points, **arguments(seed))


def _clusterer_call(clusterer: Any, options: dict[str, Any], clusters: int) -> _Call:
    from sklearn.base import clone

    parameters = clusterer.get_params()
    _refuse_unknown(options, list(parameters))
    last_step = f"{clusterer.steps[-1][0]}__" if hasattr(clusterer, "steps") else ""
    size = next(
        (last_step + name for name in ("n_clusters", "n_components") if last_step + name in parameters), None
    )
    # n_clusters=None is how a clusterer is told to choose the number itself.
    sizes = {size: clusters} if size and parameters[size] is not None else {}
    random_states = [name for name in parameters if name.split("__")[-1] == "random_state"]

    def call(points: Floats, seed: int) -> Fit:
        model = clone(clusterer).set_params(**(sizes | dict.fromkeys(random_states, seed) | options))
        labels = model.fit_predict(points)
        iterations, converged = (
            int(np.max(getattr(model, "n_iter_", 0) or 0)),
            getattr(model, "converged_", True),
        )
        if getattr(model, "covariance_type", None) == "full" and len(model.weights_) == clusters:
            return Fit(labels, model.weights_, model.means_, model.covariances_, None, converged, iterations)
        return Fit(labels, converged=converged, iterations=iterations)

    return call


def _checked_labels(given: Any, n: int, clusters: int, has_parameters: bool) -> Ints:
    labels = np.asarray(given)
    if (
        labels.shape != (n,)
        or labels.dtype.kind not in "biuf"
        or not (np.isfinite(labels) & (labels == labels // 1)).all()
    ):
        raise ValueError(
            f"a method must return {n} whole-number labels, not {labels.dtype} of shape {labels.shape}"
        )
    labels = np.maximum(labels.astype(np.int64), -1)
    if labels.max() < clusters:
        return labels
    if has_parameters:
        raise ValueError(f"with parameters, labels must run from 0 to {clusters - 1}")
    # Number other labels from 0, keeping their order unless there are too many: then the largest lead.
    names, codes, sizes = np.unique(labels[labels >= 0], return_inverse=True, return_counts=True)
    if len(names) > _MOST_LABELS:
        raise ValueError(f"a method may return at most {_MOST_LABELS} clusters")
    ranks = np.argsort(np.argsort(-sizes, kind="stable")) if len(names) > clusters else np.arange(len(names))
    labels[labels >= 0] = ranks[codes]
    return labels


def _store(result: Any, data: Floats, fits: Fits, r: int) -> None:
    fit = result if isinstance(result, Fit) else Fit(result)
    parts = {name: getattr(fit, name) for name in ("weights", "means", "covariances")}
    given = {name: np.asarray(part, float) for name, part in parts.items() if part is not None}
    fits.labels[r] = _checked_labels(fit.labels, data.shape[2], fits.weights.shape[1], bool(given))
    describe_labels(data, fits, r, r + 1)
    for name, part in given.items():
        target = getattr(fits, name)[r]
        if part.size != target.size or not np.isfinite(part).all():
            raise ValueError(f"{name} must be finite, with shape {target.shape}")
        target[...] = part.reshape(target.shape)
    fits.log_likelihood[r] = np.nan if fit.log_likelihood is None else fit.log_likelihood
    fits.iterations[r] = fit.iterations
    fits.flags[r] |= 0 if fit.converged else NOT_CONVERGED


def _build(source: Any, options: AnyOptions, problem: Problem) -> Fitter:
    bind = _clusterer_call if hasattr(source, "fit_predict") else _function_call
    call = bind(source, dict(options.model_extra or {}), problem.clusters)

    def fit(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        for r in range(first, stop):
            _store(
                call(data[r].T.copy(), int(seeds[r])), data, fits, r
            )  # a copy: other methods share the sample

    return fit


def adapt(source: Any, version: str) -> Method:
    if isinstance(source, type) and hasattr(source, "fit_predict"):
        source = source()
    if not (hasattr(source, "fit_predict") or callable(source)):
        raise TypeError("a method must be a function, or a scikit-learn clusterer with fit_predict")
    return Method(AnyOptions, partial(_build, source), flags=("empty_cluster",), version=version)
