"""Choose the number of clusters by bootstrap likelihood-ratio tests (McLachlan 1987).

Each number in the range is tested against the next. The draws come from the fit with the smaller number,
and get the same two fits as the data did. With several families, each number takes the family with the
best BIC. So the statistic is the drop in BIC, which with one family is the likelihood ratio less a constant.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.core.streams import seeds
from mixsim.core.threads import side_by_side
from mixsim.methods.base import Explanation, Fit, Fitted, Problem, blank_fits, fit_of, no_progress
from mixsim.methods.em.criteria import ScoredFits
from mixsim.methods.em.draws import draws_from
from mixsim.methods.em.options import EmOptions

_DRAWS_AT_ONCE = 10

ScoringFitter = Callable[[Floats, Ints], ScoredFits]  # like a Fitter, but it gives each fit's criterion too


def _drop_in_bic(fewer: Floats, more: Floats) -> Floats:
    """Return the test statistic of each sample. It is lowest where the larger model has no sound fit."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(more), fewer - more, -np.inf)


def _bics(fitter: ScoringFitter, data: Floats, fit_seeds: Ints) -> Floats:
    """Return the BIC of each sample, which is infinite where there is no fit."""
    try:
        return fitter(data, fit_seeds).criteria
    except ValueError:
        if len(data) == 1:
            return np.array([math.inf])
    return np.concatenate([_bics(fitter, data[r : r + 1], fit_seeds[r : r + 1]) for r in range(len(data))])


class SequentialTests:
    """Fits each number of clusters in `counts`, and keeps the one that the tests arrive at."""

    def __init__(
        self,
        build: Callable[[EmOptions, Problem], ScoringFitter],
        counts: list[int],
        options: EmOptions,
        problem: Problem,
    ) -> None:
        self.build = build
        self.counts = counts
        self.options = options
        self.problem = problem
        self.fitters = {count: self._fitter(count, problem.wants_explanations) for count in counts}

    def _fitter(self, clusters: int, wants_explanations: bool = False) -> ScoringFitter:
        # The tests share the draws among the cores, and show their own progress.
        problem = replace(self.problem, cores=1, progress=no_progress, wants_explanations=wants_explanations)
        return self.build(self.options.model_copy(update={"clusters": [clusters]}), problem)

    def _statistics_of_draws(self, null: Fit, more: int, missing: Bools, seed: int, first: int) -> Floats:
        """Return the statistic of each draw in the block that begins at `first`."""
        stop = min(first + _DRAWS_AT_ONCE, self.options.draws)
        key = ["blrt", seed, null.clusters]
        data = draws_from(null, missing, key, first, stop)
        fit_seeds = seeds([*key, "starts"], first, stop)
        # New fitters have their own working arrays, so blocks can run side by side.
        under_null = _bics(self._fitter(null.clusters), data, fit_seeds)
        return _drop_in_bic(under_null, _bics(self._fitter(more), data, fit_seeds))

    def _p_value(self, fewer: ScoredFits, more: ScoredFits, missing: Bools, seed: int) -> float:
        """Return the test's p-value. Without `all_draws`, drawing stops once it must exceed the level."""
        (observed,) = _drop_in_bic(fewer.criteria, more.criteria)
        if observed == -math.inf:
            return 1.0
        if observed == math.inf:  # only the larger model has a sound fit, so there is no null to draw from
            return 0.0
        draws = self.options.draws
        null = fit_of(fewer.fitted, 0)
        more_clusters = more.fitted.fits.weights.shape[1]
        statistics = partial(self._statistics_of_draws, null, more_clusters, missing, seed)
        advance = self.problem.progress(draws)
        as_large = 0
        for block in side_by_side(statistics, range(0, draws, _DRAWS_AT_ONCE), self.problem.cores):
            as_large += int((block >= observed).sum())
            advance(len(block))
            if not self.options.all_draws and (1 + as_large) / (1 + draws) > self.options.level:
                break
        return (1 + as_large) / (1 + draws)

    def _choose(self, fits: dict[int, ScoredFits], missing: Bools, seed: int) -> tuple[int, dict[int, float]]:
        """Return the number of clusters, and each test's p-value by the larger of its two numbers."""
        p_values = {}
        pairs = list(pairwise(self.counts))
        if self.options.sequence == "down":
            pairs.reverse()
        for fewer, more in pairs:
            p_values[more] = self._p_value(fits[fewer], fits[more], missing, seed)
            rejects = p_values[more] <= self.options.level
            if self.options.sequence == "up" and not rejects:
                return fewer, p_values
            if self.options.sequence == "down" and rejects:
                return more, p_values
        if self.options.sequence == "up":
            return self.counts[-1], p_values
        return self.counts[0], p_values

    def fit_one(self, data: Floats, fit_seeds: Ints) -> Fitted:
        """Fit a block of one sample."""
        fits = {}
        for clusters, fitter in self.fitters.items():
            try:
                fits[clusters] = fitter(data, fit_seeds)
            except ValueError:
                fits[clusters] = ScoredFits(Fitted(blank_fits(data, clusters)), np.array([math.inf]))
        chosen, p_values = self._choose(fits, np.isnan(data[0]), int(fit_seeds[0]))
        if not self.problem.wants_explanations:
            return fits[chosen].fitted
        return Fitted(fits[chosen].fitted.fits, [_explanation(fits, chosen, p_values)])


def _explanation(fits: dict[int, ScoredFits], chosen: int, p_values: dict[int, float]) -> Explanation:
    """Explain the chosen fit. Each number's best family gets the p-value against the number before."""
    rows = []
    for clusters, scored in fits.items():
        for row in scored.fitted.explanation(0).details.get("models", []):
            p_value = math.nan
            if row["chosen"]:
                p_value = p_values.get(clusters, math.nan)
            rows.append(row | {"chosen": row["chosen"] and clusters == chosen, "blrt_p": p_value})
    explanation = fits[chosen].fitted.explanation(0)
    return explanation._replace(details=explanation.details | {"models": rows})
