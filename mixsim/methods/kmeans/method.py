"""k-means runs Lloyd's iteration from given means or k-means++, or finds the optimum in one dimension."""

from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mixsim.core.arrays import Floats, Ints
from mixsim.core.errors import suggest
from mixsim.core.values import Clusters, Iterations, Misplaced, Restarts, Settings, plain
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import Points, blank_points, standardise
from mixsim.kernels.silhouette import check_size, mean_silhouettes
from mixsim.kernels.twister import STATE_SIZE, reseed
from mixsim.methods.base import (
    NOT_CONVERGED,
    Fits,
    Fitter,
    Method,
    Problem,
    blank_fits,
    cluster_choices,
    widened,
)
from mixsim.methods.kmeans.exact import optimal_labels
from mixsim.methods.kmeans.lloyd import best_of_starts, lloyd
from mixsim.methods.labels import describe_labels
from mixsim.methods.starts import Start, given_values

_NAMED_STARTS = ("auto", "optimal", "kmeans++")


def _parse_start(value: Any) -> Start | str:
    """Check the option `start`, and return a start's name or a Start that holds only means."""
    if isinstance(value, str) and value in _NAMED_STARTS:
        return value
    if isinstance(value, str) and value != "true":
        raise ValueError(f"unknown start '{value}'. {suggest(value, [*_NAMED_STARTS, 'true'])}")
    if not isinstance(value, dict | Start):
        value = {"means": value}
    start = Start.model_validate(value)
    if list(plain(start, defaults=False)) != ["means"]:
        raise ValueError("k-means starts from means alone. Write start: {means: [...]}.")
    return start


class KMeansOptions(Settings):
    """These are the options of k-means. The start "auto" is "optimal" for one variable, else "kmeans++"."""

    start: Annotated[Start | str, BeforeValidator(_parse_start)] = "auto"
    clusters: Clusters | None = None
    restarts: Restarts = 10
    max_iterations: Iterations = 10_000


class _LloydSettings(NamedTuple):
    """These are the options in a form that a kernel can read."""

    clusters: int
    restarts: int
    max_iterations: int
    cores: int


@kernel
def _fit_lloyd(
    data: Floats,
    seeds: Ints,
    labels: Ints,
    iterations: Ints,
    flags: Ints,
    points: Points,
    given_means: Floats,
    settings: _LloydSettings,
) -> None:
    """Fit each sample of `data` (R, p, n), from `given_means` (K, p) or, if that is empty, from k-means++."""
    clusters, restarts, max_iterations, cores = settings
    centres = np.empty(given_means.shape)
    rng = np.empty(STATE_SIZE, np.int64)
    for r in range(len(data)):
        standardise(data[r], False, points)
        if given_means.size > 0:
            for k in range(clusters):
                for a in range(given_means.shape[1]):
                    centres[k, a] = (given_means[k, a] - points.centre[a]) / points.scale[a]
            _, iterations[r], converged = lloyd(points, centres, max_iterations, cores, labels[r])
        else:
            reseed(rng, int(seeds[r]))
            iterations[r], converged = best_of_starts(
                points, clusters, restarts, max_iterations, cores, rng, labels[r]
            )
        if converged:
            flags[r] = 0
        else:
            flags[r] = NOT_CONVERGED


def _fit_optimal(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
    """Find the exact optimum of the samples first..stop-1, which have one variable."""
    values = data[first:stop].reshape(stop - first, data.shape[2])
    clusters = fits.weights.shape[1]
    optimal_labels(values, np.sort(values, axis=1), clusters, fits.labels[first:stop])
    describe_labels(data, fits, first, stop)


def _fixed_clusters_fitter(options: KMeansOptions, problem: Problem) -> Fitter:
    """Return a fitter for the problem's own number of clusters."""
    if options.start == "optimal" and problem.dimension > 1:
        raise Misplaced(("start",), "the exact optimum exists in one dimension only. Use start: kmeans++.")
    if options.start in ("auto", "optimal") and problem.dimension == 1:
        return _fit_optimal
    start = options.start
    if isinstance(start, str):
        start = Start()  # this gives no means, so k-means++ chooses them
    given_means = given_values(start, "means", (problem.clusters, problem.dimension), problem)
    settings = _LloydSettings(problem.clusters, options.restarts, options.max_iterations, problem.cores)
    points = blank_points(problem.dimension, problem.n)

    def fit(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        """Fit the samples first..stop-1 by Lloyd's iteration."""
        block = slice(first, stop)
        _fit_lloyd(
            data[block],
            seeds[block],
            fits.labels[block],
            fits.iterations[block],
            fits.flags[block],
            points,
            given_means,
            settings,
        )
        describe_labels(data, fits, first, stop)

    return fit


def _silhouette_fitter(fitters: dict[int, Fitter], problem: Problem) -> Fitter:
    """Return a fitter that tries each number of clusters, and keeps the largest mean silhouette."""
    if 1 in fitters:
        raise Misplaced(
            ("clusters",), "k-means chooses by the silhouette, which needs two clusters. Start at 2."
        )
    try:
        check_size(problem.n, problem.dimension, "Give one number of clusters, or let em choose it.")
    except ValueError as error:
        raise Misplaced(("clusters",), f"k-means chooses by the silhouette, but {error}") from None

    def fit(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        count = stop - first
        highest = np.full(count, np.nan)
        for clusters, fitter in fitters.items():
            candidate = blank_fits(count, problem.n, clusters, problem.dimension)
            fitter(data[first:stop], seeds[first:stop], candidate, 0, count)
            silhouettes = mean_silhouettes(data[first:stop], candidate.labels)
            wins = np.flatnonzero((silhouettes > highest) | (clusters == min(fitters)))
            highest[wins] = silhouettes[wins]
            for part, whole in zip(widened(candidate, fits.weights.shape[1]), fits, strict=True):
                whole[first + wins] = part[wins]

    return fit


def build(options: KMeansOptions, problem: Problem) -> Fitter:
    """Return the k-means fitter. Given several numbers of clusters, it chooses by the silhouette."""
    counts = cluster_choices(options, problem)
    if max(counts) > problem.n:
        raise Misplaced(
            ("clusters",), f"there are only {problem.n} points. Ask for no more clusters than that."
        )
    fitters = {count: _fixed_clusters_fitter(options, replace(problem, clusters=count)) for count in counts}
    if len(counts) == 1:
        return fitters[counts[0]]
    return _silhouette_fitter(fitters, problem)


KMEANS = Method(KMeansOptions, build, flags=("empty_cluster",), rule="distance", title="k-means")
