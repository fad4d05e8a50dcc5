"""Starting values of the iterative methods: the option, and the compiled code that applies it."""

import math
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from mixsim.core.arrays import Floats, Ints
from mixsim.core.errors import suggest
from mixsim.core.values import Covariance, Misplaced, Settings, Vector, Weights, as_list, plain
from mixsim.jit.compiled import kernel
from mixsim.kernels.moments import group_moments
from mixsim.kernels.parameters import unpacked
from mixsim.kernels.points import Points, dot, fill
from mixsim.kernels.twister import next_below
from mixsim.methods.base import NeedsTruth, Problem
from mixsim.methods.kmeans.lloyd import candidates_for, lloyd, seed_centres
from mixsim.methods.kmeans.restarts import KMeansSettings, best_of_starts
from mixsim.methods.principal_axis import project_on_principal_axis

LLOYD_ITERATIONS = 25  # a start need not be a converged k-means
# The kinds of random start: a k-means partition; k-means++ points with the whole sample's covariance; and
# such points with a tenth of that covariance, which finds small clusters.
_KMEANS_PARTITION, _WIDE_AT_POINTS, _NARROW_AT_POINTS = range(3)
_BISECTIONS = 100  # these narrow an interval to far below rounding error
_UNSCALED_ITERATIONS = 300  # as in scikit-learn's KMeans
_OWN_UNITS_STARTS = 4  # of k-means, of which the best partition is taken
OWN_UNITS_ATTEMPT = -1  # asks `apply_start` for the start that `auto` adds to those of `kmeans`
# The rules, as compiled code knows them. `varied` is `kmeans` here; EM's search adds its other starts.
_KMEANS, _UNSCALED, _SPLIT, _MEDIAN, _HIERARCHICAL, _RANDOM, _GIVEN_MEANS = range(7)
_RULES = {
    "auto": _KMEANS,
    "kmeans": _KMEANS,
    "split": _SPLIT,
    "median": _MEDIAN,
    "varied": _KMEANS,
    "hierarchical": _HIERARCHICAL,
    "unscaled": _UNSCALED,
    "random": _RANDOM,
}
_TRUE_PARTS = {
    "weights": "weights",
    "means": "means",
    "variances": "covariances",
    "covariances": "covariances",
}


