"""Find the Bayes rule for two univariate normals (Qiu & Tamhane, 4.1, 4.2 and 5.1 to 5.5).

As in the paper, eta is the weight of the first component.
"""

import math
from dataclasses import dataclass

from scipy import special

from mixsim.model.pair import NormalPair, mass_between, mass_outside

_EVERYWHERE = (-math.inf, math.inf)
_NOWHERE = (math.nan, math.nan)
_LARGEST_LOG_ODDS = 700  # exp of this is still finite


@dataclass(frozen=True)
class BayesRule:
    """The narrower component (the first, if neither is) takes the points between `lower` and `upper`.

    With equal variances one end is infinite. Both are NaN if that component takes no point at all.
    """

    lower: float
    upper: float
    error1: float  # the share of the first component that is misclassified
    error2: float  # the same for the second component
    error: float  # the share of all points that is misclassified


def _standard_interval(pair: NormalPair, log_odds: float) -> tuple[float, float]:
    """Return the interval in which the first and narrower component wins, in its own standard units."""
    if log_odds == math.inf:
        return _EVERYWHERE
    if log_odds == -math.inf:
        return _NOWHERE
    gap = (pair.mean2 - pair.mean1) / pair.sd1
    excess_sd = (pair.sd2 - pair.sd1) / pair.sd1
    variance_ratio = (1 + excess_sd) ** 2
    advantage = 2 * (log_odds + math.log1p(excess_sd))  # twice the log ratio of the two weighted peaks

    # The first component wins where a z^2 + 2 gap z + c < 0.
    a = excess_sd * (2 + excess_sd)
    c = -(gap * gap + variance_ratio * advantage)
    if a == 0 and gap == 0:  # the components are identical, so the heavier one takes every point
        if log_odds >= 0:
            return _EVERYWHERE
        return _NOWHERE
    if a == 0:  # equal variances give one threshold
        threshold = -c / (2 * gap)
        if gap > 0:
            return -math.inf, threshold
        return threshold, math.inf
    discriminant = variance_ratio * (gap * gap + a * advantage)
    if discriminant <= 0:
        return _NOWHERE
    # This form of the roots has no cancellation as the variances approach each other.
    q = -(gap + math.copysign(math.sqrt(discriminant), gap))
    roots = (q / a, c / q)
    return min(roots), max(roots)


def rule_at_log_odds(pair: NormalPair, log_odds: float) -> BayesRule:
    """Return the Bayes rule when the first component's prior log odds are `log_odds`."""
    if pair.sd1 > pair.sd2:
        swapped = rule_at_log_odds(pair.swapped(), -log_odds)
        return BayesRule(
            swapped.lower, swapped.upper, error1=swapped.error2, error2=swapped.error1, error=swapped.error
        )
    lower, upper = _standard_interval(pair, log_odds)
    if math.isnan(lower):
        error1 = 1.0
        error2 = 0.0
    else:
        centred = pair.centred()
        error1 = mass_outside(lower, upper)
        error2 = mass_between((lower - centred.mean2) / centred.sd2, (upper - centred.mean2) / centred.sd2)
    error = float(special.expit(log_odds) * error1 + special.expit(-log_odds) * error2)
    return BayesRule(pair.uncentre(lower), pair.uncentre(upper), error1, error2, error)


def bayes_rule(pair: NormalPair, eta: float) -> BayesRule:
    """Return the Bayes rule when the first component has weight `eta`."""
    return rule_at_log_odds(pair, float(special.logit(eta)))


def eta_star(pair: NormalPair) -> float:
    """Return the eta beyond which the narrower component takes no point (5.2), or NaN for equal variances."""
    if pair.sd1 == pair.sd2:
        return math.nan
    variance_difference = (pair.sd2 - pair.sd1) * (pair.sd2 + pair.sd1)
    log_odds = math.log(pair.sd1 / pair.sd2) - (pair.mean2 - pair.mean1) ** 2 / (2 * variance_difference)
    return float(special.expit(log_odds))


def eta_double_star(pair: NormalPair) -> float:
    """Return the eta at which the two weighted densities have peaks of the same height."""
    return pair.sd1 / (pair.sd1 + pair.sd2)


def eta_of_largest_error(pair: NormalPair) -> float:
    """Return the eta with the largest Bayes error (5.5). The error is concave, with slope error1 - error2."""
    if pair.sd1 == pair.sd2:
        return 0.5
    from scipy import optimize  # slow to import, and `simulate` needs only the rule

    def slope(log_odds: float) -> float:
        rule = rule_at_log_odds(pair, log_odds)
        return rule.error1 - rule.error2

    if rule_at_log_odds(pair, 0.0).error == 0:
        # Both errors underflow. They are equal where the near threshold is as many sds from each mean.
        return eta_double_star(pair)
    log_odds = optimize.bisect(slope, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS, xtol=1e-13)
    return float(special.expit(log_odds))
