"""Decide which starts each candidate model of a search gets. search_starts.py makes them.

The core rows lie where the data are dense. Outliers cannot spoil the starts that t components take from them.
"""

import math
from itertools import zip_longest

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import LANES, Array, Value, fma, larger, smaller, steps, variable
from mixsim.kernels.points import Points, aligned
from mixsim.methods.base import cluster_choices
from mixsim.methods.em.components import ComponentModel
from mixsim.methods.em.maxima import Maximum, distinct, maxima_from, ranked
from mixsim.methods.em.search_sample import SearchSample
from mixsim.methods.em.search_starts import StartSource
from mixsim.model.families import simplest_form

_MOST_REFERENCE_ROWS = 256  # a larger sample's density is judged from this many of its rows
_NEIGHBOURS = 5
_SHARE_KEPT = 0.75
_SIMPLER_FAMILIES = ("EEE", "VVI")  # whose fits are good starts for the others
_MOST_STARTS_FROM_SIMPLER = 4  # from each of those families
_STARTS_FOR_SPHERES = 3  # random ones, beside the partitions
_NESTED_RATIO = 3.0  # of the variances of two spheres, for the narrower to count as lying within the other
_STARTS_ON_CORE = 3  # of each kind, for a fit with a background


def _robustly_scaled(data: Floats) -> Floats:
    """Centre each variable of (p, n) data on its median, and divide by the width of its middle 80%."""
    low, middle, high = np.quantile(data, [0.1, 0.5, 0.9], axis=1, keepdims=True)
    widths = np.where(high > low, high - low, np.ptp(data, axis=1, keepdims=True))
    return np.asarray((data - middle) / np.where(widths > 0, widths, 1))


@kernel(style="traced")
def _distances_to_neighbours(z: Array, n: Value, reference: Array, out: Array) -> None:
    """Write each point's squared distance to the `_NEIGHBOURS`-th nearest of the (m, p) reference rows."""
    for i in steps(0, n, LANES):
        nearest = [variable(math.inf) for _ in range(_NEIGHBOURS)]  # kept in rising order
        for j in steps(0, reference.shape[0]):
            total = variable(0)
            for a in steps(0, z.shape[0]):
                difference = z.load(a, i) - reference[j, a]
                total.set(fma(difference, difference, total))
            distance = total
            for kept in nearest:
                further = larger(distance, kept)
                kept.set(smaller(distance, kept))
                distance = further
        out[i] = nearest[-1]


def core_rows(data: Floats) -> Ints:
    """Return, in rising order, the three quarters of the (p, n) points that have the nearest neighbours."""
    p, n = data.shape
    z = aligned(p, n)
    z[:, :n] = np.clip(_robustly_scaled(data), -1e100, 1e100)
    reference = z.T[np.linspace(0, n - 1, min(n, _MOST_REFERENCE_ROWS)).astype(int)]
    squared_distances = np.empty(z.shape[1])
    _distances_to_neighbours(z, n, np.ascontiguousarray(reference), squared_distances)
    nearest_first = np.argsort(squared_distances[:n], kind="stable")
    return np.sort(nearest_first[: math.ceil(_SHARE_KEPT * n)])


def _in_turn(groups: list[list[Floats]]) -> list[Floats]:
    """Take the first start of each group, then the second of each, and so on."""
    return [start for starts in zip_longest(*groups) for start in starts if start is not None]


def _is_nested(spheres: Maximum) -> bool:
    """Whether the widest sphere is much wider than all the others, and has their centres within it."""
    _, means, covariances = spheres.parameters
    variances = np.einsum("kaa->k", covariances)
    second, widest = np.sort(variances)[-2:]
    is_within = np.square(means - means[variances.argmax()]).sum(axis=1) < widest
    return bool(widest > _NESTED_RATIO * second and is_within.all())


