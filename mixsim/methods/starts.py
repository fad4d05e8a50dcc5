"""Starting values of the iterative methods: the option, and the compiled code that applies it."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from mixsim.core.arrays import Floats
from mixsim.core.errors import suggest
from mixsim.core.values import Covariance, Misplaced, Settings, Vector, Weights, as_list
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import copy_into, group_moments
from mixsim.methods.base import NeedsTruth, Problem
from mixsim.methods.kmeans.lloyd import lloyd, seed_centres
from mixsim.methods.principal_axis import project_on_principal_axis

_LLOYD_ITERATIONS = 25  # a start need not be a converged k-means


def _true_or_values(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    if value is True or (isinstance(value, str) and value == "true"):
        return True
    return validate(None if value is None else as_list(value))


_OrTrue = WrapValidator(_true_or_values)


class Start(Settings):
    """Given starting values. A part that is True takes the scenario's own value."""

    rule: Literal["kmeans", "split"] = "kmeans"  # where the parts that are not given come from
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
    if value in ("kmeans", "split"):
        return {"rule": value}
    if isinstance(value, str):
        raise ValueError(f"unknown start '{value}'. {suggest(value, ['kmeans', 'split', 'true'])}")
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


@kernel
def is_random(plan: StartPlan) -> bool:
    return plan.means.size == 0 and not plan.split


@kernel
def _equal_shares(z: Floats, weights: Floats, covariances: Floats) -> None:
    """Equal weights, and the whole sample's covariance (divided by n - 1) for every cluster."""
    p, n = z.shape
    group_moments(z, np.zeros(n, np.int16), weights[:1], np.empty((1, p)), covariances[:1])
    weights.fill(1 / weights.size)
    for k in range(weights.size - 1, -1, -1):
        for a in range(p):
            for b in range(p):
                covariances[k, a, b] = covariances[0, a, b] * n / max(n - 1, 1)


@kernel
def apply_start(
    z: Floats,
    centre: Floats,
    scale: Floats,
    plan: StartPlan,
    attempt: int,
    weights: Floats,
    means: Floats,
    covariances: Floats,
) -> None:
    """Fill in starting values for standardised data.

    Random attempts take turns: a k-means partition; k-means++ points with the whole sample's
    covariance; and the same points with a tenth of it, which finds small clusters.
    """
    p, n = z.shape
    _equal_shares(z, weights, covariances)
    if plan.means.size:
        for k in range(weights.size):
            for a in range(p):
                means[k, a] = (plan.means[k, a] - centre[a]) / scale[a]
    elif plan.split:
        scores, labels = project_on_principal_axis(z, scale), np.empty(n, np.int16)
        for i in range(n):
            labels[i] = scores[i] > 0
        means.fill(0.0)
        group_moments(z, labels, weights, means, covariances)
    else:
        seed_centres(z, means)
        if attempt % 3 == 0:
            labels = np.empty(n, np.int16)
            lloyd(z, means, _LLOYD_ITERATIONS, labels)
            group_moments(z, labels, weights, means, covariances)
        elif attempt % 3 == 2:
            for i in range(covariances.size):
                covariances.flat[i] /= 10
    copy_into(plan.weights, weights)
    for k in range(plan.covariances.shape[0]):
        for a in range(p):
            for b in range(p):
                covariances[k, a, b] = plan.covariances[k, a, b] / (scale[a] * scale[b])
