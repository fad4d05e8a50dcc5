"""The starting values that a search draws from one data set, or from some of its rows."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.moments import group_moments
from mixsim.kernels.parameters import in_other_units, packed_shape
from mixsim.kernels.points import Points
from mixsim.kernels.twister import seeded_state
from mixsim.methods.agglomeration import hierarchical_partitions
from mixsim.methods.base import Problem, cluster_choices
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.partitions import Transformations
from mixsim.methods.starts import OWN_UNITS_ATTEMPT, apply_start, plan_start


class StartSource:
    """This makes starts from (p, n) data with no missing value, and keeps them for every family to share.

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
