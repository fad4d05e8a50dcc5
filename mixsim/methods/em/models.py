"""One model of a search, which is a covariance family with a number of clusters, and how it is scored."""

import math
from dataclasses import dataclass
from typing import Any

from mixsim.methods.em.maxima import Maximum
from mixsim.model.families import fewest_rows, free_parameters, shown_name

_NUMBERS_PER_PARAMETER = 2


def criteria_row(
    family: str, clusters: int, n: int, p: int, log_likelihood: float, classification_entropy: float
) -> dict[str, Any]:
    """Return a model's row of models.csv. For each criterion, lower is better."""
    parameters = free_parameters(family, clusters, p)
    bic = parameters * math.log(n) - 2 * log_likelihood
    return {
        "covariance": shown_name(family, p),
        "clusters": clusters,
        "log_likelihood": log_likelihood,
        "parameters": parameters,
        "bic": bic,
        "icl": bic + 2 * classification_entropy,
        "aic": 2 * parameters - 2 * log_likelihood,
    }


def lack_of_support(family: str, maximum: Maximum) -> str:
    """Say why the data are too few for this fit, or return an empty string if they are enough.

    The criteria assume many observations for each parameter. With fewer than two numbers for each, in the
    whole model or in one cluster, a fit gains more by following chance patterns than it is charged.
    """
    n, p = maximum.points.n, len(maximum.points.scale)
    parameters = free_parameters(family, len(maximum.sizes), p)
    if _NUMBERS_PER_PARAMETER * parameters > n * p:
        return f"its {parameters} parameters are too many for {n * p} numbers"
    needed = fewest_rows(family, p, _NUMBERS_PER_PARAMETER)
    smallest = round(maximum.sizes.min())
    if smallest < needed:
        return f"a cluster has {smallest} row(s), where its own mean and covariance need {needed}"
    return ""


@dataclass(frozen=True)
class Model:
    """What a search found for one family and number of clusters."""

    family: str
    clusters: int
    maxima: list[Maximum]  # the chosen one first
    failure: str = ""  # why it has no criterion
    thorough: bool = True  # False if it was only screened, with short runs
    likeliest_run: Maximum | None = None  # of the short runs, which the evidence may have passed over

    def criteria(self, n: int, p: int) -> dict[str, Any]:
        """Return its row of models.csv, with NaN for the criteria if it could not be fitted."""
        if self.failure:
            return criteria_row(self.family, self.clusters, n, p, math.nan, math.nan)
        best = self.maxima[0]
        return criteria_row(self.family, self.clusters, n, p, best.log_likelihood, best.doubt)

    @property
    def unsupported(self) -> str:
        """Why the data are too few for its fit, or an empty string."""
        if self.failure:
            return ""
        return lack_of_support(self.family, self.maxima[0])
