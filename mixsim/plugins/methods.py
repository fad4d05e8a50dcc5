"""A user's function or scikit-learn clusterer, as a method of ours."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import MOST_COMPONENTS, AnyOptions
from mixsim.methods.base import (
    NOT_CONVERGED,
    Explanation,
    Fit,
    Fits,
    Fitted,
    Fitter,
    Method,
    Problem,
    blank_fits,
    sample_by_sample,
)
from mixsim.methods.labels import describe_labels
from mixsim.plugins.calling import bind
from mixsim.plugins.clusterers import clusterer_call, parameters_of

_MOST_LABELS = np.iinfo(np.int16).max

# (points (n, p), seed) -> labels or a Fit
_Call = Callable[[Floats, int], Any]


def _function_call(function: Callable[..., Any], options: dict[str, Any], clusters: int) -> _Call:
    call = bind(
        function, options, ("clusters", "rng"), "A method is function(data, clusters, rng, option=default)."
    )
    return lambda points, seed: call(points, clusters=clusters, rng=np.random.default_rng(seed))


def _whole_labels(given: Any, n: int) -> Ints:
    labels = np.asarray(given)
    is_numbers = labels.shape == (n,) and labels.dtype.kind in "biuf"
    if not is_numbers or not (np.isfinite(labels) & (labels == labels // 1)).all():
        raise ValueError(
            f"a method must return {n} whole-number labels, not {labels.dtype} of shape {labels.shape}"
        )
    return np.maximum(labels.astype(np.int64), -1)


def _numbered_from_zero(labels: Ints, clusters: int) -> Ints:
    """Keep the labels' order, unless they are more than `clusters`: then the largest clusters come first."""
    if labels.max() < clusters:
        return labels
    names, codes, sizes = np.unique(labels[labels >= 0], return_inverse=True, return_counts=True)
    if len(names) > _MOST_LABELS:
        raise ValueError(f"a method may return at most {_MOST_LABELS} clusters")
    if len(names) > clusters:
        codes = np.argsort(np.argsort(-sizes, kind="stable"))[codes]
    labels[labels >= 0] = codes
    return labels


def _stated_clusters(fit: Fit, p: int) -> int | None:
    """Count the clusters that a fit's own parameters describe. Return None if it gives labels alone."""
    for part, size in ((fit.weights, 1), (fit.means, p), (fit.covariances, p * p)):
        if part is not None:
            return max(1, np.size(part) // size)
    if fit.probabilities is not None:
        return max(1, np.size(fit.probabilities) // np.size(fit.labels))
    return None


def _as_one_replicate(fit: Fit, data: Floats, true_clusters: int) -> Fits:
    """Check a user's fit to (p, n) data, and compute from its labels the parameters that it leaves out."""
    p, n = data.shape
    labels = _whole_labels(fit.labels, n)
    clusters = _stated_clusters(fit, p)
    if clusters is None:
        clusters = true_clusters
        labels = _numbered_from_zero(labels, clusters)
    elif clusters > MOST_COMPONENTS:
        raise ValueError(f"with parameters, a method may return at most {MOST_COMPONENTS} clusters")
    elif labels.max() >= clusters:
        raise ValueError(f"with parameters for {clusters} clusters, labels must run from 0 to {clusters - 1}")
    one = blank_fits(data[None], clusters)
    one.labels[0] = labels
    describe_labels(data[None], one)
    for name in ("weights", "means", "covariances"):
        if getattr(fit, name) is None:
            continue
        part, target = np.asarray(getattr(fit, name), float), getattr(one, name)[0]
        if part.size != target.size or not np.isfinite(part).all():
            raise ValueError(f"{name} must be finite, with shape {target.shape}")
        target[...] = part.reshape(target.shape)
    if fit.log_likelihood is not None:
        one.log_likelihood[0] = fit.log_likelihood
    one.iterations[0] = fit.iterations
    if not fit.converged:
        one.flags[0] |= NOT_CONVERGED
    return one


def _explanation(fit: Fit, one: Fits) -> Explanation:
    """Pass on the parts of a user's fit that the engine's arrays have no place for."""
    probabilities = None
    if fit.probabilities is not None:
        shape = (one.labels.shape[1], one.weights.shape[1])
        if np.shape(fit.probabilities) != shape:
            raise ValueError(f"probabilities must have shape {shape}")
        probabilities = np.array(fit.probabilities, float).T
    details = {name: getattr(fit, name) for name in ("covariance", "models", "maxima", "notes")}
    return Explanation(probabilities, dict(fit.extras), details)


def _users_fitter(source: Any, options: AnyOptions, problem: Problem) -> Fitter:
    """Return a fitter that calls a user's method on each sample."""
    given = dict(options.model_extra or {})
    if not _takes(source, "scale"):
        given.pop("scale", None)  # it is our option, and has been applied already
    call: _Call
    if hasattr(source, "fit_predict"):
        call = clusterer_call(source, given, problem.clusters)
    else:
        call = _function_call(source, given, problem.clusters)

    def fit_one(data: Floats, seeds: Ints) -> Fitted:
        result = call(data[0].T.copy(), int(seeds[0]))  # a copy: other methods share the sample
        if not isinstance(result, Fit):
            result = Fit(labels=result)
        one = _as_one_replicate(result, data[0], problem.clusters)
        if not problem.wants_explanations:
            return Fitted(one)
        return Fitted(one, [_explanation(result, one)])

    return sample_by_sample(fit_one)


def _takes(source: Any, option: str) -> bool:
    """Whether the user's code has a parameter of this name, or accepts any keyword."""
    if hasattr(source, "fit_predict"):
        return option in parameters_of(source)
    try:
        parameters = inspect.signature(source).parameters
    except ValueError:  # compiled code may have no signature, which is refused when the method is built
        return False
    return option in parameters or any(one.kind == one.VAR_KEYWORD for one in parameters.values())


def adapt(source: Any, version: str) -> Method:
    """Make a method of a user's function, clusterer or class of clusterers. `version` is its digest."""
    if isinstance(source, type) and hasattr(source, "fit_predict"):
        source = source()
    if not (hasattr(source, "fit_predict") or callable(source)):
        raise TypeError("a method must be a function, or an object with fit_predict")
    build = partial(_users_fitter, source)
    claims = tuple(option for option in ("scale", "jobs") if _takes(source, option))
    return Method(AnyOptions, build, flags=("empty_cluster",), version=version, claims=claims)
