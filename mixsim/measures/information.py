"""These measures give the mutual information between the fitted labels and the true labels.

Both divide by the arithmetic mean of the two labellings' entropies (Vinh, Epps & Bailey 2010). Points that a
method leaves unlabelled count as one more cluster, as they do in the adjusted Rand index.
"""

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.measures.base import Measure, Trial

_ROUNDING = 1e-12  # a smaller entropy is 0


def _entropies(sizes: Ints) -> Floats:
    """Return the entropy of each replicate's group sizes, whose first axis is the replicate."""
    sizes = sizes.reshape(len(sizes), -1)
    shares = sizes / np.maximum(sizes.sum(axis=1, keepdims=True), 1)
    return special.entr(shares).sum(axis=1)


def _information_above(chance: Floats | float, counts: Ints) -> Floats:
    """Scale each table's mutual information so that `chance` is 0 and full agreement is 1. 0 / 0 is 1."""
    summed_entropies = _entropies(counts.sum(axis=2)) + _entropies(counts.sum(axis=1))
    information = np.maximum(summed_entropies - _entropies(counts), 0)
    largest_excess = summed_entropies / 2 - chance
    scaled = np.ones(len(counts))
    np.divide(information - chance, largest_excess, out=scaled, where=largest_excess > _ROUNDING)
    return np.minimum(scaled, 1)


def _expected_information(table: Ints, log_factorial: Floats) -> float:
    """Return the mean mutual information over all the labellings that have this table's cluster sizes."""
    n = table.sum()
    fitted_sizes = table.sum(axis=0)
    fitted_sizes = fitted_sizes[fitted_sizes > 0]
    expected = 0.0
    for true_size in table.sum(axis=1):
        # List each overlap that this true cluster can have with each fitted cluster. One of 0 adds nothing.
        least = np.maximum(true_size + fitted_sizes - n, 1)
        choices = np.minimum(true_size, fitted_sizes) - least + 1
        fitted_size = np.repeat(fitted_sizes, choices)
        first_position = np.cumsum(choices) - choices
        overlap = np.arange(choices.sum()) + np.repeat(least - first_position, choices)

        log_chance = (  # an overlap is hypergeometric
            _log_choose(true_size, overlap, log_factorial)
            + _log_choose(n - true_size, fitted_size - overlap, log_factorial)
            - _log_choose(n, fitted_size, log_factorial)
        )
        information = overlap / n * np.log(n * overlap / (true_size * fitted_size))
        expected += float(np.sum(np.exp(log_chance) * information))
    return expected


def _log_choose(total: int, chosen: Ints, log_factorial: Floats) -> Floats:
    return log_factorial[total] - log_factorial[chosen] - log_factorial[total - chosen]


def normalised_information(counts: Ints) -> Floats:
    """Return the normalised mutual information of each table in (R, rows, columns)."""
    return _information_above(0.0, counts)


def adjusted_information(counts: Ints) -> Floats:
    """Return the mutual information of each table in (R, rows, columns), adjusted for chance."""
    counts = counts.astype(np.int64)
    log_factorial = special.gammaln(np.arange(counts.sum(axis=(1, 2)).max() + 1) + 1)
    chance = np.array([_expected_information(table, log_factorial) for table in counts])
    return _information_above(chance, counts)


def _nmi(trial: Trial) -> Floats:
    return normalised_information(trial.counts)


def _ami(trial: Trial) -> Floats:
    return adjusted_information(trial.counts)


# With two equal clusters of 50 to 500 points, the first misplaced point lowers either measure by 7 to 10 / n.
NMI = Measure(
    _nmi, "normalised mutual information", better="higher", counts_points=True, point_weight=8, bounds=(0, 1)
)
AMI = Measure(
    _ami, "adjusted mutual information", better="higher", counts_points=True, point_weight=8, bounds=(-1, 1)
)
