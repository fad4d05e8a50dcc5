"""Place the clusters of a `layout`, at each number of clusters and of dimensions that a config asks for."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.values import Misplaced
from mixsim.scenarios.mixture_keys import DISTANCES, FACTORS, RANDOM, MixtureOptions

_AS_NEEDED = 0  # dimensions
_USUAL_CLUSTERS = 2
_USUAL_RANDOM_DIMENSIONS = 2


class Arrangement(NamedTuple):
    """An arrangement is the components of a mixture, before weights and the other factors are applied."""

    columns: dict[str, Any]  # its layout, clusters and dimensions; {} for components that the config lists
    means: Floats  # (K, p)
    covariances: Floats  # (K, p, p)
    levels: dict[str, list[Any]]  # of the other factors that apply to it

    @property
    def is_random(self) -> bool:
        """Return whether each replicate replaces these means and covariances with its own."""
        return self.columns.get("layout") == RANDOM


def _positions(layout: str, clusters: int) -> Floats:
    """Return the means (K, d) of a fixed layout, in just the d dimensions that it needs, at any scale."""
    if clusters == 1:
        return np.zeros((1, 1))
    if layout == "line" or clusters == 2:
        return np.arange(clusters, dtype=float)[:, None]
    if layout == "circle":
        angles = 2 * np.pi * np.arange(clusters) / clusters
        return np.column_stack([np.cos(angles), np.sin(angles)])
    # The edges from one corner of a regular simplex have length 1, and inner products of 1/2.
    edges = np.linalg.cholesky((np.eye(clusters - 1) + 1) / 2)
    return np.vstack([np.zeros(clusters - 1), edges])


def _means(layout: str, clusters: int, dimensions: int) -> Floats:
    """Return the means (K, p) of a layout. The dimensions that it does not need are noise."""
    if layout == RANDOM:
        return np.zeros((clusters, dimensions or _USUAL_RANDOM_DIMENSIONS))
    positions = _positions(layout, clusters)
    needed = positions.shape[1]
    if dimensions == _AS_NEEDED:
        return positions
    if dimensions < needed:
        raise Misplaced(
            ("dimensions",),
            f"a {layout} of {clusters} clusters needs {needed} dimensions, and cannot have {dimensions}. "
            "Give more, use another layout, or list the combinations that you want under scenarios.",
        )
    return np.pad(positions, [(0, 0), (0, dimensions - needed)])


def _cluster_levels(options: MixtureOptions) -> list[int]:
    """Return the levels of `clusters`. Without that key, the lengths of the weights or counts give them."""
    lengths = [len(row) for row in options.weights or options.counts or []]
    return options.clusters or list(dict.fromkeys(lengths)) or [_USUAL_CLUSTERS]


def _check_rows(options: MixtureOptions, cluster_levels: list[int]) -> None:
    """Refuse weights or counts unless every list has its number of clusters, and every number its list."""
    for key in ("weights", "counts"):
        lengths = [len(row) for row in getattr(options, key) or []]
        for position, length in enumerate(lengths):
            if length not in cluster_levels:
                problem = f"this list is for {length} clusters, which is not a level of clusters."
                raise Misplaced((key, position), f"{problem} Give each cluster one entry.")
        for clusters in cluster_levels:
            needs_a_list = clusters > 1 or key == "counts"
            if lengths and needs_a_list and clusters not in lengths:
                problem = (
                    f"each list serves the number of clusters that is its length, and {clusters} has none."
                )
                raise Misplaced((key,), f"{problem} Add a list of {clusters}.")


def _levels_for(layout: str, clusters: int, levels: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Return the factors that apply to a layout. Of two distances, `overlap` is the random layout's."""
    distances = [key for key in DISTANCES if key in levels]
    if not distances and clusters > 1:
        if layout == RANDOM:
            raise Misplaced(("layout",), "random clusters need an overlap. Add one, such as overlap: 0.05.")
        raise Misplaced(("layout",), "the clusters need a distance. Add one, such as separation: 3.")
    unused: set[str] = set()
    if len(distances) > 1:
        unused = {"overlap"}
        if layout == RANDOM:
            unused = set(distances) - unused
    return {key: values for key, values in levels.items() if key not in unused}


def arrangements(options: MixtureOptions) -> Iterator[Arrangement]:
    """Yield the config's components, or else each combination of its layouts, clusters and dimensions."""
    levels = {name: getattr(options, name) for name in FACTORS if getattr(options, name)}
    if options.components:
        means = np.array([component.mean for component in options.components])
        covariances = np.array([component.covariance() for component in options.components])
        yield Arrangement({}, means, covariances, levels)
        return
    cluster_levels = _cluster_levels(options)
    _check_rows(options, cluster_levels)
    dimension_levels = options.dimensions or [_AS_NEEDED]
    for layout, clusters, dimensions in product(options.layout or [], cluster_levels, dimension_levels):
        means = _means(layout, clusters, dimensions)
        p = means.shape[1]
        if p == 1 and any(options.correlation or []):
            raise Misplaced(("correlation",), "there is one variable only. Give dimensions: 2 or more.")
        yield Arrangement(
            columns={"layout": layout, "clusters": clusters, "dimensions": p},
            means=means,
            covariances=np.broadcast_to(np.eye(p), (clusters, p, p)),
            levels=_levels_for(layout, clusters, levels),
        )
