"""A measure takes a trial, which is one method's fits to a block of samples, and scores each fit.

Here R is the number of replicates, K the number of true clusters and p the number of variables.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.core.faults import Fault
from mixsim.core.streams import uniforms
from mixsim.measures.matching import best_matching, component_distances, confusion
from mixsim.methods.base import ERROR, Explanation, Fits, Method, blank_fits
from mixsim.methods.labels import describe_labels
from mixsim.model.bayes_error import bayes_error_estimate
from mixsim.model.mixture import Mixture
from mixsim.scenarios.base import Scenario
from mixsim.scenarios.impurities import BACKGROUND

NOT_NEGATIVE = (0.0, math.inf)
_POINTS_FOR_BAYES_ERROR = 500  # from each component of a replicate's own mixture


class Components(NamedTuple):
    """The parameters of the components in each replicate."""

    weights: Floats  # (R, K)
    means: Floats  # (R, K, p)
    covariances: Floats  # (R, K, p, p)


class ClusterMoments(NamedTuple):
    """The sample moments of the true clusters in each replicate."""

    means: Floats  # (R, K, p)
    covariances: Floats  # (R, K, p, p)
    sizes: Floats  # (R, K)


class Samples:
    """Draws the replicates first..stop-1 of a scenario, which all the methods share."""

    def __init__(self, scenario: Scenario, first: int, stop: int) -> None:
        self.scenario = scenario
        self.first = first
        self.stop = stop
        self._draw = scenario.draw(first, stop)
        self.data = self._draw.data  # (R, p, n), with NaN in a missing cell
        self.complete = self._draw.complete  # the same before any cell was deleted
        self.labels = self._draw.labels  # (R, n), with BACKGROUND for a point of no cluster
        self.mixtures: list[Mixture] = []  # each replicate's true parameters, if the data have any
        if scenario.has_truth:
            self.mixtures = self._draw.mixtures

    @cached_property
    def truth(self) -> Components | None:
        """Return the true parameters, if the data have any. One row serves all replicates that share them."""
        if not self.mixtures:
            return None
        mixtures = self.mixtures[:1]
        if self.scenario.population.is_random:
            mixtures = self.mixtures
        return Components(
            weights=np.array([mixture.weights for mixture in mixtures]),
            means=np.array([mixture.means for mixture in mixtures]),
            covariances=np.array([mixture.covariances for mixture in mixtures]),
        )

    @cached_property
    def bayes_errors(self) -> Floats:
        """Return an unbiased estimate of the Bayes error of the mixture that each replicate is drawn from."""
        errors = []
        for replicate, mixture in enumerate(self._draw.mixtures, self.first):
            count = (mixture.dimension + 1) * _POINTS_FOR_BAYES_ERROR
            numbers = uniforms([self.scenario.key, "Bayes error"], replicate, replicate + 1, count)
            errors.append(bayes_error_estimate(mixture, numbers.reshape(-1, _POINTS_FOR_BAYES_ERROR)))
        return np.array(errors)

    @cached_property
    def unseen(self) -> tuple[Floats, Ints]:
        """Return the data and labels of a second sample for each replicate, which no method has seen."""
        return self.scenario.second_sample(self.first, self.stop, self._draw)

    @cached_property
    def own_moments(self) -> ClusterMoments:
        """Return each true cluster's mean and covariance (divided by its size - 1) in the complete data.

        A cluster with fewer than two points gets the population's values, or NaN if those are unknown.
        """
        n = self.data.shape[2]
        clusters = blank_fits(self.data, self.scenario.population.clusters)._replace(labels=self.labels)
        describe_labels(self.complete, clusters)
        sizes = np.rint(clusters.weights * n)[:, :, None, None]
        covariances = clusters.covariances * sizes / np.maximum(sizes - 1, 1)
        fallback_means: Floats | float = np.nan
        fallback_covariances: Floats | float = np.nan
        if self.truth is not None:
            fallback_means = self.truth.means
            fallback_covariances = self.truth.covariances
        return ClusterMoments(
            means=np.where(sizes[..., 0] > 1, clusters.means, fallback_means),
            covariances=np.where(sizes > 1, covariances, fallback_covariances),
            sizes=sizes[:, :, 0, 0],
        )


@dataclass(frozen=True)
class Trial:
    """One method's fits to a block of samples. Every array's first axis is the replicate."""

    samples: Samples
    method: Method
    fits: Fits
    seconds: Floats
    relabel: bool  # if False, fitted cluster k stands for true cluster k
    errors: dict[int, Fault] = field(default_factory=dict)  # by position in the block
    explanations: Sequence[Explanation] = ()  # one for each replicate, if a measure reads them

    @property
    def clusters(self) -> int:
        """Return the number of true clusters."""
        return self.samples.scenario.population.clusters

    @property
    def succeeded(self) -> Bools:
        """Return whether each fit ended without an error: (R,)."""
        return (self.fits.flags & ERROR) == 0

    @cached_property
    def scored_labels(self) -> Ints:
        """Return the fitted labels (R, n), with -1 for every background point, since none is scored."""
        if not self.samples.scenario.background:
            return self.fits.labels
        return np.where(self.samples.labels == BACKGROUND, -1, self.fits.labels)

    @cached_property
    def counts(self) -> Ints:
        """Return the tables (R, true cluster, fitted cluster), which leave out background points.

        The last column counts the points that the method gave no label, such as dropped rows.
        """
        width = max(self.clusters, self.fits.weights.shape[1], int(self.fits.labels.max()) + 1)
        return confusion(self.samples.labels, self.fits.labels, self.clusters, width)

    @cached_property
    def matching(self) -> Ints:
        """Return the fitted cluster that stands for each true cluster: (R, K)."""
        if not self.relabel:
            return np.tile(np.arange(self.clusters), (len(self.counts), 1))
        true_weights = self.counts.sum(axis=2) / self.samples.scenario.n
        moments = self.samples.own_moments
        true = Components(true_weights, moments.means, moments.covariances)
        fitted = Components(self.fits.weights, self.fits.means, self.fits.covariances)
        assigned = self.counts[:, :, :-1]
        distances = np.zeros(assigned.shape)
        distances[:, :, : fitted.weights.shape[1]] = component_distances(true, fitted)
        return best_matching(assigned, distances)

    @cached_property
    def parameters(self) -> Components:
        """Return the fitted parameters in the order of the true clusters.

        They are NaN if the fit has another number of components, and for a plugin's surplus cluster.
        """
        fits = self.fits
        replicates, stored_components = fits.weights.shape
        has_wrong_number = np.isfinite(fits.weights).sum(axis=1) != self.clusters
        absent = (self.matching >= stored_components) | has_wrong_number[:, None]
        index = (np.arange(replicates)[:, None], np.minimum(self.matching, stored_components - 1))
        matched = Components(fits.weights[index], fits.means[index], fits.covariances[index])
        for values in matched:
            values[absent] = np.nan
        return matched


@dataclass(frozen=True)
class Measure:
    """A measure as the registry holds it. Its scores are saved, and their mean is its estimate.

    `score` returns a value for each replicate, (R,), or for each of the `parts` too, (parts, R).
    NaN means that the replicate has no value.
    """

    score: Callable[[Trial], Floats | Ints]
    title: str
    better: str | None = "lower"  # or "higher", or None if neither is
    parts: Callable[[Scenario], list[str]] | None = None  # gives the suffix of each part's name
    saved_as: str | None = None  # measures that give the same name share their scores
    averaged: Callable[[Floats], Floats] | None = None  # what is averaged, if not the scores themselves
    finish: Callable[[float, float], tuple[float, float]] | None = None  # transforms the mean and its mcse
    check: Callable[[Scenario], None] | None = None  # raises ValueError for a scenario past its limits
    is_signed: bool = False  # it is best at 0, and can err either way
    is_share: bool = False  # what is averaged is 0 or 1
    counts_points: bool = False  # a score moves in steps of about 1 / n
    point_weight: float = 1.0  # then one more misclassified point moves it by about this over n
    bounds: tuple[float, float] = (-math.inf, math.inf)  # of its estimate
    whole: bool = False  # the scores are whole numbers
    needs_truth: bool = False  # it is skipped where the true parameters are unknown
    timed: bool = False  # the fits must run one at a time, under a clock
    statistic: str = ""  # such as sd or q90, if that is its estimate in place of the mean
    tallied: bool = False  # the summary has a share of replicates for each whole score, in place of the mean
    needs_explanation: Callable[[Method], bool] | None = None  # says if it reads this method's explanations
    undefined_for: str = ""  # the sound fits to which it gives no value, in words
    version: str | None = None  # a digest of its code; None for ours, whose source is at hand
