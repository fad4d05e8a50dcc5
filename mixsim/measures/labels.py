"""Measures of how well the fitted labels, and the number of clusters, agree with the true ones.

Both forms of mutual information divide by the arithmetic mean of the two labellings' entropies (Vinh, Epps &
Bailey 2010). Points that a method leaves unlabelled count as one more cluster, as they do in the adjusted
Rand index.
"""

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.measures.base import NOT_NEGATIVE, Measure, Trial

_ROUNDING = 1e-12  # a smaller entropy is 0


def misclassified(counts: Ints, matching: Ints) -> Floats:
    """Return each table's share of points outside the fitted cluster that matches their true cluster."""
    n = counts[0].sum()
    correct = np.take_along_axis(counts, matching[:, :, None], axis=2).sum(axis=(1, 2))
    return (n - correct) / n


def adjusted_rand(counts: Ints) -> Floats:
    """Return the adjusted Rand index of each table in (R, rows, columns), taking 0 / 0 as 1."""

    def pairs(sizes: Ints) -> Floats:
        return (sizes * (sizes - 1) // 2).reshape(len(counts), -1).sum(axis=1).astype(float)

    in_same_cell = pairs(counts)
    in_same_row = pairs(counts.sum(axis=2))
    in_same_column = pairs(counts.sum(axis=1))
    expected = in_same_row * in_same_column / pairs(counts.sum(axis=(1, 2)))
    largest_excess = (in_same_row + in_same_column) / 2 - expected
    return np.divide(
        in_same_cell - expected, largest_excess, out=np.ones(len(counts)), where=largest_excess != 0
    )


def _mcr(trial: Trial) -> Floats:
    return misclassified(trial.counts, trial.matching)


def _ari(trial: Trial) -> Floats:
    return adjusted_rand(trial.counts)


MCR = Measure(_mcr, "misclassification rate", counts_points=True, bounds=(0, 1))
ARI = Measure(
    _ari, "adjusted Rand index", better="higher", counts_points=True, point_weight=4, bounds=(-1, 1)
)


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


def _found(trial: Trial) -> Floats:
    """Count the components of our own fits. For a user's method, count the clusters that have a point."""
    if trial.method.version is None:
        return np.isfinite(trial.fits.weights).sum(axis=1).astype(float)
    return np.array([np.count_nonzero(np.unique(labels) >= 0) for labels in trial.fits.labels], float)


def _right(trial: Trial) -> Floats:
    return (_found(trial) == trial.clusters).astype(float)


FOUND = Measure(_found, "number of clusters found", better=None, whole=True, bounds=NOT_NEGATIVE)
RIGHT = Measure(_right, "share with the right number of clusters", better="higher", is_share=True, whole=True)
