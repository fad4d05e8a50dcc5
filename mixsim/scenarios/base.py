"""What every kind of scenario provides, and one population at one sample size."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Settings
from mixsim.methods.base import Problem
from mixsim.model.bayes_error import BayesError, bayes_error
from mixsim.model.mixture import Mixture
from mixsim.scenarios.categories import categorise

_NUMBERS_PER_BLOCK = 2**17  # a block's arrays stay near the processor's cache
_MOST_REPLICATES_PER_BLOCK = 512  # slow methods still spread over cores and save often


class Population(Protocol):
    @property
    def clusters(self) -> int: ...
    @property
    def dimension(self) -> int: ...
    @property
    def mixture(self) -> Mixture | None:
        """The true parameters, if it has any."""

    def draw(self, key: str, n: int, first: int, stop: int) -> tuple[Floats, Ints]:
        """Data (R, p, n) and true labels (R, n) of the replicates first..stop-1 in the stream `key`."""


@dataclass(frozen=True, eq=False)
class Setting:
    """One level of each factor that shapes the population."""

    factors: dict[str, Any]
    population: Population
    sizes: list[int]  # the sample sizes to draw it at
    identity: dict[str, Any]  # what keys its random streams: given values, never computed ones
    labelling: str = "drawn"  # keys them too

    @cached_property
    def bound(self) -> BayesError:
        mixture = self.population.mixture
        return bayes_error(mixture) if mixture else BayesError(math.nan, 0.0, "unknown")


@dataclass(frozen=True)
class Generator:
    """A kind of scenario, as the registry holds it.

    `settings(options, sample sizes)` raises ValueError, with the reason, if they make no population.
    """

    options: type[Settings]
    settings: Callable[[Any, list[int]], Iterator[Setting]]
    version: str | None = None  # a digest of its code; None for ours, whose source is at hand


@dataclass(frozen=True, eq=False)
class Scenario:
    key: str  # of its random streams: a digest of the seed and the cell's own parameters
    population: Population
    n: int
    categories: int = 0  # each variable is cut into this many; 0 leaves it continuous

    @property
    def mixture(self) -> Mixture | None:
        """The parameters of the data that methods see."""
        return None if self.categories else self.population.mixture

    @property
    def problem(self) -> Problem:
        return Problem(self.population.clusters, self.population.dimension, self.n, self.mixture)

    @property
    def block_size(self) -> int:
        """Replicates are run, saved and summed in blocks of this many, whatever the number of cores."""
        fitting = _NUMBERS_PER_BLOCK // (self.n * self.population.dimension)
        return max(1, min(fitting, _MOST_REPLICATES_PER_BLOCK))

    def sample(self, first: int, stop: int) -> tuple[Floats, Ints]:
        """Data (R, p, n) and true labels (R, n) of the replicates first..stop-1."""
        data, labels = self.population.draw(self.key, self.n, first, stop)
        return (categorise(data, self.categories, data) if self.categories else data), labels

    def second_sample(self, first: int, stop: int) -> tuple[Floats, Ints]:
        """As many points again, which no method has seen. Categories keep the first sample's edges."""
        data, labels = self.population.draw(self.key + " again", self.n, first, stop)
        if self.categories:
            data = categorise(data, self.categories, self.population.draw(self.key, self.n, first, stop)[0])
        return data, labels
