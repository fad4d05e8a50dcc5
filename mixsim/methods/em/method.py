"""The mixture model as a method: maximum likelihood by EM (Qiu & Tamhane 2007, section 3)."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Misplaced
from mixsim.kernels.points import TILE, aligned
from mixsim.methods.base import (
    Explanation,
    Fits,
    Fitter,
    Method,
    Problem,
    blank_fits,
    cluster_choices,
    no_progress,
    store,
)
from mixsim.methods.em.batch import Batch
from mixsim.methods.em.criteria import criteria_row
from mixsim.methods.em.incomplete.fitter import IncompleteRowsFitter
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.remarks import details_of
from mixsim.methods.em.responsibilities import classify, entropies, probabilities
from mixsim.methods.em.search import Search
from mixsim.methods.em.sequential import SequentialTests
from mixsim.methods.results import record
from mixsim.methods.starts import plan_start
from mixsim.model.bayes_rule import bayes_rule
from mixsim.model.families import families_named, matrices_inverted
from mixsim.model.pair import NormalPair


def _label_by_one_threshold(data: Floats, fits: Fits, r: int) -> None:
    """Relabel replicate r, which has two components of one variable, by a single threshold.

    With unequal variances the Bayes rule has a threshold on each side of the narrower component. This keeps
    only the threshold on the side of the wider component's mean.
    """
    means = fits.means[r, :, 0].tolist()
    sds = np.sqrt(fits.covariances[r, :, 0, 0]).tolist()
    rule = bayes_rule(NormalPair(means[0], sds[0], means[1], sds[1]), min(fits.weights[r, 0], 1))
    narrow = int(sds[1] < sds[0])
    wide = 1 - narrow
    if means[narrow] < means[wide]:
        joins_narrow = data[r, 0] < rule.upper
    else:
        joins_narrow = data[r, 0] > rule.lower
    fits.labels[r] = np.where(joins_narrow, narrow, wide)


class _BatchFitter:
    """Keeps the likeliest start of each candidate model, and the candidate with the best criterion."""

    def __init__(self, options: EmOptions, problem: Problem, families: list[str], counts: list[int]) -> None:
        self.options = options
        self.problem = problem
        self.families = families
        self.has_choice = len(families) * len(cluster_choices(options, problem)) > 1
        self.batch = Batch(options, problem, families, counts)

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        self.seeds = seeds
        self.batch.fit(data, seeds, fits, first, stop)
        if self.options.thresholds == "single":
            for r in range(first, stop):
                _label_by_one_threshold(data, fits, r)

    def fit_and_score(self, data: Floats, seeds: Ints, fits: Fits) -> Floats:
        """Fit all the samples, and return each one's criterion, or infinity where it failed."""
        self.seeds = seeds
        return self.batch.fit(data, seeds, fits, 0, len(data))

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        """Give the probabilities and the criteria of the sample that was last fitted."""
        if self.has_choice:  # a batch keeps only the winner, so the search must find the others again
            searcher = _SearchFitter(self.options, self.problem)
            searcher.fit_one(data, int(self.seeds[r]))
            return searcher.explain(data, fits, r)
        (entry,) = self.batch.entries
        points = self.batch.points
        entropy, classification_entropy = entropies(entry.model, points, entry.theta, entry.workspace.scores)
        row = criteria_row(
            self.families[0],
            len(entry.theta),
            data.shape,
            entry.model.free_parameters,
            float(fits.log_likelihood[r]),
            entropy,
            classification_entropy,
        )
        details = {"covariance": row["covariance"], "models": [row | {"chosen": True}]}
        return Explanation(probabilities(entry.model, points, entry.theta), {}, details)


