"""A candidate model of a search, which is a covariance family with a number of clusters, and its scores."""

import math
from dataclasses import dataclass
from typing import Any

from mixsim.methods.em.criteria import criteria_row, criterion_value
from mixsim.methods.em.maxima import Maximum
from mixsim.model.families import fewest_rows

_NUMBERS_PER_PARAMETER = 2  # the fewest data values that can support one parameter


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

    @property
    def best(self) -> Maximum:
        """The chosen maximum."""
        return self.maxima[0]

    @property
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
    def lack_of_support(self) -> str:
        """Why the data are too few for its fit, or an empty string.

        The criteria assume many observations for each parameter. With fewer than two numbers for each, in
        the whole model or in one cluster, a fit gains more by following chance patterns than it is charged.
        """
        if self.failure:
            return ""
        if _NUMBERS_PER_PARAMETER * self.free_parameters > self.numbers:
            return f"its {self.free_parameters} parameters are too many for {self.numbers} numbers"
        needed = fewest_rows(self.family, self.p, _NUMBERS_PER_PARAMETER)
        smallest = round(min(self.best.sizes.tolist()))
        if smallest < needed:
            return f"a cluster has {smallest} row(s), where its own mean and covariance need {needed}"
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
