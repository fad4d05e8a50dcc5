"""The special values of eta for a pair of normals (Qiu & Tamhane, section 5 and Remarks 4 and 5)."""

import math
from functools import cache

import numpy as np
from scipy import optimize, special

from mixsim.model.bayes_rule import bayes_rule, eta_double_star, eta_of_largest_error, eta_star
from mixsim.model.kmeans_limit import KMeansLimit, kmeans_limit
from mixsim.model.pair import NormalPair

# Even steps, then ever closer to the ends, where well-separated clusters make k-means change its mind.
_TAIL = np.array([10 ** (step / 2 - 12) for step in range(21)])
_ETAS = np.concatenate([_TAIL, np.linspace(0.02, 0.98, 64), 1 - _TAIL[::-1]]).tolist()


@cache
def _curve(pair: NormalPair) -> list[KMeansLimit]:
    return [kmeans_limit(pair, eta) for eta in _ETAS]


def _descend(pair: NormalPair, index: int) -> float:
    """Bisect towards the minimum beside a grid point. It may be a jump between two fixed points."""
    here, error = _ETAS[index], _curve(pair)[index].error
    downhill = -1 if _curve(pair)[index].error_slope > 0 else 1
    beyond = [0.0, *_ETAS, 1.0][index + 1 + downhill]
    while abs(beyond - here) > 1e-13:
        middle = (here + beyond) / 2
        limit = kmeans_limit(pair, middle)
        if limit.error_slope * downhill < 0 and limit.error <= error * (1 + 1e-9):
            here, error = middle, limit.error
        else:
            beyond = middle
    return here


def eta_of_smallest_kmeans_error(pair: NormalPair) -> float:
    """The lowest such eta, if there are several. NaN if the error does not depend on eta."""
    if pair.sd1 == pair.sd2 and pair.mean1 != pair.mean2:
        return 0.5  # by symmetry; far apart, the curve is too flat for a search to see it
    errors = np.array([limit.error for limit in _curve(pair)])
    if np.ptp(errors) <= 1e-12 * errors.max():
        return math.nan
    padded = np.pad(errors, 1, constant_values=np.inf)
    dips = np.flatnonzero((errors <= padded[:-2]) & (errors <= padded[2:]))
    etas = sorted(_descend(pair, index) for index in dips[np.argsort(errors[dips], kind="stable")][:4])
    lowest = np.array([kmeans_limit(pair, eta).error for eta in etas])
    return etas[int(np.argmax(lowest <= lowest.min() * (1 + 1e-9)))]


def etas_where_thresholds_meet(pair: NormalPair) -> list[float]:
    """Each eta at which the k-means threshold is also a Bayes threshold."""
    unit = pair.centred()
    if unit == NormalPair(0, 1, 0, 1):
        return []

    def log_odds_at(eta: float, limit: KMeansLimit | None = None) -> float:
        return float(special.logit(eta)) + unit.log_density_ratio(
            (limit or kmeans_limit(unit, eta)).threshold
        )

    signs = np.array([log_odds_at(eta, limit) > 0 for eta, limit in zip(_ETAS, _curve(unit), strict=True)])
    roots = [
        optimize.brentq(log_odds_at, _ETAS[i], _ETAS[i + 1], xtol=1e-15)
        for i in np.flatnonzero(np.diff(signs))
    ]
    # The sign also changes where the threshold jumps, which is no meeting.
    return [eta for eta in roots if abs(log_odds_at(eta)) < 1e-6 + 1e-14 / min(eta, 1 - eta)]


def landmarks(pair: NormalPair) -> list[tuple[str, float]]:
    """Named values. The `meeting_` ones repeat for each meeting of the thresholds."""
    hardest, easiest = eta_of_largest_error(pair), eta_of_smallest_kmeans_error(pair.centred())
    values = [
        ("eta_star", eta_star(pair)),
        ("eta_double_star", eta_double_star(pair)),
        ("eta_largest_bayes_error", hardest),
        ("largest_bayes_error", bayes_rule(pair, hardest).error),
        ("eta_smallest_kmeans_error", easiest),
        ("smallest_kmeans_error", kmeans_limit(pair, 0.5 if math.isnan(easiest) else easiest).error),
    ]
    for eta in etas_where_thresholds_meet(pair):
        limit = kmeans_limit(pair, eta)
        values += [
            ("meeting_eta", eta),
            ("meeting_threshold", limit.threshold),
            ("meeting_bayes_error", bayes_rule(pair, eta).error),
            ("meeting_kmeans_error", limit.error),
        ]
    return values
