"""The starting values that a search draws from one data set, or from some of its rows.

Each partition to start from sees the data in other units, and so finds another kind of cluster.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.moments import group_moments
from mixsim.kernels.parameters import in_other_units, packed_shape
from mixsim.kernels.points import Points, standardised
from mixsim.kernels.twister import seeded_state
from mixsim.methods.agglomeration import hierarchical_partitions
from mixsim.methods.base import Problem, cluster_choices
from mixsim.methods.em.options import EmOptions
from mixsim.methods.kmeans.restarts import KMeansSettings, best_of_starts
from mixsim.methods.starts import OWN_UNITS_ATTEMPT, apply_start, plan_start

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


class StartSource:
    """Makes starts from (p, n) data with no missing value, and keeps them for every family to share.

    Each start is a packed mixture in the units of the `points` that the caller passes.
    """

    def __init__(self, data: Floats, seed: int, options: EmOptions, problem: Problem) -> None:
        self.seed = seed
        self.options = options
        self.problem = replace(problem, n=data.shape[1])
        self.data = Transformations(data, problem.cores)
        self._partitions: dict[int, list[Ints]] = {}  # by the number of clusters
        self._starts: dict[tuple[bool, int, int], list[Floats]] = {}
        self._hierarchy: Ints = np.empty((0, data.shape[1]), np.int16)
        if options.start.rule == "hierarchical":
            self._hierarchy = hierarchical_partitions(data, max(cluster_choices(options, problem)), seed)

    def points(self, scales_each_column: bool) -> Points:
        """Return the data with each column scaled alone, or with all scaled alike."""
        if scales_each_column:
            return self.data.scaled
        return self.data.raw

    def _converted(self, starts: list[Floats], own: Points, points: Points) -> list[Floats]:
        if own.scale is points.scale:
            return list(starts)
        return [in_other_units(theta, own.centre, own.scale, points.centre, points.scale) for theta in starts]

    def usual(self, points: Points, scales_each_column: bool, clusters: int, count: int) -> list[Floats]:
        """Make up to `count` starts as the option `start` says."""
        own = self.points(scales_each_column)
        key = (scales_each_column, clusters, count)
        if key not in self._starts:
            problem = replace(self.problem, clusters=clusters)
            plan = plan_start(self.options.start, count, problem, can_agglomerate=True)
            if plan.partition.size:
                plan.partition[:] = self._hierarchy[clusters - 1]
            thetas = np.zeros((min(plan.restarts, count), *packed_shape(clusters, len(own.z))))
            rng = seeded_state(self.seed)
            for attempt, theta in enumerate(thetas):
                apply_start(own, plan, attempt, rng, theta)
            self._starts[key] = list(thetas)
        return self._converted(self._starts[key], own, points)

    def in_own_units(self, points: Points, scales_each_column: bool, clusters: int) -> list[Floats]:
        """Make the start that `auto` adds to the usual ones. The list is empty if there is none."""
        problem = replace(self.problem, clusters=clusters)
        plan = plan_start(self.options.start, self.options.restarts, problem, can_agglomerate=True)
        if not plan.tries_own_units:
            return []
        own = self.points(scales_each_column)
        theta = np.zeros(packed_shape(clusters, len(own.z)))
        apply_start(own, plan, OWN_UNITS_ATTEMPT, seeded_state(self.seed), theta)
        return self._converted([theta], own, points)

    def from_partitions(self, points: Points, scales_each_column: bool, clusters: int) -> list[Floats]:
        """Make up to half of the option `restarts` from the varied partitions."""
        if clusters not in self._partitions:
            partitions = self.data.partitions(clusters, seeded_state(self.seed))
            self._partitions[clusters] = list(islice(partitions, math.ceil(self.options.restarts / 2)))
        return self._from_labels(points, scales_each_column, clusters, self._partitions[clusters])

    def nested(self, points: Points, scales_each_column: bool, clusters: int) -> list[Floats]:
        """Make starts that have K - 1 clusters of the central rows, and one cluster of all the others."""
        partitions = list(self.data.nested_partitions(clusters, seeded_state(self.seed)))
        return self._from_labels(points, scales_each_column, clusters, partitions)

    def _from_labels(
        self, points: Points, scales_each_column: bool, clusters: int, partitions: list[Ints]
    ) -> list[Floats]:
        own = self.points(scales_each_column)
        starts = []
        for labels in partitions:
            theta = np.zeros(packed_shape(clusters, len(own.z)))
            has_empty_cluster = group_moments(own.z, labels, theta)
            if not has_empty_cluster:
                starts.append(theta)
        return self._converted(starts, own, points)
