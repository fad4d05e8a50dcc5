"""Fit the candidate models of a search, each from many starts.

To fit a candidate "thoroughly" is to run every start to the full tolerance. To "screen" it is to make only
short runs, and to continue the best of them.
"""

from dataclasses import replace
from itertools import zip_longest
from typing import cast

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.points import Points
from mixsim.methods.base import Problem, cluster_choices
from mixsim.methods.em.candidates import Candidate
from mixsim.methods.em.components import ComponentModel
from mixsim.methods.em.core_rows import core_rows
from mixsim.methods.em.incomplete.gaps import gaps_of, mean_filled, with_gaps
from mixsim.methods.em.maxima import Maximum, distinct, maxima_from, ranked
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.search_starts import StartSource
from mixsim.methods.em.settings import workspace_for
from mixsim.methods.starts import Start
from mixsim.model.families import simplest_form

_SIMPLER_FAMILIES = ("EEE", "VVI")  # whose fits are good starts for the others
_MOST_STARTS_FROM_SIMPLER = 4  # from each of those families
_STARTS_FOR_SPHERES = 3  # random ones, beside the partitions


def _in_turn(groups: list[list[Floats]]) -> list[Floats]:
    """Take the first start of each group, then the second of each, and so on."""
    return [start for starts in zip_longest(*groups) for start in starts if start is not None]


