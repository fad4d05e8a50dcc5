"""Starting values of the iterative methods: the option, and the compiled code that applies it."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from mixsim.core.arrays import Floats, Ints
from mixsim.core.errors import suggest
from mixsim.core.values import Covariance, Misplaced, Settings, Vector, Weights, as_list
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import group_moments
from mixsim.kernels.points import Points, dot, fill
from mixsim.methods.base import NeedsTruth, Problem
from mixsim.methods.kmeans.lloyd import candidates_for, lloyd, seed_centres
from mixsim.methods.principal_axis import project_on_principal_axis

LLOYD_ITERATIONS = 25  # a start need not be a converged k-means


def _true_or_values(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    if value is True or (isinstance(value, str) and value == "true"):
        return True
    return validate(None if value is None else as_list(value))


_OrTrue = WrapValidator(_true_or_values)


class Start(Settings):
    """Given starting values. A part that is True takes the scenario's own value."""

    rule: Literal["kmeans", "split", "varied"] = "kmeans"  # where the parts that are not given come from
    means: Annotated[list[Vector] | None, _OrTrue] = None
    variances: Annotated[list[Covariance] | None, _OrTrue] = None
    covariances: Annotated[list[Covariance] | None, _OrTrue] = None
    weights: Annotated[Weights | None, _OrTrue] = None

    @model_validator(mode="after")
    def _one_spread(self) -> "Start":
        if self.variances is not None and self.covariances is not None:
            raise ValueError("variances and covariances are two names for one thing. Keep one.")
        return self


def named_start(value: Any) -> Any:
    if value is True or value == "true":
        return {"means": True, "covariances": True, "weights": True}
    if value in ("kmeans", "split", "varied"):
        return {"rule": value}
    if isinstance(value, str):
        raise ValueError(f"unknown start '{value}'. {suggest(value, ['kmeans', 'split', 'varied', 'true'])}")
    return value


StartOption = Annotated[Start, BeforeValidator(named_start)]


class StartPlan(NamedTuple):
    """A start in the data's units, for compiled code. A part that is not given has length 0."""

    weights: Floats
    means: Floats
    covariances: Floats
    split: bool
    restarts: int


def given_values(start: Start, part: str, shape: tuple[int, ...], problem: Problem) -> Floats:
    value = getattr(start, part)
    if value is None:
        return np.empty((0, *shape[1:]))
    if value is True:
        if problem.truth is None:
            raise NeedsTruth(("start",))
        value = getattr(problem.truth, "covariances" if part == "variances" else part)
    if len(value) != shape[0] or any(np.shape(item) != shape[1:] for item in value):
        wanted = f"{problem.clusters} clusters in {problem.dimension} dimension(s)"
        raise Misplaced(("start", part), f"this does not fit {wanted}. Give one entry a cluster.")
    return np.array(value, dtype=float)


def plan_start(start: Start, restarts: int, problem: Problem) -> StartPlan:
    clusters, p = problem.clusters, problem.dimension
    means = given_values(start, "means", (clusters, p), problem)
    spread = "covariances" if start.variances is None else "variances"
    split = start.rule == "split"
    if split and clusters != 2:
        raise Misplaced(("start",), "the split start makes two clusters. Use start: kmeans.")
    return StartPlan(
        weights=given_values(start, "weights", (clusters,), problem),
        means=means,
        covariances=given_values(start, spread, (clusters, p, p), problem),
        split=split,
        restarts=1 if split or len(means) or clusters == 1 else restarts,
    )


@kernel(style="inlined")
def is_random(plan: StartPlan) -> bool:
    return plan.means.size == 0 and not plan.split


@kernel
def _equal_shares(points: Points, theta: Floats) -> None:
    """Equal weights, and the whole sample's covariance (divided by n - 1) for every cluster."""
    z, n, p = points.z, points.n, points.scale.size
    fill(theta, 0.0)
    for a in range(p):
        for b in range(a + 1):
            covariance = dot(z[a], z[b]) / max(n - 1, 1)
            for k in range(len(theta)):
                theta[k, a, b] = theta[k, b, a] = covariance
    for k in range(len(theta)):
        theta[k, p, p] = 1 / len(theta)


@kernel
def _split_start(points: Points, theta: Floats) -> None:
    scores, labels = np.empty(points.n), np.empty(points.n, np.int16)
    project_on_principal_axis(points, scores)
    for i in range(points.n):
        labels[i] = scores[i] > 0
    group_moments(points.z, labels, theta)


@kernel
def _random_start(points: Points, attempt: int, rng: Ints, theta: Floats) -> None:
    """Attempts take turns: a k-means partition; k-means++ points with the whole sample's covariance; and
    such points with a tenth of it, which finds small clusters.
    """
    clusters, p = len(theta), points.scale.size
    centres, labels = np.empty((clusters, p)), np.empty(points.n, np.int16)
    seed_centres(points, candidates_for(clusters), rng, centres)
    if attempt % 3 == 0:
        lloyd(points, centres, LLOYD_ITERATIONS, 1, labels)
    for k in range(clusters):
        for a in range(p):
            theta[k, p, a] = centres[k, a]
            for b in range(p if attempt % 3 == 2 else 0):
                theta[k, a, b] /= 10
    if attempt % 3 == 0:
        group_moments(points.z, labels, theta)


@kernel
def apply_start(points: Points, plan: StartPlan, attempt: int, rng: Ints, theta: Floats) -> None:
    """Fill in starting values for standardised data."""
    centre, scale, p = points.centre, points.scale, points.scale.size
    _equal_shares(points, theta)
    if is_random(plan):
        _random_start(points, attempt, rng, theta)
    elif plan.means.size == 0:
        _split_start(points, theta)
    for k in range(len(theta)):
        if plan.weights.size:
            theta[k, p, p] = plan.weights[k]
        for a in range(p):
            if plan.means.size:
                theta[k, p, a] = (plan.means[k, a] - centre[a]) / scale[a]
            for b in range(p if plan.covariances.size else 0):
                theta[k, a, b] = plan.covariances[k, a, b] / (scale[a] * scale[b])
