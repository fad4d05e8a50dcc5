"""Build the mixtures that a config's components and factors describe, and draw samples from them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.streams import uniforms
from mixsim.core.values import MOST_CELLS, Misplaced
from mixsim.model.mixture import Mixture, drawn_labels, fixed_labels, persistent_labels
from mixsim.scenarios.base import Generator, Setting
from mixsim.scenarios.mixture_keys import FACTORS, MixtureOptions
from mixsim.scenarios.shapes import cubics_of, with_cubics
from mixsim.scenarios.stretches import with_bayes_error, with_correlation, with_separation


@dataclass(frozen=True, eq=False)
class MixturePopulation:
    """This population is a mixture with known parameters."""

    mixture: Mixture
    fixed_sizes: bool  # whether the clusters have the same sizes in every sample
    persistence: float  # above 0, successive labels form a Markov chain

    @property
    def clusters(self) -> int:
        """Return the number of components."""
        return self.mixture.clusters

    @property
    def dimension(self) -> int:
        """Return the number of variables."""
        return self.mixture.dimension

    def draw(self, key: str, n: int, first: int, stop: int) -> tuple[Floats, Ints]:
        """Return data (R, p, n) and true labels (R, n) for the replicates first..stop-1."""

        def stream(purpose: str, count: int) -> Floats:
            return uniforms([key, purpose], first, stop, count)

        if self.fixed_sizes:
            labels = fixed_labels(self.mixture.weights, stream("labels", n))
        else:
            labels = drawn_labels(self.mixture.weights, stream("labels", n))
        if self.persistence:
            labels = persistent_labels(labels, self.persistence, stream("persistence", n))
        return self.mixture.sample(labels, stream), labels


class _Weighting(NamedTuple):
    """This is one level of the mixing weights."""

    weights: list[float]
    columns: dict[str, Any]  # how the output shows it
    sizes: list[int]  # the sample sizes to draw it at


def _weight_rows(options: MixtureOptions) -> list[list[float]]:
    """Return each level's weights, from `eta` or from `weights`. They are equal by default."""
    if options.eta:
        # Rounding makes eta: 0.7 the same scenario as weights: [0.7, 0.3].
        return [[eta, float(f"{1 - eta:.15g}")] for eta in options.eta]
    if options.weights:
        return options.weights
    clusters = len(options.components)
    return [[1 / clusters] * clusters]


def _weightings(options: MixtureOptions, sizes: list[int]) -> Iterator[_Weighting]:
    """Yield each level of the mixing weights, whichever key gives them."""
    columns: dict[str, Any]
    if options.counts:
        if sizes:
            raise Misplaced(("counts",), "these set the sample size too. Remove n.")
        for counts in options.counts:
            weights = [count / sum(counts) for count in counts]
            columns = {"eta": weights[0], "counts": " ".join(map(str, counts))}
            yield _Weighting(weights, columns, [sum(counts)])
    else:
        for weights in _weight_rows(options):
            columns = {"eta": weights[0]}
            if len(weights) > 2:
                columns["weights"] = " ".join(map(str, weights))
            yield _Weighting(weights, columns, sizes)


def _reshaped(mixture: Mixture, chosen: dict[str, Any]) -> Mixture:
    """Apply the chosen correlation, move the means to the chosen distance, and shape the variables."""
    cubics = cubics_of(chosen, mixture.dimension)
    if "correlation" in chosen:
        mixture = with_correlation(mixture, chosen["correlation"])
    if "separation" in chosen:
        mixture = with_separation(mixture, chosen["separation"], "separation")
    if "bayes_error" in chosen:
        mixture = with_bayes_error(mixture, chosen["bayes_error"])
    return with_cubics(mixture, cubics)


def _as_column(level: Any) -> Any:
    """Return a level as the output shows it. A list with a number for each variable becomes text."""
    if isinstance(level, list):
        return " ".join(f"{number:.15g}" for number in level)
    return level


def _identity(mixture: Mixture, weights: list[float], chosen: dict[str, Any]) -> dict[str, Any]:
    """Return the values that key a setting's random streams. `mixture` has not been reshaped."""
    identity = {
        "means": mixture.means.tolist(),
        "covariances": mixture.covariances.tolist(),
        "weights": weights,
    }
    for name, level in chosen.items():
        # Without contamination, persistence or skew, this is the plain scenario, with the same samples.
        if level or name in ("separation", "correlation"):
            identity[name] = level
    if mixture.contamination:
        identity["contamination_scale"] = mixture.contamination_scale
    return identity


def settings_of(options: MixtureOptions, sizes: list[int]) -> Iterator[Setting]:
    """Yield a setting for each combination of the weights and the other factors' levels."""
    means = np.array([component.mean for component in options.components])
    covariances = np.array([component.covariance() for component in options.components])
    levels = {name: getattr(options, name) for name in FACTORS if getattr(options, name)}
    weightings = list(_weightings(options, sizes))
    labelling = options.sizes
    if options.counts:
        labelling = "fixed"
    count = len(weightings) * math.prod(len(values) for values in levels.values())
    if count > MOST_CELLS:
        raise ValueError(
            f"the factors have {count:,} combinations, over the limit of {MOST_CELLS:,}. Split them."
        )
    for weighting in weightings:
        for combination in product(*levels.values()):
            chosen: dict[str, Any] = dict(zip(levels, combination, strict=True))
            mixture = Mixture(
                weights=np.array(weighting.weights) / sum(weighting.weights),
                means=means,
                covariances=covariances,
                df=chosen.get("df", math.inf),
                contamination=chosen.get("contamination", 0.0),
                contamination_scale=options.contamination_scale,
            )
            population = MixturePopulation(
                _reshaped(mixture, chosen),
                fixed_sizes=labelling == "fixed",
                persistence=chosen.get("persistence", 0),
            )
            yield Setting(
                factors=weighting.columns | {name: _as_column(level) for name, level in chosen.items()},
                population=population,
                sizes=weighting.sizes,
                identity=_identity(mixture, weighting.weights, chosen),
                labelling=labelling,
            )


MIXTURE = Generator(MixtureOptions, settings_of)