class CandidateFitter:
    """This fits each family and number of clusters to one (p, n) data set, with one kind of tails."""

    def __init__(
        self, data: Floats, seed: int, options: EmOptions, problem: Problem, has_choice: bool
    ) -> None:
        self.options = options
        self.problem = problem
        self.has_choice = has_choice
        self.is_varied = options.start == Start(rule="varied")
        counts = cluster_choices(options, problem)
        self._gaps = None
        if problem.has_gaps:
            self._gaps = gaps_of(np.isnan(data))
            data = mean_filled(data)
        self._all_rows = StartSource(data, seed, options, problem)
        self._sources = [self._all_rows]
        if (
            options.tails == ["t"]
            and options.start.rule in ("kmeans", "varied")
            and not options.start.has_units
        ):
            core = core_rows(data)
            if len(core) >= max(counts):
                self._sources.insert(0, StartSource(data[:, core], seed, options, problem))
        self._workspaces = {count: workspace_for(count, problem.dimension) for count in counts}
        self._full_settings = options.loop_settings()
        self._starting_settings = self._full_settings.loosened(gain=1e-5, max_iterations=100)
        # A collapsed fit has no criterion, so screening has no use for one.
        self._screening_settings = self._full_settings.loosened(gain=1e-4, max_iterations=30).abandoning()
        self._scoring_settings = self._full_settings.loosened(gain=1e-7, max_iterations=2000).abandoning()

    def _model_and_points(self, family: str, clusters: int) -> tuple[ComponentModel, Points]:
        model = self.options.candidate_model(family, clusters, self.problem)
        points = self._all_rows.points(model.scales_each_column)
        if self._gaps is None:
            return model, points
        return model, cast(Points, with_gaps(points, self._gaps))

    def _candidate(
        self, family: str, clusters: int, model: ComponentModel, maxima: list[Maximum]
    ) -> Candidate:
        (tails,) = self.options.tails
        n = self.problem.n
        p = self.problem.dimension
        numbers = n * p
        if self._gaps is not None:
            numbers -= int(self._gaps.missing_cells.sum())
        return Candidate(family, tails, clusters, model.free_parameters, n, p, numbers, maxima)

    def _ranked(self, maxima: list[Maximum], *, allow_outliers: bool = False) -> list[Maximum]:
        is_plain = self.options.tails == ["normal"] and self._gaps is None
        return ranked(maxima, self.options.choose, allow_outliers=allow_outliers, is_plain_normal=is_plain)

    def _usual_starts(self, model: ComponentModel, points: Points, clusters: int, count: int) -> list[Floats]:
        """Make up to `count` starts as the option `start` says. For t, every other one shuns outliers."""
        groups = [source.usual(points, model.scales_each_column, clusters, count) for source in self._sources]
        return _in_turn(groups)[:count]

    def _partition_starts(self, model: ComponentModel, points: Points, clusters: int) -> list[Floats]:
        """Make up to half of the starts from partitions, which all families share."""
        groups = [
            source.from_partitions(points, model.scales_each_column, clusters) for source in self._sources
        ]
        return _in_turn(groups)[: (self.options.restarts + 1) // 2]

    def _best_simpler_fits(self, family: str, clusters: int, count: int) -> list[Maximum]:
        """Fit a simpler family quickly from the partitions and `count` usual starts, and rank the fits."""
        model, points = self._model_and_points(family, clusters)
        starts = self._partition_starts(model, points, clusters)
        starts += self._usual_starts(model, points, clusters, count)
        return ranked(distinct(maxima_from(model, points, starts, self._starting_settings)), "likelihood")

    def _varied_starts(
        self, model: ComponentModel, points: Points, family: str, clusters: int
    ) -> list[Floats]:
        """Take the partitions, then the best fits of simpler families, and then the usual random starts."""
        p = len(points.z)
        restarts = self.options.restarts
        starts = self._partition_starts(model, points, clusters)
        for simpler in _SIMPLER_FAMILIES:
            half_of_the_rest = (restarts - len(starts)) // 2
            if half_of_the_rest and simplest_form(simpler, clusters, p) != family:
                maxima = self._best_simpler_fits(simpler, clusters, half_of_the_rest)
                wanted = min(half_of_the_rest, _MOST_STARTS_FROM_SIMPLER)
                starts += [maximum.in_units_of(points) for maximum in maxima[:wanted]]
        # Spheres of unlike size can find small clusters inside a large one, which no partition does.
        if p > 1 and family != "VII" and restarts - len(starts) > 1:
            maxima = self._best_simpler_fits("VII", clusters, _STARTS_FOR_SPHERES)
            starts += [maximum.in_units_of(points) for maximum in maxima[:1]]
        return starts + self._usual_starts(model, points, clusters, restarts - len(starts))

    def fit_thoroughly(self, family: str, clusters: int, known: list[Maximum]) -> Candidate:
        """Run every start, and the `known` maxima, to the full tolerance."""
        model, points = self._model_and_points(family, clusters)
        if clusters > self.problem.n:
            return self._candidate(family, clusters, model, [])
        if self.is_varied and clusters > 1:
            starts = self._varied_starts(model, points, family, clusters)
        else:
            starts = self._usual_starts(model, points, clusters, self.options.restarts)
        starts += [maximum.in_units_of(points) for maximum in known]
        maxima = distinct(maxima_from(model, points, starts, self._full_settings, self._workspaces[clusters]))
        maxima = self._ranked(maxima, allow_outliers=not self.has_choice)
        return self._candidate(family, clusters, model, maxima)

    def continued(self, short_run: Maximum) -> list[Maximum]:
        """Take a short run far enough to be scored. The list is empty if it fails."""
        return maxima_from(short_run.model, short_run.points, [short_run.theta], self._scoring_settings)

    def screen(self, family: str, clusters: int, other_fits: list[Maximum]) -> Candidate:
        """Make short runs from the partitions and from other families' fits, and continue the best."""
        model, points = self._model_and_points(family, clusters)
        starts = self._partition_starts(model, points, clusters)
        starts += [maximum.in_units_of(points) for maximum in other_fits]
        if self.options.choose == "likelihood":
            # The likeliest maximum is often an odd one, which takes more looking for.
            starts += self._usual_starts(model, points, clusters, self.options.restarts // 2)
            most_continued, sound_wanted = len(starts), 4
        else:
            most_continued, sound_wanted = 3, 1
        short_runs = self._ranked(maxima_from(model, points, starts, self._screening_settings))

        maxima: list[Maximum] = []
        for short_run in short_runs[:most_continued]:
            maxima += self.continued(short_run)
            if sum(maximum.is_sound for maximum in maxima) >= sound_wanted:
                break
        if len(maxima) > 1:
            maxima = self._ranked(maxima)
        sound_runs = [short_run for short_run in short_runs if short_run.is_sound]
        likeliest = max(sound_runs, key=lambda short_run: short_run.log_likelihood, default=None)
        candidate = self._candidate(family, clusters, model, maxima)
        return replace(candidate, is_thorough=False, likeliest_run=likeliest)
