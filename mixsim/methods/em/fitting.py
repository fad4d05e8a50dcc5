"""Fit the candidate models of a search, each from many starts.

To fit a candidate "thoroughly" is to run every start to the full tolerance. To "screen" it is to make only
short runs, and to continue the best of them.
"""

from dataclasses import replace

from mixsim.core.arrays import Floats
from mixsim.kernels.points import Points
from mixsim.methods.base import Problem, cluster_choices
from mixsim.methods.em.background import Background
from mixsim.methods.em.background_check import BackgroundCheck
from mixsim.methods.em.candidate_starts import CandidateStarts
from mixsim.methods.em.candidates import Candidate
from mixsim.methods.em.components import ComponentModel
from mixsim.methods.em.evidence import displaces
from mixsim.methods.em.incomplete.slow_starts import ranked_in_two_stages
from mixsim.methods.em.maxima import Maximum, distinct, maxima_from
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.search_sample import SearchSample
from mixsim.methods.em.settings import EmSettings, workspace_for
from mixsim.methods.starts import Start


def _with_rival(maxima: list[Maximum], rival: Maximum, may_collapse: bool) -> list[Maximum]:
    """Put the fit from the columns' own units before the ranked maxima, or else after them."""
    if maxima and not rival.is_narrow:
        best = maxima[0]
        fewest, n = best.model.fewest_members, best.points.n
        if displaces(rival.theta, rival.run, best.theta, best.run, fewest, n, may_collapse):
            return distinct([rival, *maxima])
    return distinct([*maxima, rival])


class CandidateFitter:
    """Fits each family and number of clusters to one (p, n) data set, with one kind of tails."""

    def __init__(
        self, data: Floats, seed: int, options: EmOptions, problem: Problem, has_choice: bool
    ) -> None:
        self.options = options
        self.problem = problem
        self.has_choice = has_choice
        self.is_varied = options.start == Start(rule="varied")
        self._full_settings = options.loop_settings()
        # A collapsed fit has no criterion, so screening has no use for one.
        self._screening_settings = self._full_settings.loosened(gain=1e-4, max_iterations=30).abandoning()
        self._scoring_settings = self._full_settings.loosened(gain=1e-7, max_iterations=2000).abandoning()
        self._sample = SearchSample(data, seed, options, problem)
        self._starts = CandidateStarts(self._sample, seed)
        self._background_check = None
        if options.tails == ["t"] and options.allow_background:
            background = Background(data, self._screening_settings)
            self._background_check = BackgroundCheck(background, self._sample, self._starts, has_choice)
        counts = cluster_choices(options, problem)
        self._workspaces = {count: workspace_for(count, problem.dimension) for count in counts}

    def _candidate(
        self, family: str, clusters: int, model: ComponentModel, maxima: list[Maximum]
    ) -> Candidate:
        (tails,) = self.options.tails
        n, p = self.problem.n, self.problem.dimension
        return Candidate(family, tails, clusters, model.free_parameters, n, p, self._sample.numbers, maxima)

    def _with_background(self, candidate: Candidate, settings: EmSettings) -> Candidate:
        if self._background_check is None:
            return candidate
        return self._background_check.applied_to(candidate, settings)

    def _ranked_from(self, model: ComponentModel, points: Points, starts: list[Floats]) -> list[Maximum]:
        """Run every start to the full tolerance, and return the distinct maxima with the best first."""
        if self.problem.has_gaps:
            return ranked_in_two_stages(model, points, starts, self._full_settings, self._sample.ranked)
        maxima = maxima_from(model, points, starts, self._full_settings, self._workspaces[len(starts[0])])
        return self._sample.ranked(distinct(maxima), allow_outliers=not self.has_choice)

    def _with_own_units(
        self, model: ComponentModel, points: Points, clusters: int, maxima: list[Maximum]
    ) -> list[Maximum]:
        """Add what the start in the columns' own units reaches, if the option `start` has that start."""
        needs_criterion = self.has_choice or self.options.criterion == "blrt"
        may_collapse = self._sample.is_plain_normal and not needs_criterion
        for start in self._starts.in_own_units(model, points, clusters):
            for found in self._ranked_from(model, points, [start]):
                maxima = _with_rival(maxima, found, may_collapse)
        return maxima

    def fit_thoroughly(self, family: str, clusters: int, known: list[Maximum]) -> Candidate:
        """Run every start, and the `known` maxima, to the full tolerance."""
        model, points = self._sample.model_and_points(family, clusters)
        if clusters > self.problem.n:
            return self._candidate(family, clusters, model, [])
        if self.is_varied and clusters > 1:
            starts = self._starts.varied(model, points, family, clusters)
        else:
            starts = self._starts.usual(model, points, clusters, self.options.restarts)
        starts += [maximum.in_units_of(points) for maximum in known]
        maxima = self._with_own_units(model, points, clusters, self._ranked_from(model, points, starts))
        return self._with_background(self._candidate(family, clusters, model, maxima), self._full_settings)

    def continued(self, short_run: Maximum) -> list[Maximum]:
        """Take a short run far enough to be scored. The list is empty if it fails."""
        maxima = maxima_from(short_run.model, short_run.points, [short_run.theta], self._scoring_settings)
        return [self._sample.marked(maximum) for maximum in maxima]

    def screen(self, family: str, clusters: int, other_fits: list[Maximum]) -> Candidate:
        """Make short runs from the partitions and from other families' fits, and continue the best."""
        model, points = self._sample.model_and_points(family, clusters)
        starts = self._starts.from_partitions(model, points, clusters)
        starts += [maximum.in_units_of(points) for maximum in other_fits]
        if self.options.choose == "likelihood":
            # The likeliest maximum is often an odd one, which takes more looking for.
            starts += self._starts.usual(model, points, clusters, self.options.restarts // 2)
            most_continued, sound_wanted = len(starts), 4
        else:
            most_continued, sound_wanted = 3, 1
        short_runs = self._sample.ranked(maxima_from(model, points, starts, self._screening_settings))

        maxima: list[Maximum] = []
        for short_run in short_runs[:most_continued]:
            maxima += self.continued(short_run)
            if sum(maximum.is_sound for maximum in maxima) >= sound_wanted:
                break
        if len(maxima) > 1:
            maxima = self._sample.ranked(maxima)
        sound_runs = [short_run for short_run in short_runs if short_run.is_sound]
        likeliest = max(sound_runs, key=lambda short_run: short_run.log_likelihood, default=None)
        candidate = self._with_background(
            self._candidate(family, clusters, model, maxima), self._scoring_settings
        )
        return replace(candidate, is_thorough=False, likeliest_run=likeliest)
