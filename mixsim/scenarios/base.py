"""A generator turns options into settings. Each has a population, which at one n makes a scenario.

Here R is the number of replicates, p the number of variables and n the sample size. A scenario may cut its
variables into ordered categories, as Haslbeck, Vermunt & Waldorp (2023) do.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.streams import uniforms
from mixsim.core.values import Settings
from mixsim.methods.base import Problem
from mixsim.model.bayes_error import BayesError
from mixsim.model.mixture import Mixture
from mixsim.scenarios.impurities import BACKGROUND, background_box, background_places

_NUMBERS_PER_BLOCK = 2**17  # a block's arrays stay near the processor's cache
_MOST_REPLICATES_PER_BLOCK = 512  # slow methods still spread over cores and save often


def categorise(data: Floats, count: int, reference: Floats) -> Floats:
    """Code data (R, p, n) as 1..count, by equal bins between the reference's 1% and 99% quantiles.

    Bins are closed on the right, and the end bins take the tails.
    """
    low, high = np.quantile(reference, [0.01, 0.99], axis=2, keepdims=True)
    codes = np.ones_like(data)
    for edge in range(1, count):
        codes += data > low + (high - low) * (edge / count)
    return codes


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
        """Return the true parameters, or None if they are unknown or differ between replicates."""

    @property
    def is_random(self) -> bool:
        """Return whether each replicate has true parameters of its own."""

    @property
    def bound(self) -> BayesError:
        """Return the Bayes error of `mixture`, which is NaN where it is not known."""

    def mixtures(self, key: str, first: int, stop: int) -> list[Mixture]:
        """Return the true parameters of each of the replicates first..stop-1, or [] if they are unknown."""

    def draw(self, key: str, n: int, first: int, stop: int, mixtures: list[Mixture]) -> tuple[Floats, Ints]:
        """Return data (R, p, n) and true labels (R, n) for replicates first..stop-1 of the stream `key`."""


@dataclass(frozen=True, eq=False)
class Setting:
    """A setting is one level of each factor that shapes the population."""

    factors: dict[str, Any]
    population: Population
    sizes: list[int]  # the sample sizes to draw it at
    identity: dict[str, Any]  # what keys its random streams: given values, never computed ones
    labelling: str = "drawn"  # whether the clusters' sizes are "drawn" or "fixed"; this keys the streams too
    has_counts: bool = False  # whether `sizes` count the clusters' points alone, without any background
    background: float = 0.0  # the share of points that belong to no cluster
    missing: float = 0.0  # the probability that a cell is deleted

    @property
    def bound(self) -> BayesError:
        """Return the Bayes error, which is the lowest expected misclassification rate of any rule."""
        return self.population.bound

    def scenario(self, key: str, size: int, categories: int) -> "Scenario":
        """Return the scenario at one of the `sizes`. The count of background points is rounded."""
        n = size
        background = round(self.background * size)
        if self.has_counts:
            background = round(self.background / (1 - self.background) * size)
            n += background
        fixed_sizes = self.labelling == "fixed"
        return Scenario(key, self.population, n, categories, background, self.missing, fixed_sizes)


@dataclass(frozen=True)
class Generator:
    """A generator is a kind of scenario, as the registry holds it.

    `settings(options, sample sizes)` raises ValueError, with the reason, if they make no population.
    """

    options: type[Settings]
    settings: Callable[[Any, list[int]], Iterator[Setting]]
    version: str | None = None  # a digest of its code; None for ours, whose source is at hand
    # If `settings` can be slow, this quickly gives as many, of the same sizes, to check the limits on.
    outlines: Callable[[Any, list[int]], Iterator[Setting]] | None = None


class Draw(NamedTuple):
    """The samples of some replicates, with the truth about them."""

    data: Floats  # (R, p, n) as methods see them, with NaN in a missing cell
    labels: Ints  # (R, n), with BACKGROUND for a point of no cluster
    complete: Floats  # the data before any cell was deleted
    continuous: Floats  # the complete data before they were cut into any categories
    mixtures: list[Mixture]  # that each replicate was drawn from, or [] if they are unknown


@dataclass(frozen=True, eq=False)
class Scenario:
    """A scenario is one population at one sample size."""

    key: str  # of its random streams: a digest of the seed and the cell's own parameters
    population: Population
    n: int
    categories: int = 0  # each variable is cut into this many; 0 leaves it continuous
    background: int = 0  # how many of the n points belong to no cluster
    missing: float = 0.0  # the probability that a cell is deleted
    fixed_sizes: bool = False  # whether the clusters have the same sizes in every sample

    @property
    def has_truth(self) -> bool:
        """Return whether the data that methods see have true parameters. Data in categories have none."""
        return not self.categories and (self.population.is_random or self.population.mixture is not None)

    @property
    def mixture(self) -> Mixture | None:
        """Return the true parameters of the data that methods see, if all replicates have the same."""
        if self.categories:
            return None
        return self.population.mixture

    @cached_property
    def problem(self) -> Problem:
        """Return what a method may know before it sees a sample. The truth is that of the first replicate."""
        truth = None
        if self.has_truth:
            (truth,) = self.population.mixtures(self.key, 0, 1)
        return Problem(self.population.clusters, self.population.dimension, self.n, truth)

    @property
    def block_size(self) -> int:
        """Return how many replicates are run and saved together, whatever the number of cores."""
        fitting = _NUMBERS_PER_BLOCK // (self.n * self.population.dimension)
        return max(1, min(fitting, _MOST_REPLICATES_PER_BLOCK))

    def _with_background(self, first: int, stop: int, mixtures: list[Mixture]) -> tuple[Floats, Ints]:
        """Return continuous samples in which background points stand at random places."""
        p = self.population.dimension
        is_background = background_places(
            uniforms([self.key, "places"], first, stop, self.n), self.background
        )
        if self.fixed_sizes:  # replacing points at random would change the clusters' sizes
            drawn, drawn_labels = self.population.draw(
                self.key, self.n - self.background, first, stop, mixtures
            )
            data = np.empty((stop - first, p, self.n))
            labels = np.empty(is_background.shape, drawn_labels.dtype)
            data.mT[~is_background] = drawn.mT.reshape(-1, p)
            labels[~is_background] = drawn_labels.ravel()
        else:
            data, labels = self.population.draw(self.key, self.n, first, stop, mixtures)
        low, high = background_box(data, mixtures)
        shares = uniforms([self.key, "background"], first, stop, p * self.background).reshape(
            len(data), p, -1
        )
        data.mT[is_background] = (low + (high - low) * shares).mT.reshape(-1, p)
        labels[is_background] = BACKGROUND
        return data, labels

    def draw(self, first: int, stop: int) -> Draw:
        """Draw the replicates first..stop-1. Background comes first, then categories, then missing cells."""
        mixtures = self.population.mixtures(self.key, first, stop)
        if self.background:
            continuous, labels = self._with_background(first, stop, mixtures)
        else:
            continuous, labels = self.population.draw(self.key, self.n, first, stop, mixtures)
        complete = continuous
        if self.categories:
            complete = categorise(continuous, self.categories, reference=continuous)
        data = complete
        if self.missing:
            chances = uniforms([self.key, "missing"], first, stop, complete[0].size).reshape(complete.shape)
            data = np.where(chances < self.missing, np.nan, complete)
        return Draw(data, labels, complete, continuous, mixtures)

    def sample(self, first: int, stop: int) -> tuple[Floats, Ints]:
        """Return data (R, p, n) and true labels (R, n) for the replicates first..stop-1."""
        draw = self.draw(first, stop)
        return draw.data, draw.labels

    def second_sample(self, first: int, stop: int, draw: Draw) -> tuple[Floats, Ints]:
        """Return n fresh and complete points from the clusters of each replicate of `draw`.

        Any categories keep the first sample's edges.
        """
        data, labels = self.population.draw(self.key + " again", self.n, first, stop, draw.mixtures)
        if self.categories:
            data = categorise(data, self.categories, reference=draw.continuous)
        return data, labels
