"""Draw labelled samples from one mixture, or from a new random mixture in each replicate."""

from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.streams import uniforms
from mixsim.model.bayes_error import UNKNOWN, BayesError, bayes_error
from mixsim.model.mixture import Mixture, Uniforms, drawn_labels, fixed_labels, persistent_labels
from mixsim.scenarios.random_mixtures import RandomMixtures


class Labelling(NamedTuple):
    """How the true labels of a sample are drawn."""

    fixed_sizes: bool  # whether the clusters have the same sizes in every sample
    persistence: float  # above 0, successive labels form a Markov chain

    def draw(self, weights: Floats, n: int, stream: Uniforms) -> Ints:
        """Return the labels (R, n) of the replicates that `stream` serves."""
        if self.fixed_sizes:
            labels = fixed_labels(weights, stream("labels", n))
        else:
            labels = drawn_labels(weights, stream("labels", n))
        if self.persistence:
            labels = persistent_labels(labels, self.persistence, stream("persistence", n))
        return labels


def _stream(key: str, first: int, stop: int, purpose: str, count: int) -> Floats:
    return uniforms([key, purpose], first, stop, count)


def _one_replicate(stream: Uniforms, r: int, purpose: str, count: int) -> Floats:
    return stream(purpose, count)[r : r + 1]


@dataclass(frozen=True, eq=False)
class MixturePopulation:
    """A mixture with known parameters."""

    mixture: Mixture
    labelling: Labelling
    is_random = False

    @property
    def clusters(self) -> int:
        """Return the number of components."""
        return self.mixture.clusters

    @property
    def dimension(self) -> int:
        """Return the number of variables."""
        return self.mixture.dimension

    @cached_property
    def bound(self) -> BayesError:
        """Return the mixture's Bayes error."""
        return bayes_error(self.mixture)

    def mixtures(self, key: str, first: int, stop: int) -> list[Mixture]:
        """Return the same mixture for each of the replicates first..stop-1."""
        return [self.mixture] * (stop - first)

    def draw(self, key: str, n: int, first: int, stop: int, mixtures: list[Mixture]) -> tuple[Floats, Ints]:
        """Return data (R, p, n) and true labels (R, n) for the replicates first..stop-1."""
        stream = partial(_stream, key, first, stop)
        labels = self.labelling.draw(self.mixture.weights, n, stream)
        return self.mixture.sample(labels, stream), labels


@dataclass(frozen=True, eq=False)
class RandomPopulation:
    """A new mixture in each replicate. Only the weights and the shape stay the same."""

    source: RandomMixtures
    labelling: Labelling
    is_random = True
    mixture = None
    bound = UNKNOWN  # each replicate has its own, which the study scores like a measure

    @property
    def clusters(self) -> int:
        """Return the number of components."""
        return self.source.template.clusters

    @property
    def dimension(self) -> int:
        """Return the number of variables."""
        return self.source.template.dimension

    def mixtures(self, key: str, first: int, stop: int) -> list[Mixture]:
        """Draw the mixture of each of the replicates first..stop-1."""
        return [self.source.draw(key, replicate) for replicate in range(first, stop)]

    def draw(self, key: str, n: int, first: int, stop: int, mixtures: list[Mixture]) -> tuple[Floats, Ints]:
        """Return data (R, p, n) and true labels (R, n), with each replicate drawn from its own mixture."""
        stream = cache(partial(_stream, key, first, stop))
        labels = self.labelling.draw(self.source.template.weights, n, stream)
        data = np.empty((stop - first, self.dimension, n))
        for r, mixture in enumerate(mixtures):
            data[r] = mixture.sample(labels[r : r + 1], partial(_one_replicate, stream, r))[0]
        return data, labels
