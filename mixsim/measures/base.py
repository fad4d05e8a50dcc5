"""What every measure takes and returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.measures.matching import best_matching, component_distances, confusion
from mixsim.methods.base import Explanation, Fits, Method, blank_fits
from mixsim.methods.labels import describe_labels
from mixsim.scenarios.base import Scenario

NOT_NEGATIVE = (0.0, math.inf)


class Samples:
    """The replicates first..stop-1 of a scenario, which every method sees."""

    def __init__(self, scenario: Scenario, first: int, stop: int) -> None:
        self.scenario, self.first, self.stop = scenario, first, stop
        self.data, self.labels = scenario.sample(first, stop)

    @cached_property
    def unseen(self) -> tuple[Floats, Ints]:
        return self.scenario.second_sample(self.first, self.stop)

    @cached_property
    def own_moments(self) -> tuple[Floats, Floats]:
        """Each generated cluster's own mean and covariance (divided by size - 1).

        A cluster with fewer than two points has the population's instead, or NaN if there are none.
        """
        (replicates, p, n), mixture = self.data.shape, self.scenario.mixture
        own = blank_fits(replicates, 0, self.scenario.population.clusters, p)._replace(labels=self.labels)
        describe_labels(self.data, own, 0, replicates)
        sizes = np.rint(own.weights * n)[:, :, None, None]
        covariances = own.covariances * sizes / np.maximum(sizes - 1, 1)
        return (
            np.where(sizes[..., 0] > 1, own.means, mixture.means if mixture else np.nan),
            np.where(sizes > 1, covariances, mixture.covariances if mixture else np.nan),
        )


@dataclass(frozen=True)
class Trial:
    """One method's fits to a block of samples. Every array runs over the replicates first."""

    samples: Samples
    method: Method
    fits: Fits
    seconds: Floats
    relabel: bool
    errors: dict[int, str] = field(default_factory=dict)  # by position in the block
    explanations: dict[int, Explanation] = field(default_factory=dict)  # kept for users' measures only

    @property
    def clusters(self) -> int:
        return self.samples.scenario.population.clusters

    @cached_property
    def counts(self) -> Ints:
        """(R, true cluster, fitted cluster). The last column is the points left out."""
        width = max(self.clusters, self.fits.weights.shape[1], int(self.fits.labels.max()) + 1)
        return confusion(self.samples.labels, self.fits.labels, self.clusters, width)

    @cached_property
    def matching(self) -> Ints:
        """The fitted cluster that stands for each true one: (R, K)."""
        if not self.relabel:
            return np.tile(np.arange(self.clusters), (len(self.counts), 1))
        counts, fits = self.counts[:, :, :-1], self.fits
        true = (self.counts.sum(axis=2) / self.samples.scenario.n, *self.samples.own_moments)
        distances = np.zeros(counts.shape)
        distances[:, :, : fits.weights.shape[1]] = component_distances(
            true, (fits.weights, fits.means, fits.covariances)
        )
        return best_matching(counts, distances)

    @cached_property
    def parameters(self) -> tuple[Floats, Floats, Floats]:
        """Weights, means and covariances in the order of the true clusters.

        They are NaN if the fit has another number of components, and for a plugin's surplus cluster.
        """
        fits, room = self.fits, self.fits.weights.shape[1]
        other_number = np.isfinite(fits.weights).sum(axis=1) != self.clusters
        absent = (self.matching >= room) | other_number[:, None]
        places = np.arange(len(absent))[:, None], np.minimum(self.matching, room - 1)
        weights, means, covariances = fits.weights[places], fits.means[places], fits.covariances[places]
        weights[absent] = means[absent] = covariances[absent] = np.nan
        return weights, means, covariances


@dataclass(frozen=True)
class Measure:
    """A measure as the registry holds it. Its scores are saved, and their mean is its figure.

    `score` gives one value a replicate, (R,), or one for each of its `parts`, (parts, R). NaN means none.
    """

    score: Callable[[Trial], Floats | Ints]
    title: str
    better: str | None = "lower"  # or "higher", or None if neither is
    parts: Callable[[Scenario], list[str]] | None = None  # the endings of their names
    saved_as: str | None = None  # measures that give the same name share their scores
    averaged: Callable[[Floats], Floats] | None = None  # what is averaged, if not the scores themselves
    finish: Callable[[float, float], tuple[float, float]] | None = None  # of the mean and its standard error
    check: Callable[[Scenario], None] | None = None  # raises ValueError for a scenario past its limits
    is_share: bool = False  # what is averaged is 0 or 1
    counts_points: bool = False  # a score moves in steps of about 1 / n
    point_weight: float = 1.0  # then one more misclassified point moves it by about this over n
    bounds: tuple[float, float] = (-math.inf, math.inf)  # of its figure
    whole: bool = False
    needs_truth: bool = False
    timed: bool = False
    version: str | None = None  # a digest of its code; None for ours, whose source is at hand
