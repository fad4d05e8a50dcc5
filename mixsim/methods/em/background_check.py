"""Check each fit of t components for a cluster that holds only background. background.py does the sums."""

from dataclasses import replace

from mixsim.core.arrays import Floats
from mixsim.methods.em.background import Background, BackgroundFit, with_heaviest_tails
from mixsim.methods.em.candidate_starts import CandidateStarts
from mixsim.methods.em.candidates import Candidate
from mixsim.methods.em.maxima import Maximum, distinct, is_same_maximum, maxima_from
from mixsim.methods.em.responsibilities import probabilities
from mixsim.methods.em.search_sample import SearchSample
from mixsim.methods.em.settings import EmSettings

# To displace the best maximum, a fit with a background must gain this much in log-likelihood, and one more
# for each parameter of a cluster. Splitting a true cluster seldom gains that.
_DECISIVE_GAIN = 5.0


class BackgroundCheck:
    """Scores candidates with a uniform background added, and passes over maxima that this exposes."""

    def __init__(
        self, background: Background, sample: SearchSample, starts: CandidateStarts, has_choice: bool
    ) -> None:
        self._background = background
        self._sample = sample
        self._starts = starts
        self._has_choice = has_choice

    def _if_usable(self, fit: BackgroundFit | None, candidate: Candidate) -> BackgroundFit | None:
        """Discard a fit in which a cluster may be a chance clump of background points, or of rounded ones."""
        if (
            fit is None
            or fit.smallest_size < candidate.rows_needed
            or self._sample.marked(fit.components).is_narrow
        ):
            return None
        return fit

    def _has_sparse_cluster(self, maximum: Maximum) -> bool:
        """Whether some component lies mostly outside the core rows."""
        if self._starts.is_core is None:
            return False
        in_core = probabilities(maximum.model, maximum.points, maximum.theta) @ self._starts.is_core
        return bool((in_core < maximum.sizes / 2).any())

    def _grown_from_core(self, best: Maximum) -> BackgroundFit | None:
        """Fit the same model and a background afresh, beginning with the core rows alone."""
        if self._starts.is_core is None:
            return None
        starts = self._starts.from_core(best.model, best.points, len(best.theta))
        return self._background.grown_from(best.model, best.points, self._starts.is_core, starts)

    def _preferring(self, candidate: Candidate, start: Floats, settings: EmSettings) -> Candidate:
        """Put first the maximum that EM reaches from `start`, if that is sound."""
        reached = maxima_from(candidate.best.model, candidate.best.points, [start], settings)
        if not reached or not self._sample.marked(reached[0]).is_sound:
            return candidate
        maxima = self._sample.ranked(distinct([*candidate.maxima, *reached]))
        preferred = next((maximum for maximum in maxima if is_same_maximum(maximum, reached[0])), maxima[0])
        if preferred is maxima[0]:
            return replace(candidate, maxima=maxima)
        others = [maximum for maximum in maxima if maximum is not preferred]
        return replace(candidate, maxima=[preferred, *others], displaced=maxima[0])

    def applied_to(self, candidate: Candidate, settings: EmSettings) -> Candidate:
        """Refit a candidate of t components beside a uniform background.

        Its best maximum may have merged two clusters, to spend a component on the background. The refit is
        then far likelier than that maximum is with a background, and so leads to a better maximum.
        """
        background = self._background
        if not background.has_volume or candidate.failure:
            return candidate
        best = candidate.best
        has_sparse_cluster = self._has_sparse_cluster(best)
        if not (self._has_choice or has_sparse_cluster):
            return candidate
        criterion = self._sample.options.information_criterion
        as_it_is = background.added_to(best, best.points)
        refitted = self._if_usable(background.refitted(as_it_is, best.points), candidate)
        candidate = replace(candidate, with_background=refitted)
        if candidate.clusters > 1 and (has_sparse_cluster or candidate.background_gain(criterion)):
            grown = self._if_usable(self._grown_from_core(best), candidate)
            if grown and (refitted is None or grown.log_likelihood > refitted.log_likelihood):
                refitted = grown
                candidate = replace(candidate, with_background=grown)

        if refitted and has_sparse_cluster and candidate.background_gain(criterion):
            needed = _DECISIVE_GAIN + candidate.free_parameters / candidate.clusters
            if refitted.log_likelihood > as_it_is.log_likelihood + needed:
                return self._preferring(candidate, with_heaviest_tails(refitted.components.theta), settings)
        return candidate
