"""Estimate how likely an ordinary observation is to equal a statistic of its column by chance.

A small probability is evidence that the value is a summary, such as a mean typed under the data.
"""

import numpy as np

from mixsim.core.arrays import Floats


def rounding_tolerance(value: float, last_place: float) -> float:
    """Return how far a statistic may be from `value` and still be printed as it.

    `last_place` is the unit of the last printed digit, such as 0.01 for 3.14.
    """
    return 0.51 * last_place + 1e-12 * abs(value)


def _moment_statistics(values: Floats) -> Floats:
    """Return the sum, the mean, both kinds of SD and of variance, the standard error and the count."""
    sample_sd = values.std(ddof=1)
    sds = np.array([values.std(), sample_sd])
    variances = sds**2
    standard_error = sample_sd / np.sqrt(values.size)
    return np.array([values.sum(), values.mean(), *sds, *variances, standard_error, values.size])


def _order_statistics(values: Floats) -> Floats:
    """Return the five-number summary, the range and the interquartile range."""
    smallest, lower, median, upper, largest = np.quantile(values, [0, 0.25, 0.5, 0.75, 1])
    return np.array([smallest, lower, median, upper, largest, np.ptp(values), upper - lower])


def _probability_near(observations: Floats, statistic: float, tolerance: float, bandwidth: float) -> float:
    """Estimate the probability that an observation lies within `tolerance` of a statistic.

    The estimate scales down the count within the wider `bandwidth`, but is at least the share of ties.
    """
    distances = np.abs(observations - statistic)
    # Beyond the data the density falls with the square of the distance.
    tail = 0.5 / (1 + distances.min() / (4 * bandwidth)) ** 2
    neighbours = np.count_nonzero(distances <= bandwidth) + tail
    ties = np.count_nonzero(distances <= tolerance)
    return float(np.maximum(neighbours * tolerance / bandwidth, ties) / observations.size)


def _match_probability(observations: Floats, statistics: Floats, value: float, tolerance: float) -> float:
    """Return a p-value for the match between `value` and one of the statistics, or NaN if none matches.

    Each statistic has some probability of being matched by an ordinary observation. The p-value adds up those
    probabilities that are no larger than that of the statistic which `value` matches.
    """
    is_matched = np.abs(statistics - value) <= tolerance
    if not is_matched.any():
        return np.nan
    if value.is_integer() and (observations == np.floor(observations)).all():
        tolerance = max(tolerance, 0.5)
    sd = observations.std()
    is_near_the_data = np.abs(observations - value).min() <= np.ptp(observations)
    if tolerance > sd / 10 and is_near_the_data:
        return 1.0  # among so few possible values, a match says nothing
    bandwidth = max(sd / 4, tolerance)
    probabilities = np.array(
        [_probability_near(observations, statistic, tolerance, bandwidth) for statistic in statistics]
    )
    is_as_rare = probabilities <= probabilities[is_matched].min()
    return float(min(probabilities[is_as_rare].sum(), 1))


def match_probabilities(observations: Floats, values: Floats, last_places: list[float]) -> Floats:
    """Return, for each value, the probability that an observation would match a statistic so closely.

    The result is NaN from the first value that matches no statistic of the `observations`.
    """
    moments = _moment_statistics(observations)
    order_statistics = _order_statistics(observations)
    steps = np.diff(observations)
    is_sorted = (steps >= 0).all() or (steps <= 0).all()
    probabilities = np.full(len(values), np.nan)
    for i, value in enumerate(values.tolist()):
        tolerance = rounding_tolerance(value, last_places[i])
        by_moment = _match_probability(observations, moments, value, tolerance)
        by_order = _match_probability(observations, order_statistics, value, tolerance)
        if is_sorted and not np.isnan(by_order):
            by_order = 1.0  # the last row of a sorted column may well tie with an order statistic
        probabilities[i] = np.fmin(by_moment, by_order)
        if np.isnan(probabilities[i]):
            break
    return probabilities
