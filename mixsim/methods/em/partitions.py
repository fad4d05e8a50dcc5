"""Partitions to start EM from. Each sees the data in other units, and so finds another kind of cluster."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.points import Points, standardised
from mixsim.methods.kmeans.lloyd import best_of_starts

_KMEANS_STARTS, _KMEANS_ITERATIONS = 4, 50


class Views:
    def __init__(self, data: Floats, scaled: Points, cores: int) -> None:
        self.data, self.scaled, self.cores = data, scaled, cores

    @cached_property
    def raw(self) -> Points:
        return standardised(self.data, False)

    @cached_property
    def _components(self) -> tuple[Floats, Floats]:
        """The principal components of the scaled columns, with unit variance, and their sds."""
        z = self.scaled.z[:, : self.scaled.n]
        variances, axes = np.linalg.eigh(z @ z.T / self.scaled.n)
        sds = np.sqrt(np.maximum(variances[::-1], 1e-12))
        return axes.T[::-1] @ z / sds[:, None], sds

    @cached_property
    def whitened(self) -> Points:
        return standardised(self._components[0], False)

    @cached_property
    def ranks(self) -> Points:
        return standardised(np.array([np.searchsorted(np.sort(row), row) for row in self.data], float), True)

    def _kmeans(self, points: Points, clusters: int, rng: Ints) -> Ints:
        labels = np.empty(points.n, np.int16)
        best_of_starts(points, clusters, _KMEANS_STARTS, _KMEANS_ITERATIONS, self.cores, rng, labels)
        return labels

    def _slices(self, values: Floats, clusters: int) -> Ints:
        return np.searchsorted(np.quantile(values, np.arange(1, clusters) / clusters), values).astype(
            np.int16
        )

    def _along_gaps(self, clusters: int, rng: Ints) -> Ints:
        """Long thin clusters lie side by side along a direction of low kurtosis (Peña & Prieto 2001)."""
        z = self._components[0]
        axes = np.linalg.eigh((z * np.square(z).sum(axis=0)) @ z.T)[1]
        return self._kmeans(standardised(axes.T[: max(1, clusters - 1)] @ z, False), clusters, rng)

    def makers(self, clusters: int, rng: Ints) -> list[Callable[[], Ints]]:
        """The most useful first. They all draw from `rng`."""
        return [
            lambda: self._kmeans(self.scaled, clusters, rng),
            lambda: self._kmeans(self.raw, clusters, rng),
            lambda: self._kmeans(self.whitened, clusters, rng),
            lambda: self._along_gaps(clusters, rng),
            lambda: self._slices(np.square(self._components[0]).sum(axis=0), clusters),  # one within another
            lambda: self._kmeans(self.ranks, clusters, rng),
            lambda: self._slices(self._components[0][0], clusters),
        ]
