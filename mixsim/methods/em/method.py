"""The mixture model as a method: maximum likelihood by EM (Qiu & Tamhane 2007, section 3)."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Misplaced
from mixsim.kernels.points import TILE, aligned
from mixsim.methods.base import (
    Explanation,
    Fits,
    Fitted,
    Fitter,
    Method,
    Problem,
    blank_fits,
    cluster_choices,
    fit_to_rows,
    joined,
    sample_by_sample,
)
from mixsim.methods.em.batch import Batch
from mixsim.methods.em.criteria import ScoredFits
from mixsim.methods.em.incomplete.gaps import in_pattern_order
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.remarks import details_of
from mixsim.methods.em.responsibilities import classify, probabilities
from mixsim.methods.em.search import Search
from mixsim.methods.em.sequential import ScoringFitter, SequentialTests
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


def _search_one(options: EmOptions, problem: Problem, data: Floats, seeds: Ints) -> ScoredFits:
    """Search a block of one sample for the distinct maxima of each candidate model, and return the winner."""
    search = Search(data[0], int(seeds[0]), options, problem)
    result = search.run()
    chosen = result.chosen
    if not chosen.maxima:
        raise ValueError(f"{chosen.failure}.")
    best = chosen.best
    one = blank_fits(data, chosen.clusters)
    classify(best.model, best.points, best.theta, aligned(chosen.clusters, TILE), one.labels[0])
    record(one, 0, best.points, best.theta, best.run)
    one.df[0] = best.df
    explanations = []
    if problem.wants_explanations:
        of_points = probabilities(best.model, best.points, best.theta)
        explanations.append(Explanation(of_points, details=details_of(search, result)))
    criterion = math.inf
    if not search.is_barred(chosen):
        criterion = search.score(chosen)
    return ScoredFits(Fitted(one, explanations), np.array([criterion]))


def _each_in_turn(fit_one: ScoringFitter, data: Floats, seeds: Ints) -> ScoredFits:
    parts = [fit_one(data[r : r + 1], seeds[r : r + 1]) for r in range(len(data))]
    criteria = np.concatenate([part.criteria for part in parts])
    return ScoredFits(joined([part.fitted for part in parts]), criteria)


def _by_criterion(options: EmOptions, problem: Problem) -> ScoringFitter:
    """Return the search where maxima must be compared or listed, and otherwise the quicker batch."""
    counts = cluster_choices(options, problem)
    families = options.families(problem.dimension)
    has_choice = len(counts) * len(families) > 1
    if has_choice:
        counts = [count for count in counts if count <= problem.n]
    is_plain_normal = options.tails == ["normal"] and not problem.has_gaps  # a batch has no other starts
    # Among several models the two give the same fit, to the last bit, but a batch keeps only the winner.
    needs_losers = has_choice and problem.wants_explanations
    if counts and is_plain_normal and not options.needs_every_maximum and not needs_losers:
        batch = Batch(options, problem, families, counts)
        if problem.wants_explanations:
            return partial(_each_in_turn, batch.fit_and_explain)
        return batch.fit
    for clusters in cluster_choices(options, problem):  # a start that cannot serve is refused now
        plan_start(options.start, options.restarts, replace(problem, clusters=clusters), can_agglomerate=True)
    return partial(_each_in_turn, partial(_search_one, options, problem))


def _choosing_fitter(options: EmOptions, problem: Problem) -> Fitter:
    """Return a fitter that chooses among any models by a criterion or by bootstrap tests."""
    counts = cluster_choices(options, problem)
    if options.thresholds == "single" and (counts != [2] or problem.dimension != 1):
        raise Misplaced(("thresholds",), "one threshold parts two clusters of one variable. Remove this.")
    counts = [count for count in counts if count <= problem.n]
    if options.criterion == "blrt" and len(counts) > 1:
        return sample_by_sample(SequentialTests(_by_criterion, counts, options, problem).fit_one)
    by_information = options.model_copy(update={"criterion": options.information_criterion})
    scoring_fitter = _by_criterion(by_information, problem)

    def fit(data: Floats, seeds: Ints) -> Fitted:
        fitted = scoring_fitter(data, seeds).fitted
        if options.thresholds == "single":
            for r in range(len(data)):
                _label_by_one_threshold(data, fitted.fits, r)
        return fitted

    return fit


def _incomplete_rows_fitter(options: EmOptions, problem: Problem) -> Fitter:
    """Return a fitter of samples that may have NaN. A row with no value at all gets the label -1."""
    complete_fitter = _choosing_fitter(options, problem)

    def fit_one(data: Floats, seeds: Ints) -> Fitted:
        missing = np.isnan(data[0])
        if missing.all(axis=1).any():
            raise ValueError(f"variable {missing.all(axis=1).argmax() + 1} has no value in any row.")
        order = in_pattern_order(data[0])  # the order in which EM fits the rows fastest
        fitter = complete_fitter
        if missing.any():
            fitter = _choosing_fitter(options, replace(problem, n=len(order), has_gaps=True))
        return fit_to_rows(fitter, data[0], order, seeds)

    return sample_by_sample(fit_one)


def _adapting_fitter(options: EmOptions, problem: Problem) -> Fitter:
    """Return a fitter that sets the options in `adapt` anew for each sample."""
    build(options.model_copy(update={"adapt": []}), problem)  # what cannot serve is refused now

    def fit_one(data: Floats, seeds: Ints) -> Fitted:
        return build(options.adapted_to(data[0].T), problem)(data, seeds)

    return sample_by_sample(fit_one)


def build(options: EmOptions, problem: Problem) -> Fitter:
    """Return EM's fitter."""
    if options.adapt:
        return _adapting_fitter(options, problem)
    if options.missing == "use":
        return _incomplete_rows_fitter(options, problem)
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
