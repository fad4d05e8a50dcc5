"""A generator turns options into settings. Each has a population, which at one n makes a scenario.

Here R is the number of replicates, p the number of variables and n the sample size.
"""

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
    """A population is anything that labelled samples can be drawn from."""

    @property
    def clusters(self) -> int:
        """Return the number of true clusters."""

    @property
    def dimension(self) -> int:
        """Return the number of variables."""

    @property
    def mixture(self) -> Mixture | None:
        """Return the true parameters, or None if they are unknown."""

    def draw(self, key: str, n: int, first: int, stop: int) -> tuple[Floats, Ints]:
        """Return data (R, p, n) and true labels (R, n) for replicates first..stop-1 of the stream `key`."""


@dataclass(frozen=True, eq=False)
class Setting:
    """A setting is one level of each factor that shapes the population."""

    factors: dict[str, Any]
    population: Population
    sizes: list[int]  # the sample sizes to draw it at
    identity: dict[str, Any]  # what keys its random streams: given values, never computed ones
    labelling: str = "drawn"  # whether the clusters' sizes are "drawn" or "fixed"; this keys the streams too

    @cached_property
    def bound(self) -> BayesError:
        """Return the Bayes error, which is the lowest expected misclassification rate of any rule."""
        mixture = self.population.mixture
        if mixture is None:
            return BayesError(math.nan, 0.0, "unknown")
        return bayes_error(mixture)


@dataclass(frozen=True)
class Generator:
    """A generator is a kind of scenario, as the registry holds it.

    `settings(options, sample sizes)` raises ValueError, with the reason, if they make no population.
    """

    options: type[Settings]
    settings: Callable[[Any, list[int]], Iterator[Setting]]
    version: str | None = None  # a digest of its code; None for ours, whose source is at hand


@dataclass(frozen=True, eq=False)
class Scenario:
    """A scenario is one population at one sample size."""

    key: str  # of its random streams: a digest of the seed and the cell's own parameters
    population: Population
    n: int
    categories: int = 0  # each variable is cut into this many; 0 leaves it continuous

    @property
    def mixture(self) -> Mixture | None:
        """Return the true parameters of the data that methods see. Data cut into categories have none."""
        if self.categories:
            return None
        return self.population.mixture

    @property
    def problem(self) -> Problem:
        """Return what a method may know about the samples before it sees them."""
        return Problem(self.population.clusters, self.population.dimension, self.n, self.mixture)

    @property
    def block_size(self) -> int:
        """Return how many replicates are run and saved together, whatever the number of cores."""
        fitting = _NUMBERS_PER_BLOCK // (self.n * self.population.dimension)
        return max(1, min(fitting, _MOST_REPLICATES_PER_BLOCK))

    def sample(self, first: int, stop: int) -> tuple[Floats, Ints]:
        """Return data (R, p, n) and true labels (R, n) for the replicates first..stop-1."""
        data, labels = self.population.draw(self.key, self.n, first, stop)
        if self.categories:
            data = categorise(data, self.categories, reference=data)
        return data, labels

    def second_sample(self, first: int, stop: int) -> tuple[Floats, Ints]:
        """Return n fresh points for each replicate. Any categories keep the first sample's edges."""
        data, labels = self.population.draw(self.key + " again", self.n, first, stop)
        if self.categories:
            first_sample, _ = self.population.draw(self.key, self.n, first, stop)
            data = categorise(data, self.categories, reference=first_sample)
        return data, labels
