"""A candidate model of a search, which is a covariance family with a number of clusters, and its scores."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mixsim.methods.em.background import BackgroundFit, background_parameters
from mixsim.methods.em.criteria import criteria_row, criterion_value
from mixsim.methods.em.maxima import Maximum
from mixsim.model.families import fewest_rows

_NUMBERS_PER_PARAMETER = 2  # the fewest data values that can support one parameter
NARROW_CLUSTER = "a cluster is narrower than the step to which the data are rounded"


@dataclass(frozen=True, eq=False)
class Candidate:
    """What a search found for one family, kind of tails and number of clusters."""

    family: str
    tails: str  # "normal" or "t"
    clusters: int
    free_parameters: int
    n: int
    p: int
    numbers: int  # in the data: n * p, less any that are missing
    maxima: list[Maximum]  # the chosen one first
    is_thorough: bool = True  # False if it was only screened, with short runs
    # The likeliest sound short run of the screening. Ranking by evidence may have left it out of `maxima`.
    likeliest_run: Maximum | None = None
    with_background: BackgroundFit | None = None  # the same t components, refitted beside a uniform density
    # The maximum that was ranked first, if it was passed over for spending a cluster on the background.
    displaced: Maximum | None = None

    @property
    def best(self) -> Maximum:
        """The chosen maximum."""
        return self.maxima[0]

    @cached_property
    def failure(self) -> str:
        """Why it has no criterion, or an empty string."""
        if self.clusters > self.n:
            return "there are more clusters than rows"
        if not self.maxima:
            return "no start gave a finite likelihood"
        if self.best.run.collapsed:
            return "a covariance is singular, so the likelihood has no bound"
        return ""

    @property
    def rows_needed(self) -> int:
        """The fewest rows that can support one cluster's own parameters."""
        return fewest_rows(self.family, self.p, _NUMBERS_PER_PARAMETER)

    @cached_property
    def lack_of_support(self) -> str:
        """Why the data are too few or too coarse for its fit, or an empty string.

        The criteria assume many observations for each parameter. With fewer than two numbers for each, in
        the whole model or in one cluster, a fit gains more by following chance patterns than it is charged.
        """
        if self.failure:
            return ""
        if _NUMBERS_PER_PARAMETER * self.free_parameters > self.numbers:
            return f"its {self.free_parameters} parameters are too many for {self.numbers} numbers"
        needed = self.rows_needed
        smallest = round(min(self.best.sizes.tolist()))
        if smallest < needed:
            return f"a cluster has {smallest} row(s), where its own mean and covariance need {needed}"
        if self.best.is_narrow:
            return NARROW_CLUSTER
        return ""

    def criteria(self) -> dict[str, Any]:
        """Return its row of models.csv. The criteria are NaN if it failed."""
        log_likelihood = entropy = classification_entropy = math.nan
        if not self.failure:
            log_likelihood = self.best.log_likelihood
            entropy = self.best.entropy
            classification_entropy = self.best.classification_entropy
        return criteria_row(
            self.family,
            self.clusters,
            (self.p, self.n),
            self.free_parameters,
            log_likelihood,
            entropy,
            classification_entropy,
        )

    def score(self, criterion: str) -> float:
        """Return a criterion, or infinity if it failed. Rounding makes equivalent models tie exactly."""
        if self.failure:
            return math.inf
        best = self.best
        value = criterion_value(
            criterion, self.n, self.free_parameters, best.log_likelihood, best.classification_entropy
        )
        return round(value, 6)

    @property
    def rounding_penalty(self) -> float:
        """How far the data's rounding lowers each criterion of this fit, to two decimals."""
        if self.failure:
            return 0.0
        return round(2 * self.best.inflation, 2)

    def background_gain(self, criterion: str) -> float:
        """Return how far a uniform background lowers a criterion, or 0 if it does not."""
        fit = self.with_background
        if fit is None or not math.isfinite(self.score(criterion)):
            return 0.0
        parameters = self.free_parameters + background_parameters(self.p)
        value = criterion_value(criterion, self.n, parameters, fit.log_likelihood, fit.classification_entropy)
        return max(self.score(criterion) - round(value, 6), 0.0)
