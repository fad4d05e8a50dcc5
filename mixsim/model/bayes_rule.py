"""The Bayes rule for two univariate normals (Qiu & Tamhane, 4.1, 4.2 and 5.1 to 5.5)."""

import math
from dataclasses import dataclass

from scipy import special

from mixsim.model.pair import NormalPair, mass_between, mass_outside


@dataclass(frozen=True)
class BayesRule:
    """The narrower component (the first, if neither is) takes the points between `lower` and `upper`.

    With equal variances one end is infinite. Both are NaN if it takes no point at all.
    """

    lower: float
    upper: float
    error1: float  # the share of the first component that is misclassified
    error2: float
    error: float


def _standard_interval(pair: NormalPair, log_odds: float) -> tuple[float, float]:
    """Where the first and narrower component wins, in its own standard units."""
    everywhere, nowhere = (-math.inf, math.inf), (math.nan, math.nan)
    if math.isinf(log_odds):
        return everywhere if log_odds > 0 else nowhere
    gap, excess = (pair.mean2 - pair.mean1) / pair.sd1, (pair.sd2 - pair.sd1) / pair.sd1
    # It wins where a z^2 + 2 gap z + c < 0.
    a, ratio2 = excess * (2 + excess), (1 + excess) ** 2
    advantage = 2 * (log_odds + math.log1p(excess))
    c = -(gap * gap + ratio2 * advantage)
    if a == 0:
        if gap == 0:
            return everywhere if log_odds >= 0 else nowhere
        return (-math.inf, -c / (2 * gap)) if gap > 0 else (-c / (2 * gap), math.inf)
    discriminant = ratio2 * (gap * gap + a * advantage)
    if discriminant <= 0:
        return nowhere
    # This form of the roots has no cancellation as the variances approach each other.
    q = -(gap + math.copysign(math.sqrt(discriminant), gap))
    return min(q / a, c / q), max(q / a, c / q)


def rule_at_log_odds(pair: NormalPair, log_odds: float) -> BayesRule:
    if pair.sd1 > pair.sd2:
        mirror = rule_at_log_odds(pair.swapped(), -log_odds)
        return BayesRule(mirror.lower, mirror.upper, mirror.error2, mirror.error1, mirror.error)
    lower, upper = _standard_interval(pair, log_odds)
    error1, error2, unit = 1.0, 0.0, pair.centred()
    if not math.isnan(lower):
        error1 = mass_outside(lower, upper)
        error2 = mass_between((lower - unit.mean2) / unit.sd2, (upper - unit.mean2) / unit.sd2)
    error = float(special.expit(log_odds) * error1 + special.expit(-log_odds) * error2)
    return BayesRule(pair.uncentre(lower), pair.uncentre(upper), error1, error2, error)


def bayes_rule(pair: NormalPair, eta: float) -> BayesRule:
    return rule_at_log_odds(pair, float(special.logit(eta)))


def eta_star(pair: NormalPair) -> float:
    """Equation 5.2: beyond this eta the narrower component takes no point. NaN for equal variances."""
    if pair.sd1 == pair.sd2:
        return math.nan
    spread = (pair.sd2 - pair.sd1) * (pair.sd2 + pair.sd1)
    return float(special.expit(math.log(pair.sd1 / pair.sd2) - (pair.mean2 - pair.mean1) ** 2 / (2 * spread)))


def eta_double_star(pair: NormalPair) -> float:
    """The eta at which the two weighted densities have peaks of one height."""
    return pair.sd1 / (pair.sd1 + pair.sd2)


def eta_of_largest_error(pair: NormalPair) -> float:
    """Equation 5.5: the error is concave in eta, with slope error1 - error2."""
    if pair.sd1 == pair.sd2:
        return 0.5
    from scipy import optimize  # slow to import, and `simulate` needs only the rule

    def slope(log_odds: float) -> float:
        rule = rule_at_log_odds(pair, log_odds)
        return rule.error1 - rule.error2

    if rule_at_log_odds(pair, 0.0).error == 0:
        # Both errors underflow. They are equal where the near threshold is as many sds from each mean.
        return eta_double_star(pair)
    return float(special.expit(optimize.bisect(slope, -700, 700, xtol=1e-13)))
