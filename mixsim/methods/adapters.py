"""A user's function or scikit-learn clusterer, dressed as a method."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.calling import bind
from mixsim.core.values import AnyOptions
from mixsim.methods.base import NOT_CONVERGED, Fit, Fits, Fitter, Method, Problem
from mixsim.methods.clusterers import clusterer_call
from mixsim.methods.labels import describe_labels

_MOST_LABELS = np.iinfo(np.int16).max

# (points (n, p), seed) -> labels or a Fit
_Call = Callable[[Floats, int], Any]


def _function_call(function: Callable[..., Any], options: dict[str, Any], clusters: int) -> _Call:
    call = bind(
        function, options, ("clusters", "rng"), "A method is function(data, clusters, rng, option=default)."
    )
    return lambda points, seed: call(points, clusters=clusters, rng=np.random.default_rng(seed))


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
    prepare = clusterer_call if hasattr(source, "fit_predict") else _function_call
    call = prepare(source, dict(options.model_extra or {}), problem.clusters)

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
        raise TypeError("a method must be a function, or an object with fit_predict")
    return Method(AnyOptions, partial(_build, source), flags=("empty_cluster",), version=version)
