"""EM on one data set: many starts under each candidate model, and the choice among the candidates.

A candidate is a covariance family with a number of clusters. To fit it "thoroughly" is to run every start to
the full tolerance. With several families and `start: varied`, each candidate is first only "screened", with
short runs. The leader is then refitted thoroughly, until the leader is a candidate that has had such a fit.
Begin reading at `Search.run`.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.moments import group_moments
from mixsim.kernels.parameters import packed_shape
from mixsim.kernels.points import Points
from mixsim.kernels.threads import SEGMENT
from mixsim.kernels.twister import seeded_state
from mixsim.methods.agglomeration import hierarchical_partitions
from mixsim.methods.base import Problem, cluster_choices
from mixsim.methods.em.candidates import Candidate
from mixsim.methods.em.components import ComponentModel
from mixsim.methods.em.maxima import Maximum, distinct, maxima_from, ranked
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.partitions import Transformations
from mixsim.methods.em.settings import workspace_for
from mixsim.methods.starts import Start, apply_start, plan_start
from mixsim.model.families import simplest_form

_SIMPLER_FAMILIES = ("EEE", "VVI")  # whose fits are good starts for the others
_MOST_STARTS_FROM_SIMPLER = 4  # from each of those families
# A short run whose criterion trails the winner's by more than this is assumed unable to catch up.
_LARGEST_DEFICIT = 50.0


class SearchResult(NamedTuple):
    """Every candidate of a search, and the one that won."""

    candidates: list[Candidate]
    chosen: Candidate


class Search:
    """The search over the families and numbers of clusters in `options`, on one (p, n) data set."""

    def __init__(self, data: Floats, seed: int, options: EmOptions, problem: Problem) -> None:
        self.seed = seed
        self.options = options
        self.problem = problem
        self.families = options.families(problem.dimension)
        self.counts = cluster_choices(options, problem)
        self.requires_support = problem.is_users_data and options.require_support
        self._has_choice = len(self.families) * len(self.counts) > 1
        self._is_varied = options.start == Start(rule="varied")
        self._data = Transformations(data, problem.cores)
        self._partitions: dict[int, list[Ints]] = {}  # by the number of clusters
        self._starts: dict[tuple[bool, int, int], list[Floats]] = {}
        self._workspaces = {count: workspace_for(count, problem.dimension) for count in self.counts}
        self._hierarchy: Ints = np.empty((0, problem.n), np.int16)
        if options.start.rule == "hierarchical":
            self._hierarchy = hierarchical_partitions(data, max(self.counts), seed)
        self._full_settings = options.loop_settings()
        self._starting_settings = self._full_settings.loosened(gain=1e-5, max_iterations=100)
        # A collapsed fit has no criterion, so screening has no use for one.
        self._screening_settings = self._full_settings.loosened(gain=1e-4, max_iterations=30).abandoning()
        self._scoring_settings = self._full_settings.loosened(gain=1e-7, max_iterations=2000).abandoning()

    def _model_and_points(self, family: str, clusters: int) -> tuple[ComponentModel, Points]:
        model = self.options.candidate_model(family, clusters, self.problem)
        if model.scales_each_column:
            return model, self._data.scaled
        return model, self._data.raw

    def _candidate(
        self, family: str, clusters: int, model: ComponentModel, maxima: list[Maximum]
    ) -> Candidate:
        return Candidate(
            family, clusters, model.free_parameters, self.problem.n, self.problem.dimension, maxima
        )

    def _usual_starts(self, points: Points, clusters: int, count: int) -> list[Floats]:
        """Make up to `count` starts as the option `start` says. Families with the same units share them."""
        key = (points is self._data.scaled, clusters, count)
        if key not in self._starts:
            problem = replace(self.problem, clusters=clusters)
            plan = plan_start(self.options.start, count, problem, can_agglomerate=True)
            if plan.partition.size:
                plan.partition[:] = self._hierarchy[clusters - 1]
            thetas = np.zeros((min(plan.restarts, count), *packed_shape(clusters, len(points.z))))
            rng = seeded_state(self.seed)
            for attempt, theta in enumerate(thetas):
                apply_start(points, plan, attempt, rng, theta)
            self._starts[key] = list(thetas)
        return list(self._starts[key])

    def _partition_starts(self, points: Points, clusters: int) -> list[Floats]:
        """Make up to half of the starts from partitions, which all families share."""
        if clusters not in self._partitions:
            partitions = self._data.partitions(clusters, seeded_state(self.seed))
            self._partitions[clusters] = list(islice(partitions, math.ceil(self.options.restarts / 2)))
        starts = []
        for labels in self._partitions[clusters]:
            theta = np.zeros(packed_shape(clusters, len(points.z)))
            has_empty_cluster = group_moments(points.z, labels, theta)
            if not has_empty_cluster:
                starts.append(theta)
        return starts

    def _best_simpler_fits(self, family: str, clusters: int, count: int) -> list[Maximum]:
        """Fit a simpler family quickly, from the partitions and `count` usual starts."""
        model, points = self._model_and_points(family, clusters)
        starts = self._partition_starts(points, clusters) + self._usual_starts(points, clusters, count)
        maxima = ranked(distinct(maxima_from(model, points, starts, self._starting_settings)), "likelihood")
        return maxima[: min(count, _MOST_STARTS_FROM_SIMPLER)]

    def _varied_starts(self, points: Points, family: str, clusters: int) -> list[Floats]:
        """Take the partitions, then the best fits of simpler families, and then the usual random starts."""
        starts = self._partition_starts(points, clusters)
        for simpler in _SIMPLER_FAMILIES:
            half_of_the_rest = (self.options.restarts - len(starts)) // 2
            if half_of_the_rest and simplest_form(simpler, clusters, len(points.z)) != family:
                for maximum in self._best_simpler_fits(simpler, clusters, half_of_the_rest):
                    starts.append(maximum.in_units_of(points))
        return starts + self._usual_starts(points, clusters, self.options.restarts - len(starts))

    def _fit_thoroughly(self, family: str, clusters: int, known: list[Maximum]) -> Candidate:
        """Run every start, and the `known` maxima, to the full tolerance."""
        model, points = self._model_and_points(family, clusters)
        if clusters > self.problem.n:
            return self._candidate(family, clusters, model, [])
        if self._is_varied and clusters > 1:
            starts = self._varied_starts(points, family, clusters)
        else:
            starts = self._usual_starts(points, clusters, self.options.restarts)
        starts += [maximum.in_units_of(points) for maximum in known]
        maxima = distinct(maxima_from(model, points, starts, self._full_settings, self._workspaces[clusters]))
        maxima = ranked(maxima, self.options.choose, allow_outliers=not self._has_choice)
        return self._candidate(family, clusters, model, maxima)

    def _continued(self, short_run: Maximum) -> list[Maximum]:
        """Take a short run far enough to be scored. The list is empty if it fails."""
        return maxima_from(short_run.model, short_run.points, [short_run.theta], self._scoring_settings)

    def _screen(self, family: str, clusters: int, other_fits: list[Maximum]) -> Candidate:
        """Make short runs from the partitions and from other families' fits, and continue the best."""
        model, points = self._model_and_points(family, clusters)
        choose = self.options.choose
        starts = self._partition_starts(points, clusters)
        starts += [maximum.in_units_of(points) for maximum in other_fits]
        if choose == "likelihood":  # the likeliest maximum is often an odd one, which takes more looking for
            starts += self._usual_starts(points, clusters, self.options.restarts // 2)
            most_continued, sound_wanted = len(starts), 4
        else:
            most_continued, sound_wanted = 3, 1
        short_runs = ranked(maxima_from(model, points, starts, self._screening_settings), choose)

        maxima: list[Maximum] = []
        for short_run in short_runs[:most_continued]:
            maxima += self._continued(short_run)
            if sum(maximum.is_sound for maximum in maxima) >= sound_wanted:
                break
        if len(maxima) > 1:
            maxima = ranked(maxima, choose)
        sound_runs = [short_run for short_run in short_runs if short_run.is_sound]
        likeliest = max(sound_runs, key=lambda short_run: short_run.log_likelihood, default=None)
        candidate = self._candidate(family, clusters, model, maxima)
        return replace(candidate, is_thorough=False, likeliest_run=likeliest)

    def _fits_to_start_from(self, earlier: list[Candidate]) -> list[Maximum]:
        """Pick starts for the next family: the fits of the two best families so far, and of the latest."""
        fitted = [candidate for candidate in earlier if not candidate.failure]
        picked = sorted(fitted, key=self.score)[:2] + fitted[-1:]
        return list(dict.fromkeys(candidate.best for candidate in picked))

    def _fit_each_family(self, clusters: int, advance: Callable[[int], None]) -> list[Candidate]:
        screens = self._is_varied and len(self.families) > 1 and 1 < clusters <= self.problem.n
        candidates: list[Candidate] = []
        for family in self.families:
            if screens:
                candidates.append(self._screen(family, clusters, self._fits_to_start_from(candidates)))
            else:
                candidates.append(self._fit_thoroughly(family, clusters, []))
            advance(clusters)
        return candidates

    def _fit_all(self) -> list[Candidate]:
        """Fit or screen every candidate. The progress bar counts K steps for one with K clusters."""
        advance = self.problem.progress(len(self.families) * sum(self.counts))
        # Each K gets a thread, unless the sample is large enough for each E-step to use the cores itself.
        if self._has_choice and self.problem.cores > 1 and self.problem.n <= SEGMENT:
            with ThreadPoolExecutor(self.problem.cores) as pool:
                slowest_first = self.counts[::-1]
                groups = list(pool.map(lambda count: self._fit_each_family(count, advance), slowest_first))
            groups.reverse()
        else:
            groups = [self._fit_each_family(count, advance) for count in self.counts]
        return [candidate for group in groups for candidate in group]

    def score(self, candidate: Candidate) -> float:
        """Return the candidate's value of the criterion that this search chooses by."""
        return candidate.score(self.options.information_criterion)

    def _sort_key(self, candidate: Candidate) -> tuple[int, float]:
        """Return a key that sorts the best candidate first.

        Usable candidates come first, by their criterion. On a user's own data, those with too few rows come
        next, the simplest first. Failures come last, and a collapsed fit precedes no fit at all.
        """
        if candidate.failure:
            return 2, not candidate.maxima
        if self.requires_support and candidate.lack_of_support:
            return 1, candidate.free_parameters
        return 0, self.score(candidate)

    def run(self) -> SearchResult:
        """Fit every candidate and choose one. A screened candidate must be fitted thoroughly to win."""
        candidates = self._fit_all()
        while True:
            leader = min(candidates, key=self._sort_key)
            if leader.is_thorough:
                return SearchResult(candidates, leader)
            refitted = self._fit_thoroughly(leader.family, leader.clusters, leader.maxima[:1])
            candidates[candidates.index(leader)] = replace(refitted, likeliest_run=leader.likeliest_run)

    def likeliest_rival(self, result: SearchResult) -> Candidate | None:
        """Find another candidate that would have won if each were scored at its likeliest maximum."""
        chosen = result.chosen
        rivals = []
        for candidate in result.candidates:
            maxima = list(candidate.maxima)
            short_run = candidate.likeliest_run
            if short_run:
                deficit = self.score(replace(candidate, maxima=[short_run])) - self.score(chosen)
                if deficit < _LARGEST_DEFICIT:
                    maxima += self._continued(short_run)
            rivals += [replace(candidate, maxima=[maximum]) for maximum in maxima if maximum.is_sound]
        best = min([chosen, *rivals], key=self._sort_key)
        is_another = (best.family, best.clusters) != (chosen.family, chosen.clusters)
        if is_another and self.score(best) < self.score(chosen) - 0.01:
            return best
        return None
