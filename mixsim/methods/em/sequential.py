"""Choose the number of clusters by bootstrap likelihood-ratio tests (McLachlan 1987).

Each number in the range is tested against the next. The draws come from the fit with the smaller number,
and get the same two fits as the data did. With several families, each number takes the family with the
best BIC. So the statistic is the drop in BIC, which with one family is the likelihood ratio less a constant.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.streams import seeds
from mixsim.methods.base import Explanation, Fits, Problem, blank_fits, fit_of, store
from mixsim.methods.em.draws import draws_from
from mixsim.methods.em.options import EmOptions

_DRAWS_AT_ONCE = 10


class ScoringFitter(Protocol):
    """This is EM with one number of clusters."""

    def fit_and_score(self, data: Floats, seeds: Ints, fits: Fits) -> Floats:
        """Fit all the (R, p, n) samples, and return each one's criterion, or infinity where it failed."""

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        """Explain the fit to the sample that was last fitted."""


class _Fitted(NamedTuple):
    """These are the fits with one number of clusters, and their BICs."""

    fits: Fits
    bics: Floats


def _drop_in_bic(fewer: _Fitted, more: _Fitted) -> Floats:
    """Return the test statistic of each sample. It is lowest where the larger model has no sound fit."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(more.bics), fewer.bics - more.bics, -np.inf)


def _fit(fitter: ScoringFitter, clusters: int, data: Floats, fit_seeds: Ints) -> _Fitted:
    count, p, n = data.shape
    fits = blank_fits(count, n, clusters, p)
    return _Fitted(fits, fitter.fit_and_score(data, fit_seeds, fits))


class SequentialTests:
    """Fits each number of clusters in `counts`, and keeps the one that the tests arrive at."""

    def __init__(
        self, make: Callable[[int], ScoringFitter], counts: list[int], options: EmOptions, problem: Problem
    ) -> None:
        self.make = make
        self.counts = counts
        self.options = options
        self.problem = problem
        self.fitters = {clusters: make(clusters) for clusters in counts}

    def _statistics_of_draws(self, null: Fits, more: int, seed: int, first: int) -> Floats:
        """Return the statistic of each draw in the block that begins at `first`."""
        fewer = null.weights.shape[1]
        stop = min(first + _DRAWS_AT_ONCE, self.options.draws)
        key = ["blrt", seed, fewer]
        data = draws_from(fit_of(null, 0), self.missing, key, first, stop)
        fit_seeds = seeds([*key, "starts"], first, stop)
        # New fitters let blocks run side by side, and leave the data's own fits to be explained.
        under_null = _fit(self.make(fewer), fewer, data, fit_seeds)
        return _drop_in_bic(under_null, _fit(self.make(more), more, data, fit_seeds))

    def _p_value(self, fewer: _Fitted, more: _Fitted, seed: int) -> float:
        """Return the test's p-value. A study stops drawing once that must exceed the level."""
        (observed,) = _drop_in_bic(fewer, more)
        if observed == -math.inf:
            return 1.0
        if observed == math.inf:  # only the larger model has a sound fit, so there is no null to draw from
            return 0.0
        draws = self.options.draws
        firsts = range(0, draws, _DRAWS_AT_ONCE)
        statistics = partial(self._statistics_of_draws, fewer.fits, more.fits.weights.shape[1], seed)
        as_large = 0
        if self.problem.is_users_data:
            advance = self.problem.progress(draws)
            with ThreadPoolExecutor(self.problem.cores) as pool:
                for block in pool.map(statistics, firsts):
                    as_large += int((block >= observed).sum())
                    advance(len(block))
        else:
            for first in firsts:
                as_large += int((statistics(first) >= observed).sum())
                if (1 + as_large) / (1 + draws) > self.options.level:
                    break
        return (1 + as_large) / (1 + draws)

    def _choose(self, seed: int) -> int:
        """Make the tests that the option `sequence` needs, and return the number of clusters."""
        self.p_values: dict[int, float] = {}  # by the larger number of clusters in each test
        pairs = list(pairwise(self.counts))
        if self.options.sequence == "down":
            pairs.reverse()
        for fewer, more in pairs:
            self.p_values[more] = self._p_value(self.fitted[fewer], self.fitted[more], seed)
            rejects = self.p_values[more] <= self.options.level
            if self.options.sequence == "up" and not rejects:
                return fewer
            if self.options.sequence == "down" and rejects:
                return more
        if self.options.sequence == "up":
            return self.counts[-1]
        return self.counts[0]

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        """Fit the samples first..stop-1 into `fits`."""
        for r in range(first, stop):
            self.missing = np.isnan(data[r])
            self.fitted = {
                clusters: _fit(fitter, clusters, data[r : r + 1], seeds[r : r + 1])
                for clusters, fitter in self.fitters.items()
            }
            self.chosen = self._choose(int(seeds[r]))
            store(self.fitted[self.chosen].fits, fits, r)

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        """Explain the chosen fit. Each number's best family gets the p-value against the number before."""
        explanations = {k: self.fitters[k].explain(data, self.fitted[k].fits, 0) for k in self.counts}
        rows = []
        for clusters, explanation in explanations.items():
            for row in explanation.details["models"]:
                p_value = math.nan
                if row["chosen"]:
                    p_value = self.p_values.get(clusters, math.nan)
                rows.append(row | {"chosen": row["chosen"] and clusters == self.chosen, "blrt_p": p_value})
        chosen = explanations[self.chosen]
        return chosen._replace(details=chosen.details | {"models": rows})
