"""EM on one data set: the fit of each candidate model, and the choice among the candidates.

A candidate is a covariance family with a kind of tails and a number of clusters. With several families and
`start: varied`, each candidate is first only screened (see fitting.py). The leader is then refitted
thoroughly, until the leader is a candidate that has had such a fit. Begin reading at `Search.run`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from mixsim.core.arrays import Floats
from mixsim.core.threads import SEGMENT, side_by_side
from mixsim.methods.base import Problem, cluster_choices
from mixsim.methods.em.candidates import Candidate
from mixsim.methods.em.fitting import CandidateFitter
from mixsim.methods.em.maxima import Maximum
from mixsim.methods.em.options import EmOptions
from mixsim.methods.scaling import log_jacobian

# A short run whose criterion trails the winner's by more than this is assumed unable to catch up.
_LARGEST_DEFICIT = 50.0


class SearchResult(NamedTuple):
    """Every candidate of a search, and the one that won."""

    candidates: list[Candidate]
    chosen: Candidate


class Search:
    """The search over the families and numbers of clusters in `options`, on one (p, n) data set."""

    def __init__(self, data: Floats, seed: int, options: EmOptions, problem: Problem) -> None:
        self.options = options
        self.problem = problem
        self.families = options.families(problem.dimension)
        self.log_jacobian = 0.0  # what scaling the columns has added to every log-likelihood
        if problem.column_sds is not None:
            self.log_jacobian = float(log_jacobian(data, problem.column_sds))
        self.counts = cluster_choices(options, problem)
        self._has_choice = len(self.families) * len(self.counts) * len(options.tails) > 1
        self._fitters: dict[str, CandidateFitter] = {}
        for tails in options.tails:
            own_options = options.model_copy(update={"tails": [tails]})
            self._fitters[tails] = CandidateFitter(data, seed, own_options, problem, self._has_choice)

    def _fits_to_start_from(self, earlier: list[Candidate]) -> list[Maximum]:
        """Pick starts for the next family: the fits of the two best families so far, and of the latest."""
        fitted = [candidate for candidate in earlier if not candidate.failure]
        picked = sorted(fitted, key=self.score)[:2] + fitted[-1:]
        return list(dict.fromkeys(candidate.best for candidate in picked))

    def _fit_each_family(self, clusters: int, advance: Callable[[int], None]) -> list[Candidate]:
        candidates: list[Candidate] = []
        for fitter in self._fitters.values():
            screens = fitter.is_varied and len(self.families) > 1 and 1 < clusters <= self.problem.n
            own: list[Candidate] = []
            for family in self.families:
                if screens:
                    own.append(fitter.screen(family, clusters, self._fits_to_start_from(own)))
                else:
                    own.append(fitter.fit_thoroughly(family, clusters, []))
                advance(clusters)
            candidates += own
        return candidates

    def _fit_all(self) -> list[Candidate]:
        """Fit or screen every candidate. The progress bar counts K steps for one with K clusters."""
        advance = self.problem.progress(len(self._fitters) * len(self.families) * sum(self.counts))
        # Each K gets a thread, unless the sample is large enough for each E-step to use the cores itself.
        cores = 1
        if self._has_choice and self.problem.n <= SEGMENT:
            cores = self.problem.cores
        slowest_first = self.counts[::-1]
        groups = list(side_by_side(lambda count: self._fit_each_family(count, advance), slowest_first, cores))
        groups.reverse()
        return [candidate for group in groups for candidate in group]

    def score(self, candidate: Candidate) -> float:
        """Return the candidate's value of the criterion that this search chooses by."""
        return candidate.score(self.options.information_criterion)

    def background_gain(self, candidate: Candidate) -> float:
        """Return how far a uniform background lowers the candidate's score (see background.py)."""
        return candidate.background_gain(self.options.information_criterion)

    def adjusted_score(self, candidate: Candidate) -> float:
        """Return the candidate's score, allowing for a background and for rounding. The lowest wins."""
        return round(self.score(candidate) - self.background_gain(candidate) + candidate.rounding_penalty, 6)

    def is_barred(self, candidate: Candidate) -> bool:
        """Whether the options forbid a candidate to win, since the data are too few or too coarse for it."""
        if self.options.rejects_too_few_rows:
            return bool(candidate.lack_of_support)
        return not candidate.failure and candidate.best.is_narrow

    def _sort_key(self, candidate: Candidate) -> tuple[int, float]:
        """Return a key that sorts the best candidate first.

        Usable candidates come first, by their criterion. Those that are barred come next, the simplest
        first. Failures come last, and a collapsed fit precedes no fit at all.
        """
        if candidate.failure:
            return 2, not candidate.maxima
        if self.is_barred(candidate):
            return 1, candidate.free_parameters
        return 0, self.adjusted_score(candidate)

    def run(self) -> SearchResult:
        """Fit every candidate and choose one. A screened candidate must be fitted thoroughly to win."""
        candidates = self._fit_all()
        while True:
            leader = min(candidates, key=self._sort_key)
            if leader.is_thorough:
                return SearchResult(candidates, leader)
            fitter = self._fitters[leader.tails]
            refitted = fitter.fit_thoroughly(leader.family, leader.clusters, leader.maxima[:1])
            candidates[candidates.index(leader)] = replace(refitted, likeliest_run=leader.likeliest_run)

    def likeliest_rival(self, result: SearchResult) -> Candidate | None:
        """Find another candidate that would have won if each were scored at its likeliest maximum."""
        chosen = result.chosen
        rivals = []
        for candidate in result.candidates:
            maxima = list(candidate.maxima)
            short_run = candidate.likeliest_run
            if short_run:
                deficit = self.score(replace(candidate, maxima=[short_run])) - self.adjusted_score(chosen)
                if deficit < _LARGEST_DEFICIT:
                    maxima += self._fitters[candidate.tails].continued(short_run)
            rivals += [replace(candidate, maxima=[maximum]) for maximum in maxima if maximum.is_sound]
        best = min([chosen, *rivals], key=self._sort_key)
        is_another = (best.family, best.tails, best.clusters) != (
            chosen.family,
            chosen.tails,
            chosen.clusters,
        )
        if is_another and self.adjusted_score(best) < self.adjusted_score(chosen) - 0.01:
            return best
        return None
