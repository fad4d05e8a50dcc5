"""Match the clusters of different fits to the same rows, and measure how far the fits agree."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Bools, Ints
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


def share_alike(one: Ints, other: Ints) -> float:
    """Return the share of rows that two sets of labels put in the same cluster, once clusters are matched."""
    counts = _cross_table(one, other)
    matching = best_matching(counts[None])[0]
    return float(counts[np.arange(len(counts)), matching].sum() / counts.sum())


def agreements(fits: dict[str, Fit], rows: dict[str, Bools]) -> list[Agreement]:
    """Measure the agreement of each pair of fits, on the `rows` that both methods used."""
    pairs = []
    for method, versus in combinations(fits, 2):
        shared = rows[method] & rows[versus]
        one = fits[method].labels[shared]
        other = fits[versus].labels[shared]
        ari = adjusted_rand(_cross_table(one, other)[None])[0]
        pairs.append(Agreement(method, versus, share_alike(one, other), float(ari)))
    return pairs


def _cross_table(one: Ints, other: Ints) -> Ints:
    """Count the rows with each pair of labels, in a square table whose first row and column are for -1."""
    size = int(max(one.max(), other.max())) + 2
    cells = (one + 1) * size + (other + 1)
    return np.bincount(cells, minlength=size * size).reshape(size, size)
