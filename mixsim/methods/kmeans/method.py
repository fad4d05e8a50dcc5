"""k-means: Lloyd from given means or from k-means++, or the exact optimum in one dimension."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from mixsim.core.arrays import Floats, Ints
from mixsim.core.errors import suggest
from mixsim.core.values import Clusters, Iterations, Misplaced, Restarts, Settings, plain
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import Points, blank_points, standardise
from mixsim.kernels.silhouette import check_size, mean_silhouette
from mixsim.kernels.twister import STATE_SIZE, reseed
from mixsim.methods.base import (
    NOT_CONVERGED,
    Fits,
    Fitter,
    Method,
    Problem,
    blank_fits,
    cluster_choices,
    store,
)
from mixsim.methods.kmeans.exact import optimal_labels
from mixsim.methods.kmeans.lloyd import best_of_starts, lloyd
from mixsim.methods.labels import describe_labels
from mixsim.methods.starts import Start, given_values

_NAMED_STARTS = ("auto", "optimal", "kmeans++")


def _start(value: Any) -> Start | str:
    if isinstance(value, str) and value in _NAMED_STARTS:
        return value
    if isinstance(value, str) and value != "true":
        raise ValueError(f"unknown start '{value}'. {suggest(value, [*_NAMED_STARTS, 'true'])}")
    start = Start.model_validate(value if isinstance(value, dict | Start) else {"means": value})
    if list(plain(start, defaults=False)) != ["means"]:
        raise ValueError("k-means starts from means alone. Write start: {means: [...]}.")
    return start


class KMeansOptions(Settings):
    start: Annotated[Start | str, BeforeValidator(_start)] = "auto"
    clusters: Clusters | None = None
    restarts: Restarts = 10
    max_iterations: Iterations = 10_000


@kernel
def _fit_lloyd(
    data: Floats,
    seeds: Ints,
    labels: Ints,
    iterations: Ints,
    flags: Ints,
    points: Points,
    given: Floats,
    rules: tuple[int, int, int, int],
) -> None:
    clusters, restarts, limit, cores = rules
    centres = np.empty(given.shape)
    rng = np.empty(STATE_SIZE, np.int64)
    for r in range(len(data)):
        standardise(data[r], False, points)
        if given.size:
            for k in range(clusters):
                for a in range(given.shape[1]):
                    centres[k, a] = (given[k, a] - points.centre[a]) / points.scale[a]
            _, iterations[r], converged = lloyd(points, centres, limit, cores, labels[r])
        else:
            reseed(rng, int(seeds[r]))
            iterations[r], converged = best_of_starts(
                points, clusters, restarts, limit, cores, rng, labels[r]
            )
        flags[r] = 0 if converged else NOT_CONVERGED


def _fit_optimal(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
    values = data[first:stop].reshape(stop - first, data.shape[2])
    optimal_labels(values, np.sort(values, axis=1), fits.weights.shape[1], fits.labels[first:stop])
    describe_labels(data, fits, first, stop)


def _with_clusters(options: KMeansOptions, problem: Problem) -> Fitter:
    if options.start == "optimal" and problem.dimension > 1:
        raise Misplaced(("start",), "the exact optimum exists in one dimension only. Use start: kmeans++.")
    if options.start in ("auto", "optimal") and problem.dimension == 1:
        return _fit_optimal
    start = Start() if isinstance(options.start, str) else options.start
    given = given_values(start, "means", (problem.clusters, problem.dimension), problem)
    rules = (problem.clusters, options.restarts, options.max_iterations, problem.cores)
    points = blank_points(problem.dimension, problem.n)

    def fit(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        block = slice(first, stop)
        _fit_lloyd(
            data[block],
            seeds[block],
            fits.labels[block],
            fits.iterations[block],
            fits.flags[block],
            points,
            given,
            rules,
        )
        describe_labels(data, fits, first, stop)

    return fit


def build(options: KMeansOptions, problem: Problem) -> Fitter:
    """Among several numbers of clusters, the largest mean silhouette chooses."""
    counts = cluster_choices(options, problem)
    if max(counts) > problem.n:
        raise Misplaced(
            ("clusters",), f"there are only {problem.n} points. Ask for no more clusters than that."
        )
    fitters = {count: _with_clusters(options, replace(problem, clusters=count)) for count in counts}
    if len(counts) == 1:
        return fitters[counts[0]]
    if 1 in counts:
        raise Misplaced(
            ("clusters",), "k-means chooses by the silhouette, which needs two clusters. Start at 2."
        )
    try:
        check_size(problem.n, problem.dimension, "Give one number of clusters, or let em choose it.")
    except ValueError as error:
        raise Misplaced(("clusters",), f"k-means chooses by the silhouette, but {error}") from None

    def fit(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        for r in range(first, stop):
            tried = [blank_fits(1, problem.n, count, problem.dimension) for count in counts]
            for fitter, one in zip(fitters.values(), tried, strict=True):
                fitter(data[r : r + 1], seeds[r : r + 1], one, 0, 1)
            store(max(tried, key=lambda one: mean_silhouette(data[r], one.labels[0])), fits, r)

    return fit


KMEANS = Method(KMeansOptions, build, flags=("empty_cluster",), rule="distance", title="k-means")
