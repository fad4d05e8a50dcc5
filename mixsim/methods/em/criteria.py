"""The criteria that choose among models. Each is -2 log L plus a penalty, and lower values are better."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from mixsim.core.arrays import Floats
from mixsim.methods.base import Fitted
from mixsim.model.families import shown_name


class Criterion(NamedTuple):
    """What a criterion adds to -2 log L."""

    penalty: Callable[[int, int], float]  # given the number of free parameters, and n
    entropy_weight: float = 0.0  # it also adds this multiple of the classification entropy


class ScoredFits(NamedTuple):
    """EM's results on a block of samples, with the criterion of each."""

    fitted: Fitted
    criteria: Floats  # (R,), infinite where no model can win


def _bic_penalty(parameters: int, n: int) -> float:
    return parameters * math.log(n)


def _aic_penalty(parameters: int, n: int) -> float:
    return 2 * parameters


def _sabic_penalty(parameters: int, n: int) -> float:
    """Sclove's (1987) adjustment of BIC for the sample size."""
    return parameters * math.log((n + 2) / 24)


def _caic_penalty(parameters: int, n: int) -> float:
    """Bozdogan's (1987) consistent AIC."""
    return parameters * (math.log(n) + 1)


def _aicc_penalty(parameters: int, n: int) -> float:
    """Hurvich and Tsai's (1989) correction of AIC, which has no value unless n > parameters + 1."""
    if n <= parameters + 1:
        return math.inf
    return 2 * parameters * n / (n - parameters - 1)


CRITERIA = {
    "bic": Criterion(_bic_penalty),
    "icl": Criterion(_bic_penalty, entropy_weight=2.0),
    "aic": Criterion(_aic_penalty),
    "sabic": Criterion(_sabic_penalty),
    "caic": Criterion(_caic_penalty),
    "aicc": Criterion(_aicc_penalty),
}


def criterion_value(
    name: str, n: int, free_parameters: int, log_likelihood: float, classification_entropy: float
) -> float:
    """Return the value of the named criterion for a fit to n points."""
    criterion = CRITERIA[name]
    value = criterion.penalty(free_parameters, n) - 2 * log_likelihood
    return value + criterion.entropy_weight * classification_entropy


def criteria_row(
    family: str,
    clusters: int,
    data_shape: tuple[int, ...],
    free_parameters: int,
    log_likelihood: float,
    entropy: float,
    classification_entropy: float,
) -> dict[str, Any]:
    """Return a fit's row of models.csv, for data of the shape (p, n). A criterion with no value is NaN."""
    p, n = data_shape
    row: dict[str, Any] = {
        "covariance": shown_name(family, p),
        "clusters": clusters,
        "log_likelihood": log_likelihood,
        "parameters": free_parameters,
    }
    row.update(bic=None, icl=None, aic=None, chosen=False, note="")  # these columns keep their places
    for name in CRITERIA:
        row[name] = criterion_value(name, n, free_parameters, log_likelihood, classification_entropy)
        if math.isinf(row[name]):
            row[name] = math.nan
    row["entropy"] = math.nan
    if clusters > 1:
        row["entropy"] = 1 - entropy / (n * math.log(clusters))
    return row
