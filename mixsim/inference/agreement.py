"""Match the clusters of different fits to the same rows, and measure how far the fits agree."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Ints
from mixsim.measures.labels import adjusted_rand
from mixsim.measures.matching import best_matching
from mixsim.methods.base import Fit, reordered


class Agreement(NamedTuple):
    """How far the labels of one method agree with those of another."""

    method: str
    versus: str
    agreement: float  # the share of rows labelled alike, once the clusters are matched
    ari: float  # the adjusted Rand index


def numbered_like(first: Fit, fit: Fit) -> Fit:
    """Renumber a fit's clusters, so that as many rows as possible have the label that `first` gives them."""
    size = fit.clusters
    labelled_by_both = (first.labels >= 0) & (fit.labels >= 0) & (fit.labels < size)
    counts = np.zeros((max(size, first.labels.max() + 1), size), np.int64)
    np.add.at(counts, (first.labels[labelled_by_both], fit.labels[labelled_by_both]), 1)
    cost_of_moving = 1.0 - np.eye(size)  # on a tie, clusters keep their numbers
    order = best_matching(counts[None, :size], cost_of_moving[None])[0]
    return reordered(fit, order)


def agreements(fits: dict[str, Fit]) -> list[Agreement]:
    """Measure the agreement of each pair of fits."""
    pairs = []
    for method, versus in combinations(fits, 2):
        counts = _cross_table(fits[method].labels, fits[versus].labels)
        matching = best_matching(counts[None])[0]
        alike = counts[np.arange(len(counts)), matching].sum()
        ari = adjusted_rand(counts[None])[0]
        pairs.append(Agreement(method, versus, float(alike / counts.sum()), float(ari)))
    return pairs


def _cross_table(one: Ints, other: Ints) -> Ints:
    """Count the rows with each pair of labels, in a square table whose first row and column are for -1."""
    size = int(max(one.max(), other.max())) + 2
    cells = (one + 1) * size + (other + 1)
    return np.bincount(cells, minlength=size * size).reshape(size, size)
