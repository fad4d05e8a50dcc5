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
from mixsim.methods.em.background import Background, BackgroundFit, with_heaviest_tails
from mixsim.methods.em.candidates import Candidate
from mixsim.methods.em.components import ComponentModel
from mixsim.methods.em.core_rows import core_rows
from mixsim.methods.em.incomplete.gaps import gaps_of, mean_filled, with_gaps
from mixsim.methods.em.maxima import Maximum, distinct, is_same_maximum, maxima_from, ranked
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.own_units import displaces
from mixsim.methods.em.responsibilities import probabilities
from mixsim.methods.em.rounding import Lattice, has_lattice_neighbour, lattice_of, rounding_effect
from mixsim.methods.em.search_starts import StartSource
from mixsim.methods.em.settings import EmSettings, workspace_for
from mixsim.methods.starts import Start
from mixsim.model.families import simplest_form

_SIMPLER_FAMILIES = ("EEE", "VVI")  # whose fits are good starts for the others
_MOST_STARTS_FROM_SIMPLER = 4  # from each of those families
_STEPS_WITH_GAPS = 1000
_STARTS_FOR_SPHERES = 3  # random ones, beside the partitions
_NESTED_RATIO = 3.0  # of the variances of two spheres, for the narrower to count as lying within the other
_STARTS_ON_CORE = 3  # of each kind, for a fit with a background
# To displace the best maximum, a fit with a background must gain this much in log-likelihood, and one more
# for each parameter of a cluster. Splitting a true cluster seldom gains that.
_DECISIVE_GAIN = 5.0


def _in_turn(groups: list[list[Floats]]) -> list[Floats]:
    """Take the first start of each group, then the second of each, and so on."""
    return [start for starts in zip_longest(*groups) for start in starts if start is not None]


def _is_nested(spheres: Maximum) -> bool:
    """Whether the widest sphere is much wider than all the others, and has their centres within it."""
    _, means, covariances = spheres.parameters
    variances = np.einsum("kaa->k", covariances)
    second, widest = np.sort(variances)[-2:]
    is_within = np.square(means - means[variances.argmax()]).sum(axis=1) < widest
    return bool(widest > _NESTED_RATIO * second and is_within.all())


