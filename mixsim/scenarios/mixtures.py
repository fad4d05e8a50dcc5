"""Build the mixtures that a config's components or layouts describe, at each level of the factors."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mixsim.core.values import MOST_CELLS, Misplaced
from mixsim.model.mixture import Mixture
from mixsim.scenarios.base import Generator, Population, Setting
from mixsim.scenarios.layouts import Arrangement, arrangements
from mixsim.scenarios.mixture_keys import DISTANCES, MixtureOptions
from mixsim.scenarios.populations import Labelling, MixturePopulation, RandomPopulation
from mixsim.scenarios.random_mixtures import RandomMixtures
from mixsim.scenarios.shapes import (
    cubics_of,
    with_bayes_error,
    with_correlation,
    with_cubics,
    with_overlap,
    with_separation,
)


class Weighting(NamedTuple):
    """One level of the mixing weights."""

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


def _reshaped(mixture: Mixture, chosen: dict[str, Any]) -> Mixture:
    """Apply the chosen correlation, move the means to the chosen distance, and shape the variables."""
    cubics = cubics_of(chosen, mixture.dimension)
    if "correlation" in chosen and mixture.dimension > 1:
        mixture = with_correlation(mixture, chosen["correlation"])
    if "separation" in chosen:
        mixture = with_separation(mixture, chosen["separation"], "separation")
    if "bayes_error" in chosen:
        mixture = with_bayes_error(mixture, chosen["bayes_error"])
    if "overlap" in chosen:
        mixture = with_overlap(mixture, chosen["overlap"])
    return with_cubics(mixture, cubics)


def _random_mixtures(template: Mixture, chosen: dict[str, Any]) -> RandomMixtures:
    """Return the distribution of a random layout's mixtures, or refuse the factors that it cannot have."""
    if "correlation" in chosen:
        raise Misplaced(("correlation",), "layout: random draws its own correlations. Use a fixed layout.")
    if "bayes_error" in chosen:
        raise Misplaced(("bayes_error",), "this does not serve layout: random. Give overlap instead.")
    cubics = cubics_of(chosen, template.dimension)
    source = RandomMixtures(template, cubics, chosen.get("overlap"), chosen.get("separation"))
    source.check()
    return source


def _population(
    mixture: Mixture, chosen: dict[str, Any], labelling: Labelling, is_random: bool
) -> Population:
    """Return the population that the chosen levels make of an arrangement's mixture."""
    if mixture.clusters == 1:  # the null case of a layout has nothing to part
        chosen = {name: level for name, level in chosen.items() if name not in DISTANCES}
    if "overlap" in chosen and not mixture.weights.all():
        raise Misplaced(("overlap",), "a cluster of weight 0 has no overlap. Make every weight positive.")
    if is_random:
        return RandomPopulation(_random_mixtures(mixture, chosen), labelling)
    return MixturePopulation(_reshaped(mixture, chosen), labelling)


def _identity(
    arrangement: Arrangement, mixture: Mixture, weights: list[float], chosen: dict[str, Any]
) -> dict[str, Any]:
    """Return the values that key a setting's random streams. `mixture` has not been reshaped."""
    identity = dict(arrangement.columns)
    if not identity:
        identity = {"means": mixture.means.tolist(), "covariances": mixture.covariances.tolist()}
    identity["weights"] = weights
    for name, level in chosen.items():
        # Without contamination, persistence or skew, this is the plain scenario, with the same samples.
        if level or name in ("separation", "correlation"):
            identity[name] = level
    if mixture.contamination:
        identity["contamination_scale"] = mixture.contamination_scale
    return identity


def _as_column(level: Any, levels: list[Any]) -> Any:
    """Return a level as the output shows it. If any level has a number for each variable, all are text."""
    if any(isinstance(other, list) for other in levels):
        return " ".join(f"{number:.15g}" for number in np.atleast_1d(level))
    return level


def _setting(
    options: MixtureOptions,
    arrangement: Arrangement,
    weighting: Weighting,
    chosen: dict[str, Any],
    is_outline: bool,
) -> Setting:
    mixture = Mixture(
        weights=np.array(weighting.weights) / sum(weighting.weights),
        means=arrangement.means,
        covariances=np.ascontiguousarray(arrangement.covariances),
        df=chosen.get("df", math.inf),
        contamination=chosen.get("contamination", 0.0),
        contamination_scale=options.contamination_scale,
    )
    sizes = options.sizes
    if options.counts:
        sizes = "fixed"
    labelling = Labelling(fixed_sizes=sizes == "fixed", persistence=chosen.get("persistence", 0))
    columns = dict.fromkeys(name for name in DISTANCES if getattr(options, name))  # one may not apply here
    columns |= {name: _as_column(level, arrangement.levels[name]) for name, level in chosen.items()}
    population: Population = MixturePopulation(mixture, labelling)
    if not is_outline:
        population = _population(mixture, chosen, labelling, arrangement.is_random)
    return Setting(
        factors=arrangement.columns | weighting.columns | columns,
        population=population,
        sizes=weighting.sizes,
        identity=_identity(arrangement, mixture, weighting.weights, chosen),
        labelling=sizes,
        has_counts=bool(options.counts),
    )


def settings_of(options: MixtureOptions, sizes: list[int], *, is_outline: bool = False) -> Iterator[Setting]:
    """Yield a setting for each combination of the layouts, the weights and the other factors' levels.

    In an outline the clusters are not yet moved or shaped, which can take seconds for each setting.
    """
    weighted = []
    count = 0
    for arrangement in arrangements(options):
        for weighting in weightings(options, len(arrangement.means), sizes):
            weighted.append((arrangement, weighting))
            count += math.prod(len(values) for values in arrangement.levels.values())
    if count > MOST_CELLS:
        raise ValueError(
            f"the factors have {count:,} combinations, over the limit of {MOST_CELLS:,}. Split them."
        )
    for arrangement, weighting in weighted:
        for combination in product(*arrangement.levels.values()):
            chosen = dict(zip(arrangement.levels, combination, strict=True))
            yield _setting(options, arrangement, weighting, chosen, is_outline)


MIXTURE = Generator(MixtureOptions, settings_of, outlines=partial(settings_of, is_outline=True))
