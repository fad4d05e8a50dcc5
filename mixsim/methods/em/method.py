"""The mixture model method: maximum likelihood by EM (Qiu & Tamhane, section 3)."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictBool, model_validator

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Iterations, Misplaced, Number, Restarts, Settings, Tolerance
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import VARIANCE_FLOOR, copy_into, label_by_largest, restore_units, standardise
from mixsim.methods.base import COLLAPSED, EMPTY, NOT_CONVERGED, Explanation, Fits, Method, Problem
from mixsim.methods.em.iterate import iterate
from mixsim.methods.em.moments import log_joint_densities
from mixsim.methods.em.rules import EmRules
from mixsim.methods.em.step import em_step, factorise, pool, unpack
from mixsim.methods.starts import Start, StartOption, StartPlan, apply_start, is_random, plan_start
from mixsim.model.bayes_rule import bayes_rule
from mixsim.model.mixture import Mixture
from mixsim.model.pair import NormalPair

EMPTY_SIZE = 1e-3  # expected members below which a component counts as empty


class EmOptions(Settings):
    covariance: Literal["equal", "unequal"] = "unequal"
    start: StartOption = Start()
    restarts: Restarts = 5
    tolerance: Tolerance = 1e-6
    stop: Literal["parameters", "likelihood"] = "parameters"
    max_iterations: Iterations = 10_000
    accelerate: StrictBool = False
    update: Literal["standard", "literal"] = "standard"
    divisor: Literal["n", "n-1"] = "n"
    thresholds: Literal["both", "single"] = "both"
    variance_floor: Annotated[Number, Field(ge=VARIANCE_FLOOR, lt=1)] = VARIANCE_FLOOR

    @model_validator(mode="after")
    def _acceleration_has_a_safeguard(self) -> "EmOptions":
        if self.accelerate and (self.update != "standard" or self.divisor != "n"):
            reason = "acceleration needs a rising likelihood, which this update or divisor gives up"
            raise Misplaced(("accelerate",), f"{reason}. Set accelerate: false.")
        return self


@kernel
def record_start(
    fits: Fits, r: int, theta: Floats, log_likelihood: float, iterations: int, settled: bool, collapsed: int
) -> None:
    """Make one start, still in standardised units, the result for replicate r."""
    _, clusters, p = fits.means.shape
    weights, means, covariances = unpack(theta, clusters, p)
    copy_into(weights, fits.weights[r])
    copy_into(means, fits.means[r])
    copy_into(covariances, fits.covariances[r])
    fits.log_likelihood[r], fits.iterations[r] = log_likelihood, iterations
    fits.flags[r] = (0 if settled else NOT_CONVERGED) | (COLLAPSED if collapsed else 0)
    for k in range(clusters):
        fits.collapsed[r, k] = (collapsed >> k) & 1
        if weights[k] * fits.labels.shape[1] < EMPTY_SIZE:
            fits.flags[r] |= EMPTY


@kernel
def outranks(soundness: int, log_likelihood: float, best_soundness: int, best: float, n: int) -> bool:
    """Sounder starts win, then likelier ones. Rounding must not choose between equal optima."""
    return soundness > best_soundness or (soundness == best_soundness and log_likelihood > best + 1e-11 * n)


@kernel
def soundness_of(weights: Floats, collapsed: int, p: int, n: int) -> int:
    """0 if a component collapsed, 1 if one has too few points for a covariance, else 2."""
    return 0 if collapsed else 1 if weights.min() * n < p + 1 else 2


@kernel
def finish(fits: Fits, r: int, centre: Floats, scale: Floats) -> None:
    """Put replicate r's parameters and likelihood in the data's units."""
    restore_units(centre, scale, fits.means[r], fits.covariances[r])
    for a in range(scale.size):
        fits.log_likelihood[r] -= fits.labels.shape[1] * math.log(scale[a])


@kernel
def _fit(
    data: Floats, seeds: Ints, fits: Fits, first: int, stop: int, plan: StartPlan, rules: EmRules
) -> None:
    _, p, n = data.shape
    z, work, centre, scale = np.empty((p, n)), np.empty((p, n)), np.empty(p), np.empty(p)
    theta, spare = np.empty(rules.clusters * (1 + p + p * p)), np.empty(rules.clusters * (1 + p + p * p))
    weights, means, covariances = unpack(theta, rules.clusters, p)
    for r in range(first, stop):
        standardise(data[r], True, z, centre, scale)
        if is_random(plan):
            np.random.seed(seeds[r])
        best_soundness = -1
        for attempt in range(plan.restarts):
            apply_start(z, centre, scale, plan, attempt, weights, means, covariances)
            if rules.pooled:
                pool(weights, covariances)
            factorise(covariances, rules.floor)
            iterations, settled, collapsed = iterate(z, theta, rules)
            log_likelihood = em_step(z, theta, rules, spare)[0]
            soundness = soundness_of(weights, collapsed, p, n)
            if outranks(soundness, log_likelihood, best_soundness, fits.log_likelihood[r], n):
                best_soundness = soundness
                record_start(fits, r, theta, log_likelihood, iterations, settled, collapsed)
        factors = factorise(fits.covariances[r], rules.floor)[0]
        label_by_largest(
            log_joint_densities(z, fits.weights[r], fits.means[r], factors, work), fits.labels[r]
        )
        finish(fits, r, centre, scale)


def _label_by_one_threshold(data: Floats, fits: Fits, r: int) -> None:
    """Of the fitted Bayes rule's two thresholds, keep the one that faces the wider component."""
    means, sds = fits.means[r, :, 0].tolist(), np.sqrt(fits.covariances[r, :, 0, 0]).tolist()
    rule = bayes_rule(NormalPair(means[0], sds[0], means[1], sds[1]), min(fits.weights[r, 0], 1))
    narrow = int(sds[1] < sds[0])
    inside = data[r, 0] < rule.upper if means[narrow] < means[1 - narrow] else data[r, 0] > rule.lower
    fits.labels[r] = np.where(inside, narrow, 1 - narrow)


class _Em:
    def __init__(self, options: EmOptions, problem: Problem) -> None:
        self.one_threshold = options.thresholds == "single"
        if self.one_threshold and (problem.clusters, problem.dimension) != (2, 1):
            raise Misplaced(("thresholds",), "one threshold parts two clusters of one variable. Remove this.")
        self.plan = plan_start(options.start, options.restarts, problem)
        self.rules = EmRules(
            clusters=problem.clusters,
            pooled=options.covariance == "equal",
            assigned_only=options.update == "literal",
            accelerate=options.accelerate,
            stop_on_likelihood=options.stop == "likelihood",
            tolerance=options.tolerance,
            max_iterations=options.max_iterations,
            floor=options.variance_floor,
            divisor_offset=float(options.divisor == "n-1"),
        )

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        _fit(data, seeds, fits, first, stop, self.plan, self.rules)
        for r in range(first, stop) if self.one_threshold else ():
            _label_by_one_threshold(data, fits, r)

    def explain(self, data: Floats, fits: Fits) -> Explanation:
        fitted = Mixture(fits.weights[0], fits.means[0], fits.covariances[0])
        return Explanation(fitted.responsibilities(data), {})


EM = Method(EmOptions, _Em, flags=("collapsed", "empty_cluster"))