class CandidateStarts:
    """The starts of the candidates on one data set. For t components, half come from the core rows alone."""

    def __init__(self, sample: SearchSample, seed: int) -> None:
        options, problem = sample.options, sample.problem
        self._sample = sample
        self._settings = options.loop_settings().loosened(gain=1e-5, max_iterations=100)
        self._sources = [sample.all_rows]
        self.is_core: Bools | None = None  # (n,), if any starts come from the core rows
        is_random = options.start.rule in ("auto", "kmeans", "varied") and not options.start.has_units
        if options.tails == ["t"] and is_random:
            core = core_rows(sample.filled)
            if len(core) >= max(cluster_choices(options, problem)):
                self._sources.insert(0, StartSource(sample.filled[:, core], seed, options, problem))
                self.is_core = np.isin(np.arange(problem.n), core)

    def usual(self, model: ComponentModel, points: Points, clusters: int, count: int) -> list[Floats]:
        """Make up to `count` starts as the option `start` says. For t, every other one shuns outliers."""
        groups = [source.usual(points, model.scales_each_column, clusters, count) for source in self._sources]
        return _in_turn(groups)[:count]

    def from_partitions(self, model: ComponentModel, points: Points, clusters: int) -> list[Floats]:
        """Make up to half of the starts from partitions, which all families share."""
        groups = [
            source.from_partitions(points, model.scales_each_column, clusters) for source in self._sources
        ]
        return _in_turn(groups)[: (self._sample.options.restarts + 1) // 2]

    def _best_simpler_fits(self, family: str, clusters: int, count: int) -> list[Maximum]:
        """Fit a simpler family quickly from the partitions and `count` usual starts, and rank the fits."""
        model, points = self._sample.model_and_points(family, clusters)
        starts = self.from_partitions(model, points, clusters)
        starts += self.usual(model, points, clusters, count)
        return ranked(distinct(maxima_from(model, points, starts, self._settings)), "likelihood")

    def _nested_spheres(self, clusters: int) -> list[Maximum]:
        """Fit K - 1 spheres within a wide one, and return the best such fit, if any stays nested."""
        model, points = self._sample.model_and_points("VII", clusters)
        starts = self._sample.all_rows.nested(points, model.scales_each_column, clusters)
        maxima = maxima_from(model, points, starts, self._settings)
        return ranked([maximum for maximum in maxima if _is_nested(maximum)], "likelihood")[:1]

    def varied(self, model: ComponentModel, points: Points, family: str, clusters: int) -> list[Floats]:
        """Take the partitions, then the best fits of simpler families, and then the usual random starts."""
        p = len(points.z)
        restarts = self._sample.options.restarts
        starts = self.from_partitions(model, points, clusters)
        for simpler in _SIMPLER_FAMILIES:
            half_of_the_rest = (restarts - len(starts)) // 2
            if half_of_the_rest and simplest_form(simpler, clusters, p) != family:
                maxima = self._best_simpler_fits(simpler, clusters, half_of_the_rest)
                wanted = min(half_of_the_rest, _MOST_STARTS_FROM_SIMPLER)
                starts += [maximum.in_units_of(points) for maximum in maxima[:wanted]]
        # Spheres of unlike size can find small clusters inside a large one, which no partition does.
        if p > 1 and family != "VII" and restarts - len(starts) > 1:
            maxima = self._best_simpler_fits("VII", clusters, _STARTS_FOR_SPHERES)
            starts += [maximum.in_units_of(points) for maximum in maxima[:1]]
        # From the usual starts, those spheres often take several inner clusters for one.
        if p > 1 and clusters > 2 and restarts - len(starts) > 1:
            starts += [maximum.in_units_of(points) for maximum in self._nested_spheres(clusters)]
        return starts + self.usual(model, points, clusters, restarts - len(starts))

    def in_own_units(self, model: ComponentModel, points: Points, clusters: int) -> list[Floats]:
        """Make the starts in the columns' own units, if the option `start` has them."""
        starts = []
        for source in self._sources:
            starts += source.in_own_units(points, model.scales_each_column, clusters)
        return starts

    def from_core(self, model: ComponentModel, points: Points, clusters: int) -> list[Floats]:
        """Make a few starts from the core rows alone."""
        core = self._sources[0]
        starts = core.from_partitions(points, model.scales_each_column, clusters)[:_STARTS_ON_CORE]
        return starts + core.usual(points, model.scales_each_column, clusters, _STARTS_ON_CORE)