def _true_or_values(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    if value is True or (isinstance(value, str) and value == "true"):
        return True
    if value is None:
        return validate(None)
    return validate(as_list(value))


_OrTrue = WrapValidator(_true_or_values)


class Start(Settings):
    """Given starting values. A part that is True takes the scenario's own value."""

    # The rule supplies the parts that are not given.
    rule: Literal["auto", "kmeans", "split", "median", "varied", "hierarchical", "unscaled", "random"] = (
        "kmeans"
    )
    means: Annotated[list[Vector] | None, _OrTrue] = None
    variances: Annotated[list[Covariance] | None, _OrTrue] = None
    covariances: Annotated[list[Covariance] | None, _OrTrue] = None
    weights: Annotated[Weights | None, _OrTrue] = None

    @model_validator(mode="after")
    def _one_name_for_covariances(self) -> "Start":
        if self.variances is not None and self.covariances is not None:
            raise ValueError("variances and covariances are two names for one thing. Keep one.")
        return self

    @property
    def has_units(self) -> bool:
        """Whether any value is given in the units of the data."""
        return any(part is not None for part in (self.means, self.variances, self.covariances))


def unused_restarts(start: Start) -> dict[str, str]:
    """Say why the option `restarts` cannot apply, if this start is the same on every attempt."""
    if start.means is not None or start.rule in ("split", "median", "hierarchical"):
        return {"restarts": "this start is not random, so one is made. Remove restarts, or the start."}
    return {}


def named_start(value: Any) -> Any:
    """Expand a start that is given by its name into the keys of `Start`."""
    if value is True or value == "true":
        return {"means": True, "covariances": True, "weights": True}
    if isinstance(value, str) and value in _RULES:
        return {"rule": value}
    if isinstance(value, str):
        raise ValueError(f"unknown start '{value}'. {suggest(value, [*_RULES, 'true'])}")
    return value


StartOption = Annotated[Start, BeforeValidator(named_start)]
AUTO = Start(rule="auto")


def options_that_key_the_stream(options: Settings) -> dict[str, Any]:
    """Return the options that are away from their defaults, so that a new option moves no old estimate.

    `start: kmeans` counts as a default where `auto` is one, since the two make the same random starts.
    """
    stated = plain(options, defaults=False)
    field = type(options).model_fields.get("start")
    if field is not None and field.default == AUTO and vars(options)["start"] == Start():
        del stated["start"]
    return stated


class StartPlan(NamedTuple):
    """A start in the data's units, for compiled code. A part that is not given has length 0."""

    weights: Floats
    means: Floats
    covariances: Floats
    rule: int  # which supplies the parts that are not given
    partition: Ints  # for a hierarchical start, the caller writes each sample's labels here
    restarts: int
    tries_own_units: bool  # after those, as em/evidence.py explains


def given_values(start: Start, part: str, shape: tuple[int, ...], problem: Problem) -> Floats:
    """Return one part of a start as an array of this shape, or of length 0 if the part is not given."""
    value = getattr(start, part)
    if value is None:
        return np.empty((0, *shape[1:]))
    if value is True:
        if problem.truth is None:
            raise NeedsTruth(("start",))
        value = getattr(problem.truth, _TRUE_PARTS[part])
    if len(value) != shape[0] or any(np.shape(item) != shape[1:] for item in value):
        wanted = f"{problem.clusters} clusters in {problem.dimension} dimension(s)"
        raise Misplaced(("start", part), f"this does not fit {wanted}. Give one entry a cluster.")
    values = np.array(value, dtype=float)
    sds = problem.column_sds
    if sds is None or part == "weights":
        return values
    if part == "means":
        return values / sds
    return values / np.outer(sds, sds)


def plan_start(start: Start, restarts: int, problem: Problem, *, can_agglomerate: bool = False) -> StartPlan:
    """Check a start against the problem, and put it in the form that `apply_start` takes.

    A caller that `can_agglomerate` fills in the plan's `partition`, if that has any entries.
    """
    clusters = problem.clusters
    p = problem.dimension
    means = given_values(start, "means", (clusters, p), problem)
    rule = _RULES[start.rule]
    if rule in (_SPLIT, _MEDIAN) and clusters != 2:
        raise Misplaced(("start",), f"the {start.rule} start makes two clusters. Use start: kmeans.")
    if rule == _HIERARCHICAL and not can_agglomerate:
        raise Misplaced(("start",), "the hierarchical start serves em alone. Use start: kmeans.")
    if len(means):
        rule = _GIVEN_MEANS
    if rule not in (_KMEANS, _UNSCALED, _RANDOM) or clusters == 1:  # every attempt would be the same
        restarts = 1
    partition = np.zeros(0, np.int16)
    if rule == _HIERARCHICAL:
        partition = np.zeros(problem.n, np.int16)
    covariance_key = "covariances"
    if start.variances is not None:
        covariance_key = "variances"
    return StartPlan(
        weights=given_values(start, "weights", (clusters,), problem),
        means=means,
        covariances=given_values(start, covariance_key, (clusters, p, p), problem),
        rule=rule,
        partition=partition,
        restarts=restarts,
        tries_own_units=start.rule == "auto" and restarts > 1 and p > 1,
    )


@kernel(style="inlined")
def is_random(plan: StartPlan) -> bool:
    """Whether the start draws random numbers."""
    return plan.rule in (_KMEANS, _UNSCALED, _RANDOM)


@kernel
def _neutral_start(points: Points, theta: Floats) -> None:
    """Give every cluster the same weight, and the whole sample's mean and covariance (divided by n - 1)."""
    fill(theta, 0.0)
    start = unpacked(theta)
    for a in range(len(points.z)):
        for b in range(a + 1):
            covariance = dot(points.z[a], points.z[b]) / max(points.n - 1, 1)
            for k in range(len(theta)):
                start.covariances[k, a, b] = start.covariances[k, b, a] = covariance
    for k in range(len(theta)):
        start.weights[k] = 1 / len(theta)


@kernel
def _split_start(points: Points, theta: Floats) -> None:
    """Start from the two sides of the grand mean, along the first principal axis."""
    scores = np.empty(points.n)
    labels = np.empty(points.n, np.int16)
    project_on_principal_axis(points, scores)
    for i in range(points.n):
        labels[i] = scores[i] > 0
    group_moments(points.z, labels, theta)


@kernel(style="vectorised")
def _count_above(values: Floats, cut: float) -> int:
    count = 0
    for i in range(values.size):
        count += values[i] > cut
    return count


@kernel
def _median_cut(values: Floats) -> float:
    """Return a cut that has the same values above it as the median has.

    Bisection is many times faster than sorting, since counting can be vectorised.
    """
    half = values.size // 2
    high = 2 * math.sqrt(dot(values, values) / values.size)  # no median is as far as this from 0
    low = -high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        above = _count_above(values, middle)
        if above == half:
            return middle
        if above > half:
            low = middle
        else:
            high = middle
    return high  # several values tie at the median


@kernel
def _median_start(points: Points, theta: Floats) -> None:
    """Start from the points above the median of the first variable, and from the others."""
    values = points.z[0, : points.n]
    median = _median_cut(values)
    labels = np.empty(points.n, np.int16)
    for i in range(points.n):
        labels[i] = values[i] > median
    group_moments(points.z, labels, theta)


@kernel
def _kmeans_start(points: Points, attempt: int, rng: Ints, theta: Floats) -> None:
    """Turn a neutral start into a random one. The attempts take turns among three kinds."""
    start = unpacked(theta)
    clusters, p = start.means.shape
    kind = attempt % 3
    centres = np.empty((clusters, p))
    labels = np.empty(points.n, np.int16)
    seed_centres(points, candidates_for(clusters), rng, centres)
    if kind == _KMEANS_PARTITION:
        cores = 1
        lloyd(points, centres, LLOYD_ITERATIONS, cores, labels)
    for k in range(clusters):
        for a in range(p):
            start.means[k, a] = centres[k, a]
            if kind == _NARROW_AT_POINTS:
                for b in range(p):
                    start.covariances[k, a, b] /= 10
    if kind == _KMEANS_PARTITION:
        group_moments(points.z, labels, theta)


@kernel(style="inlined")
def _with_relative_scales(points: Points) -> Points:
    """Give the columns back their relative scales, for k-means. Only `z` and `n` of the result hold."""
    p = len(points.z)
    largest = 0.0
    for a in range(p):
        largest = max(largest, points.scale[a])
    z = np.empty(points.z.shape)
    for a in range(p):
        for i in range(points.z.shape[1]):
            z[a, i] = points.z[a, i] * (points.scale[a] / largest)
    return Points(z, points.n, points.centre, points.scale)


@kernel
def _own_units_start(points: Points, rng: Ints, theta: Floats) -> None:
    """Start from the best of several k-means partitions of the columns in their own units."""
    labels = np.empty(points.n, np.int16)
    cores = 1
    settings = KMeansSettings(len(theta), _OWN_UNITS_STARTS, LLOYD_ITERATIONS, cores, False, False)
    best_of_starts(_with_relative_scales(points), settings, rng, labels)
    group_moments(points.z, labels, theta)


@kernel
def _unscaled_start(points: Points, rng: Ints, theta: Floats) -> None:
    """Start from one k-means partition of the columns in their own units, as scikit-learn does."""
    clusters = len(theta)
    unscaled = _with_relative_scales(points)
    centres = np.empty((clusters, len(points.z)))
    labels = np.empty(points.n, np.int16)
    candidates = 2 + int(math.log(clusters))
    seed_centres(unscaled, candidates, rng, centres)
    cores = 1
    lloyd(unscaled, centres, _UNSCALED_ITERATIONS, cores, labels)
    group_moments(points.z, labels, theta)


@kernel
def _random_partition_start(points: Points, rng: Ints, theta: Floats) -> None:
    """Start from a random partition into groups of equal size, as nearly as n allows."""
    labels = np.empty(points.n, np.int16)
    for i in range(points.n):  # a Fisher-Yates shuffle of 0, 1, ..., K - 1, 0, 1, ...
        j = next_below(rng, i + 1)
        labels[i] = labels[j]
        labels[j] = i % len(theta)
    group_moments(points.z, labels, theta)


@kernel
def _partition_start(points: Points, labels: Ints, theta: Floats) -> None:
    """Start from the groups of a partition, which may leave some points out."""
    group_moments(points.z, labels, theta)
    weights = unpacked(theta).weights
    share_labelled = 0.0
    for k in range(len(theta)):
        share_labelled += weights[k]
    for k in range(len(theta)):
        weights[k] /= share_labelled


@kernel
def apply_start(points: Points, plan: StartPlan, attempt: int, rng: Ints, theta: Floats) -> None:
    """Write starting values to `theta`, in standardised units. Given values replace those of the rule."""
    _neutral_start(points, theta)
    if attempt == OWN_UNITS_ATTEMPT:
        _own_units_start(points, rng, theta)
    elif plan.rule == _KMEANS:
        _kmeans_start(points, attempt, rng, theta)
    elif plan.rule == _UNSCALED:
        _unscaled_start(points, rng, theta)
    elif plan.rule == _RANDOM:
        _random_partition_start(points, rng, theta)
    elif plan.rule == _MEDIAN:
        _median_start(points, theta)
    elif plan.rule == _SPLIT:
        _split_start(points, theta)
    elif plan.rule == _HIERARCHICAL:
        _partition_start(points, plan.partition, theta)
    start = unpacked(theta)
    scale = points.scale
    for k in range(len(theta)):
        if plan.weights.size:
            start.weights[k] = plan.weights[k]
        for a in range(scale.size):
            if plan.means.size:
                start.means[k, a] = (plan.means[k, a] - points.centre[a]) / scale[a]
            if plan.covariances.size:
                for b in range(scale.size):
                    start.covariances[k, a, b] = plan.covariances[k, a, b] / (scale[a] * scale[b])
