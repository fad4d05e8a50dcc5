"""Measures of the labels against the true ones."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.measures.base import Measure, Trial


def misclassified(counts: Ints, matching: Ints) -> Floats:
    """The share of points outside the fitted cluster that stands for their true one."""
    n = counts[0].sum()
    return (n - np.take_along_axis(counts, matching[:, :, None], axis=2).sum(axis=(1, 2))) / n


def adjusted_rand(counts: Ints) -> Floats:
    """The adjusted Rand index of each table in (R, rows, columns)."""

    def pairs(sizes: Ints) -> Floats:
        return (sizes * (sizes - 1) // 2).reshape(len(counts), -1).sum(axis=1).astype(float)

    both, rows, columns = pairs(counts), pairs(counts.sum(axis=2)), pairs(counts.sum(axis=1))
    chance = rows * columns / pairs(counts.sum(axis=(1, 2)))
    room = (rows + columns) / 2 - chance
    return np.divide(both - chance, room, out=np.ones(len(counts)), where=room != 0)


def _mcr(trial: Trial) -> Floats:
    return misclassified(trial.counts, trial.matching)


def _ari(trial: Trial) -> Floats:
    return adjusted_rand(trial.counts)


MCR = Measure(_mcr, "misclassification rate", counts_points=True, bounds=(0, 1))
ARI = Measure(
    _ari, "adjusted Rand index", better="higher", counts_points=True, point_weight=4, bounds=(-1, 1)
)
