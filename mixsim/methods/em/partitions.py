"""Partitions to start EM from. Each sees the data in other units, and so finds another kind of cluster."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.points import Points, standardised
from mixsim.methods.kmeans.restarts import KMeansSettings, best_of_starts

_KMEANS_STARTS = 4
_KMEANS_ITERATIONS = 50
_INNER_SHARES = (0.1, 0.3)  # of the points, which a nested partition takes for its inner clusters


def _equal_slices(values: Floats, clusters: int) -> Ints:
    """Cut the points into groups of equal size, in order of their values."""
    edges = np.quantile(values, np.arange(1, clusters) / clusters)
    return np.searchsorted(edges, values).astype(np.int16)


class Transformations:
    """One (p, n) data set in several units, most of them computed on first use."""

    def __init__(self, data: Floats, cores: int) -> None:
        self.data = data
        self.cores = cores
        self.scaled = standardised(data, True)  # each column has unit variance

    @cached_property
    def raw(self) -> Points:
        """The data with all columns divided by one number, which keeps their relative scales."""
        return standardised(self.data, False)

    @cached_property
    def _principal_components(self) -> Floats:
        """The principal components of the scaled columns, as (p, n), each with unit variance."""
        z = self.scaled.z[:, : self.scaled.n]
        variances, axes = np.linalg.eigh(z @ z.T / self.scaled.n)
        sds = np.sqrt(np.maximum(variances[::-1], 1e-12))
        return axes.T[::-1] @ z / sds[:, None]

    @cached_property
    def _whitened(self) -> Points:
        return standardised(self._principal_components, False)

    @cached_property
    def _ranks(self) -> Points:
        ranks = [np.searchsorted(np.sort(column), column) for column in self.data]
        return standardised(np.array(ranks, float), True)

    def _low_kurtosis_directions(self, clusters: int) -> Points:
        """Long thin clusters lie side by side along a direction of low kurtosis (Peña & Prieto 2001)."""
        z = self._principal_components
        _, axes = np.linalg.eigh((z * np.square(z).sum(axis=0)) @ z.T)
        return standardised(axes.T[: max(1, clusters - 1)] @ z, False)

    def nested_partitions(self, clusters: int, rng: Ints) -> Iterator[Ints]:
        """Cut the points nearest the centre into K - 1 groups, and make all the others the last group."""
        n = self.raw.n
        nearest_first = np.argsort(np.square(self.raw.z[:, :n]).sum(axis=0), kind="stable")
        settings = KMeansSettings(clusters - 1, _KMEANS_STARTS, _KMEANS_ITERATIONS, self.cores)
        for share in _INNER_SHARES:
            inner = nearest_first[: int(share * n)]
            if inner.size >= 2 * clusters:
                inner_labels = np.empty(inner.size, np.int16)
                best_of_starts(standardised(self.data[:, inner], False), settings, rng, inner_labels)
                labels = np.full(n, clusters - 1, np.int16)
                labels[inner] = inner_labels
                yield labels

    def partitions(self, clusters: int, rng: Ints) -> Iterator[Ints]:
        """Yield seven partitions, the most useful first. Each is computed only if it is asked for."""

        def kmeans(points: Points) -> Ints:
            labels = np.empty(points.n, np.int16)
            settings = KMeansSettings(clusters, _KMEANS_STARTS, _KMEANS_ITERATIONS, self.cores)
            best_of_starts(points, settings, rng, labels)
            return labels

        yield kmeans(self.scaled)
        yield kmeans(self.raw)
        yield kmeans(self._whitened)
        yield kmeans(self._low_kurtosis_directions(clusters))
        distances_from_centre = np.square(self._principal_components).sum(axis=0)
        yield _equal_slices(distances_from_centre, clusters)  # for one cluster within another
        yield kmeans(self._ranks)
        yield _equal_slices(self._principal_components[0], clusters)
