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
from mixsim.methods.em.models import Model, criteria_row
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.rules import room_for
from mixsim.methods.em.search import Search
from mixsim.methods.results import record
from mixsim.methods.starts import plan_start
from mixsim.model.bayes_rule import bayes_rule
from mixsim.model.families import families_named, matrices_inverted, shown_name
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


def _notes_on_maxima(model: Model) -> Iterator[str]:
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
        self.batch, self.first_family = None, families[0]
        if is_plain and len(counts) * len(families) == 1:
            points, room = blank_points(problem.dimension, problem.n), room_for(counts[0], problem.dimension)
            self.batch = (points, plans[0], options.rules(families[0], counts[0], problem), room)

    def _search(self, data: Floats, seed: int) -> Fits:
        self.search = Search(data, seed, self.options, self.problem)
        self.models, self.chosen = self.search.run()
        if not self.chosen.maxima:
            raise ValueError(f"{self.chosen.failure}.")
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

    def _name(self, model: Model) -> str:
        """Such as "VEV with K = 3 (BIC 562.55)"."""
        row = model.criteria(self.problem.n, self.problem.dimension)
        criterion = self.options.criterion
        return f"{row['covariance']} with K = {model.clusters} ({criterion.upper()} {row[criterion]:.2f})"

    def _notes_on_models(self) -> Iterator[str]:
        """Explain why a model with a better criterion did not win."""
        if self.chosen.failure or not self.problem.alone:
            return
        if self.chosen.unsupported:
            yield f"the data are too few to trust this fit: {self.chosen.unsupported}."
        fitted = [model for model in self.models if not model.failure]
        lost = set(self.search.families) - {model.family for model in fitted}
        if lost and 1 in self.search.counts:  # even one cluster is singular, so the columns are to blame
            yield (
                f"{len(lost)} of the {len(self.search.families)} covariance families could not be fitted. "
                "Look for a constant or linearly dependent column, or for more columns than rows."
            )
        lowest = min(fitted, key=self.search.score)
        if self.search.score(lowest) < self.search.score(self.chosen):
            yield f"{self._name(lowest)} scores better, but was not allowed to win: {lowest.unsupported}."
        if self.options.choose == "evidence" and len(self.models) > 1:
            rival = self.search.likeliest_rival(self.models, self.chosen)
            if rival:
                yield (
                    f"the evidence rule changed which model wins. At its likeliest maximum, "
                    f"{self._name(rival)} would beat {self._name(self.chosen)}, but that maximum has weaker "
                    "evidence. The option choose: likelihood (--set em.choose=likelihood) ranks maxima by "
                    "likelihood alone."
                )

    def _model_row(self, model: Model) -> dict[str, Any]:
        note = model.failure
        if self.problem.alone and model.unsupported:
            note = f"the data cannot support it: {model.unsupported}"
        row = model.criteria(self.problem.n, self.problem.dimension)
        return row | {"chosen": model is self.chosen, "note": note}

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        """Give the responsibilities of the sample that was last fitted, and what the search found."""
        p, n = data.shape
        used = np.isfinite(fits.weights[r])
        scores = log_scores(data, fits.weights[r, used], fits.means[r, used], fits.covariances[r, used])
        probabilities = special.softmax(scores, axis=0)
        if self.batch:
            entropy = -float(np.log(probabilities.max(axis=0)).sum())
            row = criteria_row(self.first_family, len(scores), n, p, float(fits.log_likelihood[r]), entropy)
            details = {"covariance": row["covariance"], "models": [row | {"chosen": True, "note": ""}]}
        else:
            details = {
                "covariance": shown_name(self.chosen.family, p),
                "models": [self._model_row(model) for model in self.models],
                "maxima": _maxima_rows(self.chosen),
                "notes": (*_notes_on_maxima(self.chosen), *self._notes_on_models()),
            }
        return Explanation(probabilities, {}, details)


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
