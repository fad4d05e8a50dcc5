"""These measures compare the fitted labels with the true labels."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.measures.base import Measure, Trial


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
