"""Find the special values of eta, the first component's weight, for a pair of normals.

They are those of Qiu & Tamhane's section 5 and Remarks 4 and 5.
"""

import math
from functools import cache

import numpy as np
from scipy import optimize, special

from mixsim.model.bayes_rule import bayes_rule, eta_double_star, eta_of_largest_error, eta_star
from mixsim.model.pair import NormalPair
from mixsim.papers.qiu_tamhane.analytic.kmeans_limit import KMeansLimit, kmeans_limit

# The grid of etas has even steps in the middle. It comes ever closer to 0 and 1, since that is where the
# threshold of k-means jumps when the clusters are well separated.
_NEAR_ZERO = np.array([10 ** (step / 2 - 12) for step in range(21)])
_ETAS = np.concatenate([_NEAR_ZERO, np.linspace(0.02, 0.98, 64), 1 - _NEAR_ZERO[::-1]]).tolist()
_MOST_MINIMA = 4  # only this many of the grid's local minima are refined
_TIE = 1 + 1e-9  # errors within this ratio count as equal


@cache
def _limits_on_grid(pair: NormalPair) -> list[KMeansLimit]:
    """Return the limit of k-means at each eta of the grid."""
    return [kmeans_limit(pair, eta) for eta in _ETAS]


def _refine_minimum(pair: NormalPair, index: int) -> float:
    """Bisect towards the least error beside a grid point. It may lie at a jump between two fixed points."""
    start = _limits_on_grid(pair)[index]
    downhill = 1
    if start.error_slope > 0:
        downhill = -1
    etas_with_ends = [0.0, *_ETAS, 1.0]
    beyond = etas_with_ends[index + 1 + downhill]
    eta = _ETAS[index]
    error = start.error
    while abs(beyond - eta) > 1e-13:
        middle = (eta + beyond) / 2
        limit = kmeans_limit(pair, middle)
        still_falling = limit.error_slope * downhill < 0
        if still_falling and limit.error <= error * _TIE:
            eta = middle
            error = limit.error
        else:
            beyond = middle
    return eta


def eta_of_smallest_kmeans_error(pair: NormalPair) -> float:
    """Return the lowest eta at which k-means errs least, or NaN if its error does not depend on eta."""
    if pair.sd1 == pair.sd2 and pair.mean1 != pair.mean2:
        return 0.5  # by symmetry. If the means are far apart, the curve is too flat for a search to see it
    errors = np.array([limit.error for limit in _limits_on_grid(pair)])
    if np.ptp(errors) <= 1e-12 * errors.max():
        return math.nan
    padded = np.pad(errors, 1, constant_values=np.inf)
    local_minima = np.flatnonzero((errors <= padded[:-2]) & (errors <= padded[2:]))
    lowest_first = local_minima[np.argsort(errors[local_minima], kind="stable")]
    etas = sorted(_refine_minimum(pair, index) for index in lowest_first[:_MOST_MINIMA])
    refined_errors = np.array([kmeans_limit(pair, eta).error for eta in etas])
    ties_for_least = refined_errors <= refined_errors.min() * _TIE
    return etas[int(np.argmax(ties_for_least))]


def _posterior_log_odds(pair: NormalPair, eta: float, x: float) -> float:
    """Return the first component's posterior log odds at x, which are 0 at a Bayes threshold."""
    return float(special.logit(eta)) + pair.log_density_ratio(x)


def etas_where_thresholds_meet(pair: NormalPair) -> list[float]:
    """Return each eta at which the k-means threshold is also a Bayes threshold."""
    centred = pair.centred()
    if centred == NormalPair(0, 1, 0, 1):
        return []

    def log_odds_at_threshold(eta: float) -> float:
        return _posterior_log_odds(centred, eta, kmeans_limit(centred, eta).threshold)

    is_positive = [
        _posterior_log_odds(centred, eta, limit.threshold) > 0
        for eta, limit in zip(_ETAS, _limits_on_grid(centred), strict=True)
    ]
    meetings = []
    for i in np.flatnonzero(np.diff(is_positive)):
        eta = optimize.brentq(log_odds_at_threshold, _ETAS[i], _ETAS[i + 1], xtol=1e-15)
        # The sign also changes where the threshold jumps, and that is no meeting.
        tolerance = 1e-6 + 1e-14 / min(eta, 1 - eta)
        if abs(log_odds_at_threshold(eta)) < tolerance:
            meetings.append(eta)
    return meetings


def landmarks(pair: NormalPair) -> list[tuple[str, float]]:
    """Return (name, value) for each landmark. The `meeting_` names repeat for each meeting of thresholds."""
    hardest_eta = eta_of_largest_error(pair)
    easiest_eta = eta_of_smallest_kmeans_error(pair.centred())
    if math.isnan(easiest_eta):
        smallest_error = kmeans_limit(pair, 0.5).error  # every eta gives the same error
    else:
        smallest_error = kmeans_limit(pair, easiest_eta).error
    values = [
        ("eta_star", eta_star(pair)),
        ("eta_double_star", eta_double_star(pair)),
        ("eta_largest_bayes_error", hardest_eta),
        ("largest_bayes_error", bayes_rule(pair, hardest_eta).error),
        ("eta_smallest_kmeans_error", easiest_eta),
        ("smallest_kmeans_error", smallest_error),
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
