"""From components and factors to the mixtures that they describe, and their samples."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.streams import uniforms
from mixsim.core.values import MOST_CELLS, Misplaced
from mixsim.model.mixture import Mixture, drawn_labels, fixed_labels, persistent_labels
from mixsim.scenarios.base import Generator, Setting
from mixsim.scenarios.mixture_keys import FACTORS, MixtureOptions
from mixsim.scenarios.stretches import with_bayes_error, with_correlation, with_separation


@dataclass(frozen=True, eq=False)
class MixturePopulation:
    mixture: Mixture
    fixed_sizes: bool
    persistence: float

    @property
    def clusters(self) -> int:
        return self.mixture.clusters

    @property
    def dimension(self) -> int:
        return self.mixture.dimension

    def draw(self, key: str, n: int, first: int, stop: int) -> tuple[Floats, Ints]:
        def stream(purpose: str, count: int) -> Floats:
            return uniforms([key, purpose], first, stop, count)

        labels = (fixed_labels if self.fixed_sizes else drawn_labels)(
            self.mixture.weights, stream("labels", n)
        )
        if self.persistence:
            labels = persistent_labels(labels, self.persistence, stream("persistence", n))
        return self.mixture.sample(labels, stream), labels


def _shares(
    options: MixtureOptions, sizes: list[int]
) -> Iterator[tuple[list[float], dict[str, Any], list[int]]]:
    """Each set of weights, the columns that show it, and its sample sizes."""
    if options.counts:
        if sizes:
            raise Misplaced(("counts",), "these set the sample size too. Remove n.")
        for counts in options.counts:
            weights = [count / sum(counts) for count in counts]
            yield weights, {"eta": weights[0], "counts": " ".join(map(str, counts))}, [sum(counts)]
        return
    rows = options.weights or [[1 / len(options.components)] * len(options.components)]
    for weights in [[eta, float(f"{1 - eta:.15g}")] for eta in options.eta] if options.eta else rows:
        listed = {"weights": " ".join(map(str, weights))} if len(weights) > 2 else {}
        yield weights, {"eta": weights[0]} | listed, sizes


def _reshaped(mixture: Mixture, chosen: dict[str, Any]) -> Mixture:
    if "correlation" in chosen:
        mixture = with_correlation(mixture, chosen["correlation"])
    if "separation" in chosen:
        mixture = with_separation(mixture, chosen["separation"], "separation")
    return with_bayes_error(mixture, chosen["bayes_error"]) if "bayes_error" in chosen else mixture


def settings_of(options: MixtureOptions, sizes: list[int]) -> Iterator[Setting]:
    means = np.array([component.mean for component in options.components])
    covariances = np.array([component.covariance() for component in options.components])
    components = {"means": means.tolist(), "covariances": covariances.tolist()}
    levels = {name: getattr(options, name) for name in FACTORS if getattr(options, name)}
    shares, labelling = list(_shares(options, sizes)), "fixed" if options.counts else options.sizes
    if (count := len(shares) * math.prod(map(len, levels.values()))) > MOST_CELLS:
        raise ValueError(
            f"the factors have {count:,} combinations, over the limit of {MOST_CELLS:,}. Split them."
        )
    for (weights, shown, own_sizes), values in product(shares, product(*levels.values())):
        chosen: dict[str, Any] = dict(zip(levels, values, strict=True))
        mixture = Mixture(
            weights=np.array(weights) / sum(weights),
            means=means,
            covariances=covariances,
            df=chosen.get("df", math.inf),
            contamination=chosen.get("contamination", 0.0),
            contamination_scale=options.contamination_scale,
        )
        # No contamination and no persistence are the plain scenario, with the plain scenario's samples.
        active = {
            key: value for key, value in chosen.items() if value or key in ("separation", "correlation")
        }
        if mixture.contamination:
            active["contamination_scale"] = options.contamination_scale
        population = MixturePopulation(
            _reshaped(mixture, chosen), labelling == "fixed", chosen.get("persistence", 0)
        )
        yield Setting(
            shown | chosen, population, own_sizes, components | {"weights": weights} | active, labelling
        )


MIXTURE = Generator(MixtureOptions, settings_of)