class _SearchFitter:
    """Searches each sample for the distinct maxima of each candidate model, and chooses among them."""

    def __init__(self, options: EmOptions, problem: Problem) -> None:
        self.options = options
        self.problem = problem
        for clusters in cluster_choices(options, problem):  # a start that cannot serve is refused now
            plan_start(
                options.start, options.restarts, replace(problem, clusters=clusters), can_agglomerate=True
            )

    def fit_one(self, data: Floats, seed: int) -> Fits:
        """Search one (p, n) sample, and return the winner."""
        self.search = Search(data, seed, self.options, self.problem)
        self.result = self.search.run()
        chosen = self.result.chosen
        if not chosen.maxima:
            raise ValueError(f"{chosen.failure}.")
        best = chosen.best
        one = blank_fits(1, chosen.n, chosen.clusters, chosen.p)
        classify(best.model, best.points, best.theta, aligned(chosen.clusters, TILE), one.labels[0])
        record(one, 0, best.points, best.theta, best.run)
        one.df[0] = best.df
        return one

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        for r in range(first, stop):
            store(self.fit_one(data[r], int(seeds[r])), fits, r)
            if self.options.thresholds == "single":
                _label_by_one_threshold(data, fits, r)

    def fit_and_score(self, data: Floats, seeds: Ints, fits: Fits) -> Floats:
        """Fit all the samples, and return each one's criterion, or infinity where no model can win."""
        scores = np.full(len(data), np.inf)
        for r, sample in enumerate(data):
            with suppress(ValueError):
                store(self.fit_one(sample, int(seeds[r])), fits, r)
                if not (self.search.requires_support and self.result.chosen.lack_of_support):
                    scores[r] = self.search.score(self.result.chosen)
        return scores

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        """Give the probabilities of the sample that was last fitted, and what the search found."""
        best = self.result.chosen.best
        details = details_of(self.search, self.result)
        return Explanation(probabilities(best.model, best.points, best.theta), {}, details)


def _fitter_by_criterion(options: EmOptions, problem: Problem) -> _BatchFitter | _SearchFitter:
    """Return the search where maxima must be compared or reported, and otherwise the batch fitter."""
    counts = cluster_choices(options, problem)
    families = options.families(problem.dimension)
    if len(counts) * len(families) > 1:
        counts = [count for count in counts if count <= problem.n]
    compares_maxima = options.choose == "evidence" or options.start.rule == "varied" or problem.is_users_data
    is_plain_normal = options.tails == ["normal"] and not problem.has_gaps  # a batch has no other starts
    if counts and is_plain_normal and not compares_maxima:
        return _BatchFitter(options, problem, families, counts)
    return _SearchFitter(options, problem)


def _choosing_fitter(options: EmOptions, problem: Problem) -> Fitter:
    """Return a fitter that chooses among any models by a criterion or by bootstrap tests."""
    counts = cluster_choices(options, problem)
    if options.thresholds == "single" and (counts != [2] or problem.dimension != 1):
        raise Misplaced(("thresholds",), "one threshold parts two clusters of one variable. Remove this.")
    counts = [count for count in counts if count <= problem.n]
    if options.criterion != "blrt" or len(counts) < 2:
        by_information = options.model_copy(update={"criterion": options.information_criterion})
        return _fitter_by_criterion(by_information, problem)
    # The tests share the draws among the cores, and show their own progress.
    quiet = replace(problem, cores=1, progress=no_progress)

    def fitter_for(clusters: int) -> _BatchFitter | _SearchFitter:
        return _fitter_by_criterion(options.model_copy(update={"clusters": [clusters]}), quiet)

    return SequentialTests(fitter_for, counts, options, problem)


def build(options: EmOptions, problem: Problem) -> Fitter:
    """Return EM's fitter. With `missing: use`, it takes data that have NaN in them."""
    if options.missing == "use":
        return IncompleteRowsFitter(partial(_choosing_fitter, options), problem)
    return _choosing_fitter(options, problem)


def _uses_incomplete_rows(options: EmOptions) -> bool:
    return options.missing == "use"


def _inverts(options: EmOptions) -> str:
    """Return "variances", "covariances" or "": what must be invertible for any requested family to fit.

    The data are checked against the simplest family only. If a richer one fails, models.csv gives the reason.
    """
    if options.regularisation:
        return ""
    simplest = max(families_named(options.covariance), key=lambda family: family.count("I"))
    return matrices_inverted(simplest)


EM = Method(
    EmOptions,
    build,
    flags=("collapsed", "empty_cluster", "identical"),
    inverts=_inverts,
    uses_incomplete_rows=_uses_incomplete_rows,
    title="a normal mixture fitted by EM",
)