def _with_rival(maxima: list[Maximum], rival: Maximum, may_collapse: bool) -> list[Maximum]:
    """Put the fit from the columns' own units before the ranked maxima, or else after them."""
    if maxima and not rival.is_narrow:
        best = maxima[0]
        fewest, n = best.model.fewest_members, best.points.n
        if displaces(rival.theta, rival.run, best.theta, best.run, fewest, n, may_collapse):
            return distinct([rival, *maxima])
    return distinct([*maxima, rival])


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
        self._full_settings = options.loop_settings()
        self._starting_settings = self._full_settings.loosened(gain=1e-5, max_iterations=100)
        # A collapsed fit has no criterion, so screening has no use for one.
        self._screening_settings = self._full_settings.loosened(gain=1e-4, max_iterations=30).abandoning()
        self._scoring_settings = self._full_settings.loosened(gain=1e-7, max_iterations=2000).abandoning()
        self._lattice = None
        if problem.is_users_data and options.require_support:
            self._lattice = lattice_of(data)
        self._background = None
        if options.tails == ["t"] and options.allow_background:
            self._background = Background(data, self._screening_settings)
        self._is_core = None
        self._gaps = None
        if problem.has_gaps:
            self._gaps = gaps_of(np.isnan(data))
            data = mean_filled(data)
        self._is_plain_normal = options.tails == ["normal"] and not problem.has_gaps
        self._all_rows = StartSource(data, seed, options, problem)
        self._sources = [self._all_rows]
        if (
            options.tails == ["t"]
            and options.start.rule in ("auto", "kmeans", "varied")
            and not options.start.has_units
        ):
            core = core_rows(data)
            if len(core) >= max(counts):
                self._sources.insert(0, StartSource(data[:, core], seed, options, problem))
                self._is_core = np.isin(np.arange(problem.n), core)
        self._workspaces = {count: workspace_for(count, problem.dimension) for count in counts}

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

    def _marked(self, maximum: Maximum) -> Maximum:
        """Record what the data's rounding does to a maximum."""
        if self._lattice is None or not self._lattice.steps.any():
            return maximum
        points = maximum.points
        origins, steps = self._lattice
        standardised = Lattice((origins - points.centre) / points.scale, steps / points.scale)
        if maximum.run.collapsed:
            data = points.z[:, : points.n]
            places = maximum.parameters.means[maximum.collapsed]
            is_on_ties = any(has_lattice_neighbour(place, data, standardised.steps) for place in places)
            return replace(maximum, is_narrow=is_on_ties)
        effect = rounding_effect(maximum.parameters, standardised)
        inflation = effect.inflation * self.problem.n
        return replace(maximum, is_narrow=effect.is_narrow, inflation=inflation, is_coarse=effect.is_coarse)

    def _ranked(self, maxima: list[Maximum], *, allow_outliers: bool = False) -> list[Maximum]:
        maxima = [self._marked(maximum) for maximum in maxima]
        return ranked(
            maxima, self.options.choose, allow_outliers=allow_outliers, is_plain_normal=self._is_plain_normal
        )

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

    def _nested_spheres(self, clusters: int) -> list[Maximum]:
        """Fit K - 1 spheres within a wide one, and return the best such fit, if any stays nested."""
        model, points = self._model_and_points("VII", clusters)
        starts = self._all_rows.nested(points, model.scales_each_column, clusters)
        maxima = maxima_from(model, points, starts, self._starting_settings)
        return ranked([maximum for maximum in maxima if _is_nested(maximum)], "likelihood")[:1]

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
        # From the usual starts, those spheres often take several inner clusters for one.
        if p > 1 and clusters > 2 and restarts - len(starts) > 1:
            starts += [maximum.in_units_of(points) for maximum in self._nested_spheres(clusters)]
        return starts + self._usual_starts(model, points, clusters, restarts - len(starts))

    def _if_usable(self, fit: BackgroundFit | None, candidate: Candidate) -> BackgroundFit | None:
        """Discard a fit in which a cluster may be a chance clump of background points, or of rounded ones."""
        if fit is None or fit.smallest_size < candidate.rows_needed or self._marked(fit.components).is_narrow:
            return None
        return fit

    def _has_sparse_cluster(self, maximum: Maximum) -> bool:
        """Whether some component lies mostly outside the core rows."""
        if self._is_core is None:
            return False
        in_core = probabilities(maximum.model, maximum.points, maximum.theta) @ self._is_core
        return bool((in_core < maximum.sizes / 2).any())

    def _grown_from_core(self, background: Background, best: Maximum) -> BackgroundFit | None:
        """Fit the same model and a background afresh, beginning with the core rows alone."""
        if self._is_core is None:
            return None
        model, points, clusters = best.model, best.points, len(best.theta)
        core = self._sources[0]
        starts = core.from_partitions(points, model.scales_each_column, clusters)[:_STARTS_ON_CORE]
        starts += core.usual(points, model.scales_each_column, clusters, _STARTS_ON_CORE)
        return background.grown_from(model, points, self._is_core, starts)

    def _preferring(self, candidate: Candidate, start: Floats, settings: EmSettings) -> Candidate:
        """Put first the maximum that EM reaches from `start`, if that is sound."""
        reached = maxima_from(candidate.best.model, candidate.best.points, [start], settings)
        if not reached or not self._marked(reached[0]).is_sound:
            return candidate
        maxima = self._ranked(distinct([*candidate.maxima, *reached]))
        preferred = next((maximum for maximum in maxima if is_same_maximum(maximum, reached[0])), maxima[0])
        if preferred is maxima[0]:
            return replace(candidate, maxima=maxima)
        others = [maximum for maximum in maxima if maximum is not preferred]
        return replace(candidate, maxima=[preferred, *others], displaced=maxima[0])

    def _with_background(self, candidate: Candidate, settings: EmSettings) -> Candidate:
        """Refit a candidate of t components beside a uniform background.

        Its best maximum may have merged two clusters, to spend a component on the background. The refit is
        then far likelier than that maximum is with a background, and so leads to a better maximum.
        """
        background = self._background
        if background is None or not background.has_volume or candidate.failure:
            return candidate
        best = candidate.best
        has_sparse_cluster = self._has_sparse_cluster(best)
        if not (self.has_choice or has_sparse_cluster):
            return candidate
        criterion = self.options.information_criterion
        as_it_is = background.added_to(best, best.points)
        refitted = self._if_usable(background.refitted(as_it_is, best.points), candidate)
        candidate = replace(candidate, with_background=refitted)
        if candidate.clusters > 1 and (has_sparse_cluster or candidate.background_gain(criterion)):
            grown = self._if_usable(self._grown_from_core(background, best), candidate)
            if grown and (refitted is None or grown.log_likelihood > refitted.log_likelihood):
                refitted = grown
                candidate = replace(candidate, with_background=grown)

        if refitted and has_sparse_cluster and candidate.background_gain(criterion):
            needed = _DECISIVE_GAIN + candidate.free_parameters / candidate.clusters
            if refitted.log_likelihood > as_it_is.log_likelihood + needed:
                return self._preferring(candidate, with_heaviest_tails(refitted.components.theta), settings)
        return candidate

    def _ranked_with_gaps(self, model: ComponentModel, points: Points, starts: list[Floats]) -> list[Maximum]:
        """Run each start on incomplete rows, and let only the best go on past `_STEPS_WITH_GAPS`.

        There a component can take many thousands of steps to collapse, and such a start cannot win.
        """
        full = self._full_settings
        first_steps = min(full.max_iterations, _STEPS_WITH_GAPS)
        maxima = self._ranked(
            distinct(maxima_from(model, points, starts, full._replace(max_iterations=first_steps)))
        )
        rest = full._replace(max_iterations=full.max_iterations - first_steps)
        while maxima and rest.max_iterations > 0:
            leader = maxima[0]
            if leader.run.converged or leader.run.iterations != first_steps:
                break
            ended = [
                replace(
                    end,
                    starts=leader.starts,
                    run=end.run._replace(iterations=first_steps + end.run.iterations),
                )
                for end in maxima_from(model, points, [leader.theta], rest)
            ]
            maxima = self._ranked(distinct(ended + maxima[1:]))
        return maxima

    def _ranked_from(self, model: ComponentModel, points: Points, starts: list[Floats]) -> list[Maximum]:
        """Run every start to the full tolerance, and return the distinct maxima with the best first."""
        if self._gaps is not None:
            return self._ranked_with_gaps(model, points, starts)
        maxima = maxima_from(model, points, starts, self._full_settings, self._workspaces[len(starts[0])])
        return self._ranked(distinct(maxima), allow_outliers=not self.has_choice)

    def _with_own_units(
        self, model: ComponentModel, points: Points, clusters: int, maxima: list[Maximum]
    ) -> list[Maximum]:
        """Add what the start in the columns' own units reaches, if the option `start` has that start."""
        needs_criterion = self.has_choice or self.options.criterion == "blrt"
        may_collapse = self._is_plain_normal and not needs_criterion
        for source in self._sources:
            for start in source.in_own_units(points, model.scales_each_column, clusters):
                for found in self._ranked_from(model, points, [start]):
                    maxima = _with_rival(maxima, found, may_collapse)
        return maxima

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
        maxima = self._with_own_units(model, points, clusters, self._ranked_from(model, points, starts))
        return self._with_background(self._candidate(family, clusters, model, maxima), self._full_settings)

    def continued(self, short_run: Maximum) -> list[Maximum]:
        """Take a short run far enough to be scored. The list is empty if it fails."""
        maxima = maxima_from(short_run.model, short_run.points, [short_run.theta], self._scoring_settings)
        return [self._marked(maximum) for maximum in maxima]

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
        candidate = self._with_background(
            self._candidate(family, clusters, model, maxima), self._scoring_settings
        )
        return replace(candidate, is_thorough=False, likeliest_run=likeliest)
