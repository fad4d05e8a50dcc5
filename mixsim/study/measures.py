"""How fits are scored against the truth, one value a replicate."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np

from mixsim.arrays import Floats, Ints
from mixsim.compiled import kernel
from mixsim.methods.base import ERROR, Fits, blank_fits
from mixsim.methods.moments import describe_labels
from mixsim.mixture import Mixture

_MOST_PERMUTATIONS = 120


@dataclass(frozen=True)
class Scoring:
    relabel: bool = True
    ari: bool = False
    parameters: bool = False
    timed: bool = False

    def columns(self, mixture: Mixture) -> list[str]:
        """The rows of a block of scores."""
        errors = [f"error_{name}" for name in parameter_names(mixture)] if self.parameters else []
        return [
            "flags",
            "mcr",
            "norms",
            "iterations",
            *["ari"] * self.ari,
            *errors,
            *["seconds"] * self.timed,
        ]


def parameter_names(mixture: Mixture) -> list[str]:
    clusters, p = range(1, mixture.clusters + 1), mixture.dimension
    means = [""] if p == 1 else [f"_{a + 1}" for a in range(p)]
    pairs = zip(*np.triu_indices(p), strict=True)
    spreads = ["variance_{}"] if p == 1 else [f"covariance_{{}}_{a + 1}_{b + 1}" for a, b in pairs]
    return (
        [f"weight_{k}" for k in clusters]
        + [f"mean_{k}{entry}" for k in clusters for entry in means]
        + [entry.format(k) for k in clusters for entry in spreads]
    )


@kernel
def confusion(truth: Ints, labels: Ints, clusters: int, found: int) -> Ints:
    """Counts (R, true cluster, fitted cluster). The last column is the points left out, labelled -1."""
    counts = np.zeros((truth.shape[0], clusters, found + 1), np.int64)
    for r in range(truth.shape[0]):
        table, true_row, row = counts[r], truth[r], labels[r]
        for i in range(row.size):
            table[true_row[i], row[i]] += 1
    return counts


def best_matching(counts: Ints) -> Ints:
    """For each true cluster, the fitted one that leaves the fewest points misclassified: (R, K)."""
    _, clusters, found = counts.shape
    if found == clusters and math.factorial(clusters) <= _MOST_PERMUTATIONS:
        options = np.array(list(permutations(range(clusters))))
        return options[counts[:, np.arange(clusters), options].sum(axis=2).argmax(axis=1)]
    from scipy.optimize import linear_sum_assignment

    # Trimming unused columns makes the choice among equal matchings the same in any batch.
    widths = [max(clusters, np.flatnonzero(table.any(axis=0)).max(initial=0) + 1) for table in counts]
    return np.array(
        [
            best_matching(table[None, :, :width])[0]
            if width < found
            else linear_sum_assignment(table, maximize=True)[1]
            for table, width in zip(counts, widths, strict=True)
        ]
    )


def adjusted_rand(counts: Ints) -> Floats:
    """The adjusted Rand index of each table in (R, rows, columns)."""

    def pairs(sizes: Ints) -> Floats:
        return (sizes * (sizes - 1) // 2).reshape(len(counts), -1).sum(axis=1).astype(float)

    both, rows, columns = pairs(counts), pairs(counts.sum(axis=2)), pairs(counts.sum(axis=1))
    chance = rows * columns / pairs(counts.sum(axis=(1, 2)))
    room = (rows + columns) / 2 - chance
    return np.divide(both - chance, room, out=np.ones(len(counts)), where=room != 0)


@dataclass(frozen=True)
class Truth:
    mixture: Mixture
    data: Floats
    labels: Ints

    @cached_property
    def sample_moments(self) -> tuple[Floats, Floats]:
        """Yuen's truth: each generated cluster's own mean and covariance (divided by size - 1).

        A cluster with fewer than two points has the population's instead.
        """
        replicates, p, n = self.data.shape
        own = blank_fits(replicates, 0, self.mixture.clusters, p)._replace(labels=self.labels)
        describe_labels(self.data, own, 0, replicates)
        sizes = np.rint(own.weights * n)[:, :, None, None]
        covariances = own.covariances * sizes / np.maximum(sizes - 1, 1)
        return (
            np.where(sizes[..., 0] > 1, own.means, self.mixture.means),
            np.where(sizes > 1, covariances, self.mixture.covariances),
        )


def _matched(values: Floats, matching: Ints) -> Floats:
    """Parameters in the order of the true clusters. A plugin's surplus cluster has none."""
    clusters = values.shape[1]
    result = values[np.arange(len(values))[:, None], np.minimum(matching, clusters - 1)]
    result[matching >= clusters] = np.nan
    return result


def _norms(mean_errors: Floats, covariance_errors: Floats) -> Floats:
    """Yuen's Norms: Euclidean norms of the mean errors plus spectral norms of the covariance errors."""
    known = np.asarray(np.isfinite(covariance_errors).all(axis=(2, 3)))
    spread = np.where(known[:, :, None, None], covariance_errors, 0.0)
    eigenvalues = spread[..., 0] if spread.shape[-1] == 1 else np.linalg.eigvalsh(spread)
    norms = np.linalg.norm(mean_errors, axis=2) + np.abs(eigenvalues).max(axis=2)
    return np.where(known, norms, np.nan).sum(axis=1)


def score(fits: Fits, truth: Truth, scoring: Scoring, relabel: bool, seconds: Floats) -> tuple[Floats, Ints]:
    """The block of scores (columns, R), and the fitted cluster matched to each true one (R, K)."""
    mixture, (replicates, n) = truth.mixture, truth.labels.shape
    clusters = mixture.clusters
    counts = confusion(truth.labels, fits.labels, clusters, max(clusters, int(fits.labels.max()) + 1))
    matching = best_matching(counts[:, :, :-1]) if relabel else np.tile(np.arange(clusters), (replicates, 1))
    right = np.take_along_axis(counts, matching[:, :, None], axis=2).sum(axis=(1, 2))
    weights, means, covariances = (
        _matched(part, matching) for part in (fits.weights, fits.means, fits.covariances)
    )
    own_means, own_covariances = truth.sample_moments
    rows = [
        fits.flags,
        (n - right) / n,
        _norms(means - own_means, covariances - own_covariances),
        fits.iterations,
    ]
    if scoring.ari:
        rows.append(adjusted_rand(counts))
    if scoring.parameters:
        upper = (..., *np.triu_indices(mixture.dimension))
        for errors in (
            weights - mixture.weights,
            means - mixture.means,
            (covariances - mixture.covariances)[upper],
        ):
            rows.extend(errors.reshape(replicates, -1).T)
    if scoring.timed:
        rows.append(seconds)
    block = np.array(rows, dtype=float)
    block[1:, fits.flags & ERROR != 0] = np.nan
    return block, matching
