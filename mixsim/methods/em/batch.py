"""EM on a block of samples, with one compiled call for each candidate model. Most studies run here.

The calls release the GIL for the whole block, so several threads can fill the cores.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.kernels.parameters import packed_shape
from mixsim.kernels.points import Points, blank_points, copy_into, fill, standardise
from mixsim.kernels.twister import STATE_SIZE, reseed
from mixsim.methods.agglomeration import hierarchical_partitions
from mixsim.methods.base import Explanation, Fits, Fitted, Problem, blank_fits
from mixsim.methods.em.components import ComponentModel
from mixsim.methods.em.criteria import CRITERIA, ScoredFits, criteria_row
from mixsim.methods.em.evidence import displaces
from mixsim.methods.em.loop import run_em
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.responsibilities import classify, entropies, probabilities
from mixsim.methods.em.settings import EmSettings, Workspace, workspace_for
from mixsim.methods.results import Run, in_data_units, outranks, record, soundness_of
from mixsim.methods.starts import OWN_UNITS_ATTEMPT, StartPlan, apply_start, is_random, plan_start

_TIE = 5e-7  # equivalent models differ in their criteria by rounding alone, and the first is kept


class _Entry(NamedTuple):
    """One candidate model, as the compiled loop takes it."""

    model: ComponentModel
    plan: StartPlan
    workspace: Workspace
    theta: Floats  # working space, which a call leaves with the fit to its last sample
    penalty: float  # with `entropy_weight`, what the criterion adds to -2 log L
    entropy_weight: float
    may_collapse: bool  # it has no rival, so it needs no criterion


@kernel
def _best_start(
    entry: _Entry, points: Points, seed: int, settings: EmSettings, rng: Ints, theta: Floats
) -> Run:
    """Run every start in `theta`, and leave the best fit in `entry.theta`."""
    model = entry.model
    if is_random(entry.plan):
        reseed(rng, seed)
    best_soundness = -1
    best_run = Run(0.0, 0, False, 0)
    for attempt in range(entry.plan.restarts):
        apply_start(points, entry.plan, attempt, rng, theta)
        run = run_em(model, points, theta, settings, entry.workspace)
        soundness = soundness_of(theta, run.collapsed, model.fewest_members, points.n)
        if outranks(soundness, run.log_likelihood, best_soundness, best_run.log_likelihood, points.n):
            best_soundness = soundness
            best_run = run
            copy_into(theta, entry.theta)
    if entry.plan.tries_own_units:
        reseed(rng, seed)
        apply_start(points, entry.plan, OWN_UNITS_ATTEMPT, rng, theta)
        run = run_em(model, points, theta, settings, entry.workspace)
        if displaces(theta, run, entry.theta, best_run, model.fewest_members, points.n, entry.may_collapse):
            best_run = run
            copy_into(theta, entry.theta)
    return best_run


@kernel
def _criterion(entry: _Entry, points: Points, run: Run) -> float:
    """Return the criterion of the fit in `entry.theta`, or infinity if that fit failed."""
    if run.collapsed or not abs(run.log_likelihood) < np.inf:
        return math.inf
    value = entry.penalty - 2 * in_data_units(run.log_likelihood, points)
    if entry.entropy_weight:
        _, classification_entropy = entropies(entry.model, points, entry.theta, entry.workspace.scores)
        value += entry.entropy_weight * classification_entropy
    return value


@kernel
def _clear_surplus(fits: Fits, r: int, clusters: int) -> None:
    """Blank the parameters of replicate r beyond its number of clusters."""
    for k in range(clusters, fits.weights.shape[1]):
        fits.weights[r, k] = np.nan
        fits.collapsed[r, k] = 0
        fill(fits.means[r, k], np.nan)
        fill(fits.covariances[r, k], np.nan)


@kernel
def _fit_candidate(
    data: Floats,
    seeds: Ints,
    fits: Fits,
    entry: _Entry,
    settings: EmSettings,
    points: Points,
    partitions: Ints,
    lowest: Floats,
) -> None:
    """Fit one candidate to each sample, and record it wherever it is the best so far.

    `lowest` holds each sample's lowest criterion, or NaN before the first candidate. `partitions` holds each
    sample's labels for a hierarchical start, and has no columns for any other start.
    """
    theta = np.empty(entry.theta.shape)
    rng = np.empty(STATE_SIZE, np.int64)
    for r in range(len(data)):
        standardise(data[r], entry.model.scales_each_column, points)
        for i in range(partitions.shape[1]):
            entry.plan.partition[i] = partitions[r, i]
        run = _best_start(entry, points, int(seeds[r]), settings, rng, theta)
        value = _criterion(entry, points, run)
        if math.isnan(lowest[r]) or value < lowest[r] - _TIE:
            lowest[r] = value
            classify(entry.model, points, entry.theta, entry.workspace.scores, fits.labels[r])
            record(fits, r, points, entry.theta, run)
            _clear_surplus(fits, r, len(theta))


class Batch:
    """Fits each family and number of clusters to a block of samples, and keeps each sample's best."""

    def __init__(self, options: EmOptions, problem: Problem, families: list[str], counts: list[int]) -> None:
        self._settings = options.loop_settings()
        self._most_clusters = max(counts)
        self._families = families
        self._points = blank_points(problem.dimension, problem.n)
        self._entries = []
        criterion = CRITERIA[options.information_criterion]
        has_choice = len(families) * len(counts) > 1
        may_collapse = not has_choice and options.criterion != "blrt"
        for clusters in counts:
            own_problem = replace(problem, clusters=clusters)
            plan = plan_start(options.start, options.restarts, own_problem, can_agglomerate=True)
            workspace = workspace_for(clusters, problem.dimension)
            theta = np.zeros(packed_shape(clusters, problem.dimension))
            for family in families:
                if has_choice:
                    model = options.candidate_model(family, clusters, problem)
                else:
                    model = options.component_model(family, clusters, problem)
                penalty = float(criterion.penalty(model.free_parameters, problem.n))
                self._entries.append(
                    _Entry(model, plan, workspace, theta, penalty, criterion.entropy_weight, may_collapse)
                )

    def _partitions(self, data: Floats, seeds: Ints) -> Ints:
        """Return the hierarchical partitions as (K, samples, n). For any other start, n is 0."""
        n = self._entries[0].plan.partition.size
        partitions = np.empty((self._most_clusters, len(data), n), np.int16)
        if n:
            for r, sample in enumerate(data):
                partitions[:, r] = hierarchical_partitions(sample, self._most_clusters, int(seeds[r]))
        return partitions

    def fit(self, data: Floats, seeds: Ints) -> ScoredFits:
        """Fit a block of samples."""
        fits = blank_fits(data, self._most_clusters)
        partitions = self._partitions(data, seeds)
        lowest = np.full(len(data), np.nan)
        for entry in self._entries:
            own_partitions = partitions[len(entry.theta) - 1]
            _fit_candidate(data, seeds, fits, entry, self._settings, self._points, own_partitions, lowest)
        return ScoredFits(Fitted(fits), lowest)

    def fit_and_explain(self, data: Floats, seeds: Ints) -> ScoredFits:
        """Fit the only candidate to a block of one sample, and add its probabilities and its criteria."""
        (entry,) = self._entries
        fitted, criteria = self.fit(data, seeds)
        points = self._points
        entropy, classification_entropy = entropies(entry.model, points, entry.theta, entry.workspace.scores)
        row = criteria_row(
            self._families[0],
            len(entry.theta),
            data[0].shape,
            entry.model.free_parameters,
            float(fitted.fits.log_likelihood[0]),
            entropy,
            classification_entropy,
        )
        details = {"covariance": row["covariance"], "models": [row | {"chosen": True}]}
        explanation = Explanation(probabilities(entry.model, points, entry.theta), details=details)
        return ScoredFits(Fitted(fitted.fits, [explanation]), criteria)
