"""A measure takes a trial, which is one method's fits to a block of samples, and scores each fit.

Here R is the number of replicates, K the number of true clusters and p the number of variables.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.measures.matching import best_matching, component_distances, confusion
from mixsim.methods.base import ERROR, Explanation, Fits, Method, blank_fits
from mixsim.methods.labels import describe_labels
from mixsim.scenarios.base import Scenario

NOT_NEGATIVE = (0.0, math.inf)


class Components(NamedTuple):
    """These are the parameters of the components in each replicate."""

    weights: Floats  # (R, K)
    means: Floats  # (R, K, p)
    covariances: Floats  # (R, K, p, p)


class ClusterMoments(NamedTuple):
    """These are the sample moments of the true clusters in each replicate."""

    means: Floats  # (R, K, p)
    covariances: Floats  # (R, K, p, p)
    sizes: Floats  # (R, K)


class Samples:
    """This draws the replicates first..stop-1 of a scenario, which all the methods share."""

    def __init__(self, scenario: Scenario, first: int, stop: int) -> None:
        self.scenario = scenario
        self.first = first
        self.stop = stop
        self.data, self.labels = scenario.sample(first, stop)  # (R, p, n) and (R, n)

    @cached_property
    def unseen(self) -> tuple[Floats, Ints]:
        """Return the data and labels of a second sample for each replicate, which no method has seen."""
        return self.scenario.second_sample(self.first, self.stop)

    @cached_property
    def own_moments(self) -> ClusterMoments:
        """Return each true cluster's sample mean and covariance (divided by its size - 1).

        A cluster with fewer than two points gets the population's values, or NaN if those are unknown.
        """
        replicates, p, n = self.data.shape
        clusters = blank_fits(replicates, 0, self.scenario.population.clusters, p)._replace(
            labels=self.labels
        )
        describe_labels(self.data, clusters, 0, replicates)
        sizes = np.rint(clusters.weights * n)[:, :, None, None]
        covariances = clusters.covariances * sizes / np.maximum(sizes - 1, 1)
        fallback_means: Floats | float = np.nan
        fallback_covariances: Floats | float = np.nan
        mixture = self.scenario.mixture
        if mixture is not None:
            fallback_means = mixture.means
            fallback_covariances = mixture.covariances
        return ClusterMoments(
            means=np.where(sizes[..., 0] > 1, clusters.means, fallback_means),
            covariances=np.where(sizes > 1, covariances, fallback_covariances),
            sizes=sizes[:, :, 0, 0],
        )


@dataclass(frozen=True)
class Trial:
    """A trial is one method's fits to a block of samples. Every array's first axis is the replicate."""

    samples: Samples
    method: Method
    fits: Fits
    seconds: Floats
    relabel: bool  # if False, fitted cluster k stands for true cluster k
    errors: dict[int, str] = field(default_factory=dict)  # by position in the block
    explanations: dict[int, Explanation] = field(default_factory=dict)  # only if a measure reads them

    @property
    def clusters(self) -> int:
        """Return the number of true clusters."""
        return self.samples.scenario.population.clusters

    @property
    def succeeded(self) -> Bools:
        """Return whether each fit ended without an error: (R,)."""
        return (self.fits.flags & ERROR) == 0

    @cached_property
    def counts(self) -> Ints:
        """Return the tables (R, true cluster, fitted cluster). The last column counts unassigned points."""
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
    """This is a measure as the registry holds it. Its scores are saved, and their mean is its estimate.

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
