"""List the levels of a mixture's weights, which a config gives as `eta`, `weights` or `counts`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from mixsim.core.values import Misplaced
from mixsim.scenarios.mixture_keys import MixtureOptions


class Weighting(NamedTuple):
    """This is one level of the mixing weights."""

    weights: list[float]
    columns: dict[str, Any]  # how the output shows it
    sizes: list[int]  # the sample sizes to draw it at


def _weight_rows(options: MixtureOptions, clusters: int) -> list[list[float]]:
    """Return each level's weights, from `eta` or from `weights`. They are equal by default."""
    if options.eta and clusters > 1:
        # Rounding makes eta: 0.7 the same scenario as weights: [0.7, 0.3].
        others = clusters - 1
        return [[eta] + [float(f"{(1 - eta) / others:.15g}")] * others for eta in options.eta]
    rows = [row for row in options.weights or [] if len(row) == clusters]
    return rows or [[1 / clusters] * clusters]


def _columns(options: MixtureOptions, weights: list[float]) -> dict[str, Any]:
    """Return the columns that show the weights. A layout shows them only as the config gives them."""
    columns: dict[str, Any] = {}
    if options.components or options.eta or options.weights:
        columns["eta"] = weights[0]
    if (options.components and len(weights) > 2) or (options.layout and options.weights):
        columns["weights"] = " ".join(map(str, weights))
    return columns


def weightings(options: MixtureOptions, clusters: int, sizes: list[int]) -> Iterator[Weighting]:
    """Yield each level of the weights that has this number of clusters, whichever key gives them."""
    if not options.counts:
        for weights in _weight_rows(options, clusters):
            yield Weighting(weights, _columns(options, weights), sizes)
        return
    if sizes:
        raise Misplaced(("counts",), "these set the sample size too. Remove n.")
    for counts in options.counts:
        if len(counts) == clusters:
            weights = [count / sum(counts) for count in counts]
            yield Weighting(weights, {"eta": weights[0], "counts": " ".join(map(str, counts))}, [sum(counts)])
