"""The mixture model method: maximum likelihood by EM (Qiu & Tamhane, section 3)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Misplaced
from mixsim.kernels.algebra import whiten
from mixsim.kernels.densities import classify
from mixsim.kernels.points import TILE, aligned, blank_points
from mixsim.methods.base import Explanation, Fits, Method, Problem, blank_fits, cluster_choices, store
from mixsim.methods.em.batch import fit_batch
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.rules import room_for
from mixsim.methods.em.search import Model, Search
from mixsim.methods.results import record
from mixsim.methods.starts import plan_start
from mixsim.model.bayes_rule import bayes_rule
from mixsim.model.families import families_named, shown_name
from mixsim.model.new_points import log_scores
from mixsim.model.pair import NormalPair


def _label_by_one_threshold(data: Floats, fits: Fits, r: int) -> None:
    """Of the fitted Bayes rule's two thresholds, keep the one that faces the wider component."""
    means, sds = fits.means[r, :, 0].tolist(), np.sqrt(fits.covariances[r, :, 0, 0]).tolist()
    rule = bayes_rule(NormalPair(means[0], sds[0], means[1], sds[1]), min(fits.weights[r, 0], 1))
    narrow = int(sds[1] < sds[0])
    inside = data[r, 0] < rule.upper if means[narrow] < means[1 - narrow] else data[r, 0] > rule.lower
    fits.labels[r] = np.where(inside, narrow, 1 - narrow)


def _sizes(sizes: Floats) -> str:
    return "/".join(f"{size:.0f}" for size in sorted(sizes, reverse=True))


def _maxima_rows(model: Model) -> list[dict[str, Any]]:
    return [
        {
            "log_likelihood": maximum.log_likelihood,
            "log_evidence": maximum.evidence - model.maxima[0].evidence,
            "starts": maximum.starts,
            "sizes": _sizes(maximum.sizes),
            "converged": maximum.outcome[2],
            "collapsed": bool(maximum.collapsed),
            "chosen": maximum is model.maxima[0],
        }
        for maximum in model.maxima
    ]


def _notes(model: Model) -> Iterator[str]:
    chosen, others = model.maxima[0], model.maxima[1:]
    likelier = [m for m in others if m.soundness and m.log_likelihood > chosen.log_likelihood + 1e-3]
    if likelier and not chosen.collapsed:
        best = max(likelier, key=lambda maximum: maximum.log_likelihood)
        why = "its evidence is weaker" if best.soundness == 2 else "a cluster of it has too few rows"
        yield (
            f"a likelier maximum (log-likelihood {best.log_likelihood:.2f}, sizes {_sizes(best.sizes)}) "
            f"was passed over, as {why}."
        )
    if collapsed := [maximum for maximum in others if maximum.collapsed and not chosen.collapsed]:
        rows = sorted({round(maximum.sizes[k]) for maximum in collapsed for k in maximum.collapsed})
        count, total = (sum(maximum.starts for maximum in group) for group in (collapsed, model.maxima))
        onto = f"{rows[0]}" + f" to {rows[-1]}" * (len(rows) > 1)
        yield f"{count} of {total} starts collapsed onto {onto} row(s), and were set aside."


class _Em:
    def __init__(self, options: EmOptions, problem: Problem) -> None:
        self.options, self.problem = options, problem
        counts, families = cluster_choices(options, problem), options.families(problem.dimension)
        self.one_threshold = options.thresholds == "single"
        if self.one_threshold and (counts, problem.dimension) != ([2], 1):
            raise Misplaced(("thresholds",), "one threshold parts two clusters of one variable. Remove this.")
        plans = [plan_start(options.start, options.restarts, replace(problem, clusters=k)) for k in counts]
        is_plain = options.choose == "likelihood" and options.start.rule != "varied" and not problem.alone
        self.batch = None
        if is_plain and len(counts) * len(families) == 1:
            points, room = blank_points(problem.dimension, problem.n), room_for(counts[0], problem.dimension)
            self.batch = (points, plans[0], options.rules(families[0], counts[0], problem), room)

    def _search(self, data: Floats, seed: int) -> Fits:
        self.models, self.chosen = Search(data, seed, self.options, self.problem).run()
        if not self.chosen.maxima:
            raise ValueError(f"{self.chosen.note}.")
        best, (p, n) = self.chosen.maxima[0], data.shape
        fits, whitened = blank_fits(1, n, self.chosen.clusters, p), np.zeros_like(best.theta)
        whiten(best.theta, float(self.options.variance_floor), False, whitened)
        classify(best.points, whitened, aligned(len(whitened), TILE), fits.labels[0])
        record(fits, 0, best.points, best.theta, best.outcome)
        return fits

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        if self.batch:
            fit_batch(data, seeds, fits, first, stop, *self.batch)
        for r in () if self.batch else range(first, stop):
            store(self._search(data[r], int(seeds[r])), fits, r)
        for r in range(first, stop) if self.one_threshold else ():
            _label_by_one_threshold(data, fits, r)

    def explain(self, data: Floats, fits: Fits) -> Explanation:
        chosen, (p, n) = self.chosen, data.shape
        weights, means, covariances = (
            part[0, : chosen.clusters] for part in (fits.weights, fits.means, fits.covariances)
        )
        details = {
            "covariance": shown_name(chosen.family, p),
            "models": [
                model.criteria(n, p) | {"chosen": model is chosen, "note": model.note}
                for model in self.models
            ],
            "maxima": _maxima_rows(chosen),
            "notes": tuple(_notes(chosen)),
        }
        return Explanation(
            special.softmax(log_scores(data, weights, means, covariances), axis=0), {}, details
        )


def _inverts(options: EmOptions) -> str:
    """What even the simplest of its families does. The others are listed with their reason if they fail."""
    if options.regularisation:
        return ""
    return matrices_inverted(max(families_named(options.covariance), key=lambda family: family.count("I")))


EM = Method(
    EmOptions,
    _Em,
    flags=("collapsed", "empty_cluster", "identical"),
    inverts=_inverts,
    title="a normal mixture fitted by EM",
)
