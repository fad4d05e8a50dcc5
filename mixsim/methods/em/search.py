"""EM on one data set: many starts under each model, and the choice among the models."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.moments import group_moments
from mixsim.kernels.points import Points, standardised
from mixsim.kernels.threads import SEGMENT
from mixsim.kernels.twister import seeded_state
from mixsim.methods.base import Problem, cluster_choices
from mixsim.methods.em.maxima import Maximum, climb_from, distinct, ranked
from mixsim.methods.em.models import Model
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.partitions import Views
from mixsim.methods.em.rules import EmRules
from mixsim.methods.starts import Start, apply_start, plan_start
from mixsim.model.families import free_parameters, simplest_form

_BRIDGES = ("EEE", "VVI")  # simpler families, whose fits are good starts for the others
_STILL_TO_GAIN = 50.0  # in the criterion, by a short run that goes on to converge


def _trouble(maxima: list[Maximum]) -> str:
    if not maxima:
        return "no start gave a finite likelihood"
    if maxima[0].collapsed:
        return "a covariance is singular, so the likelihood has no bound"
    return ""


def _quick(rules: EmRules, gain: float, steps: int) -> EmRules:
    return rules._replace(
        stop_on_likelihood=True, tolerance=gain, max_iterations=min(rules.max_iterations, steps)
    )


def _in_units(maximum: Maximum, points: Points) -> Floats:
    ratios = np.append(maximum.points.scale / points.scale, 1)
    return maximum.theta * ratios * ratios[:, None]


class Search:
    def __init__(self, data: Floats, seed: int, options: EmOptions, problem: Problem) -> None:
        self.data, self.seed, self.options, self.problem = data, seed, options, problem
        self.families, self.counts = options.families(problem.dimension), cluster_choices(options, problem)
        self.is_wide = len(self.families) * len(self.counts) > 1
        self.is_varied = options.start == Start(rule="varied")
        self._partitions: dict[int, list[Ints]] = {}

    @cached_property
    def _views(self) -> Views:
        return Views(self.data, standardised(self.data, True), self.problem.cores)

    def _setting(self, family: str, clusters: int) -> tuple[Points, EmRules]:
        rules = self.options.rules(family, clusters, self.problem)
        rules = rules._replace(fewest_members=0) if family == "EEE" else rules  # a lone row may be a cluster
        return self._views.scaled if rules.each_column else self._views.raw, rules

    def _usual_starts(self, points: Points, clusters: int, count: int) -> list[Floats]:
        plan = plan_start(self.options.start, count, replace(self.problem, clusters=clusters))
        thetas = np.zeros((min(plan.restarts, count), clusters, len(points.z) + 1, len(points.z) + 1))
        rng = seeded_state(self.seed)
        for attempt, theta in enumerate(thetas):
            apply_start(points, plan, attempt, rng, theta)
        return list(thetas)

    def _from_partitions(self, points: Points, clusters: int) -> list[Floats]:
        if clusters not in self._partitions:
            makers = self._views.makers(clusters, seeded_state(self.seed))[
                : math.ceil(self.options.restarts / 2)
            ]
            self._partitions[clusters] = [make() for make in makers]
        thetas = np.zeros((len(self._partitions[clusters]), clusters, len(points.z) + 1, len(points.z) + 1))
        pairs = zip(self._partitions[clusters], thetas, strict=True)
        return [theta for labels, theta in pairs if not group_moments(points.z, labels, theta)]

    def _varied_starts(self, points: Points, family: str, clusters: int) -> list[Floats]:
        """The partitions; then the best fits of simpler families; then the usual random starts."""
        wanted, scaled = self.options.restarts, self._views.scaled
        starts = self._from_partitions(points, clusters)
        for bridge in _BRIDGES:
            if (room := (wanted - len(starts)) // 2) and simplest_form(
                bridge, clusters, len(points.z)
            ) != family:
                firsts = self._from_partitions(scaled, clusters) + self._usual_starts(scaled, clusters, room)
                quick = _quick(self._setting(bridge, clusters)[1], 1e-5, 100)
                found = ranked(distinct(climb_from(scaled, firsts, quick)), "likelihood", strays=False)
                starts += [_in_units(maximum, points) for maximum in found[: min(room, 4)]]
        return starts + self._usual_starts(points, clusters, wanted - len(starts))

    def thorough(self, family: str, clusters: int, known: list[Maximum]) -> Model:
        """Every start, to the full tolerance."""
        points, rules = self._setting(family, clusters)
        if self.is_varied and clusters > 1:
            starts = self._varied_starts(points, family, clusters)
        else:
            starts = self._usual_starts(points, clusters, self.options.restarts)
        found = climb_from(points, starts + [_in_units(maximum, points) for maximum in known], rules)
        maxima = ranked(distinct(found), self.options.choose, strays=not self.is_wide)
        return Model(family, clusters, maxima, _trouble(maxima))

    def _screened(self, family: str, clusters: int, neighbours: list[Maximum]) -> Model:
        """One of many: short runs from the partitions and other families' fits, then the best goes on."""
        points, rules = self._setting(family, clusters)
        choose = self.options.choose
        starts = self._from_partitions(points, clusters)
        starts += [_in_units(maximum, points) for maximum in neighbours]
        starts += self._usual_starts(
            points, clusters, 0 if choose == "evidence" else self.options.restarts // 2
        )
        short = (
            ranked(climb_from(points, starts, _quick(rules, 1e-4, 30)), choose, strays=False)
            if starts
            else []
        )
        maxima: list[Maximum] = []
        for maximum in short[: 3 if choose == "evidence" else None]:
            maxima += climb_from(points, [maximum.theta], _quick(rules, 1e-7, 2000))
            if sum(found.soundness == 2 for found in maxima) >= (1 if choose == "evidence" else 4):
                break
        maxima = ranked(maxima, choose, strays=False) if len(maxima) > 1 else maxima
        sound = [run for run in short if run.soundness == 2]
        likeliest = max(sound, key=lambda run: run.log_likelihood, default=None)
        return Model(family, clusters, maxima, _trouble(maxima), thorough=False, likeliest_run=likeliest)

    def _models_with(self, clusters: int, advance: Callable[[int], None]) -> list[Model]:
        models: list[Model] = []
        for family in self.families:
            if clusters > self.problem.n:
                models.append(Model(family, clusters, [], "there are more clusters than rows"))
            elif self.is_wide and self.is_varied and clusters > 1 and len(self.families) > 1:
                fitted = [model for model in models if not model.failure]
                best = sorted(fitted, key=self.score)[:2] + fitted[-1:]
                models.append(
                    self._screened(family, clusters, list(dict.fromkeys(m.maxima[0] for m in best)))
                )
            else:
                models.append(self.thorough(family, clusters, []))
            advance(clusters)
        return models

    def score(self, model: Model) -> float:
        """Return the model's criterion, or infinity if it has none."""
        value = model.criteria(self.problem.n, self.problem.dimension)[self.options.criterion]
        return math.inf if math.isnan(value) else round(value, 6)

    def _standing(self, model: Model) -> tuple[float, ...]:
        """Sort the models, the winner first. On a user's own data, unsupported models come late."""
        if model.failure:
            return 2, not model.maxima
        if self.problem.alone and model.unsupported:
            return 1, free_parameters(model.family, model.clusters, self.problem.dimension)
        return 0, self.score(model)

    def likeliest_rival(self, models: list[Model], chosen: Model) -> Model | None:
        """Find another model that would have won if each were scored at its likeliest maximum."""
        rivals = []
        for model in models:
            candidates = [maximum for maximum in model.maxima if maximum.soundness == 2]
            if model.likeliest_run:
                points, rules = self._setting(model.family, model.clusters)
                short = Model(model.family, model.clusters, [model.likeliest_run])
                if self.score(short) < self.score(chosen) + _STILL_TO_GAIN:
                    candidates += climb_from(points, [model.likeliest_run.theta], _quick(rules, 1e-7, 2000))
            rivals += [Model(model.family, model.clusters, [m]) for m in candidates if m.soundness == 2]
        best = min([chosen, *rivals], key=self._standing)
        if (best.family, best.clusters) == (chosen.family, chosen.clusters):
            return None
        return best if self.score(best) < self.score(chosen) - 0.01 else None

    def run(self) -> tuple[list[Model], Model]:
        """Every model, and the chosen one. A screened model that leads is fitted thoroughly to win."""
        advance = self.problem.progress(len(self.families) * sum(self.counts))
        if self.is_wide and self.problem.cores > 1 and self.problem.n <= SEGMENT:
            with ThreadPoolExecutor(self.problem.cores) as pool:
                groups = list(pool.map(lambda k: self._models_with(k, advance), self.counts[::-1]))[::-1]
        else:
            groups = [self._models_with(clusters, advance) for clusters in self.counts]
        models = [model for group in groups for model in group]
        while not (best := min(models, key=self._standing)).thorough:
            place = next(position for position, model in enumerate(models) if model is best)
            refitted = self.thorough(best.family, best.clusters, best.maxima[:1])
            models[place] = replace(refitted, likeliest_run=best.likeliest_run)
        return models, best
