"""k-means improves on given or random means, or finds the optimum in one dimension."""

from dataclasses import replace
from functools import cache, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from mixsim.core.arrays import Floats, Ints
from mixsim.core.errors import suggest
from mixsim.core.values import Iterations, Misplaced, Restarts, plain
from mixsim.jit.compiled import kernel
from mixsim.kernels.points import Points, blank_points, standardise
from mixsim.kernels.twister import STATE_SIZE, reseed
from mixsim.methods.base import (
    NOT_CONVERGED,
    Fits,
    Fitted,
    Fitter,
    Method,
    Problem,
    blank_fits,
    cluster_choices,
)
from mixsim.methods.counting.choice import ChoosingFitter, CountingOptions, check_counts
from mixsim.methods.kmeans.exact import optimal_labels
from mixsim.methods.kmeans.restarts import KMeansSettings, best_of_starts, run_kmeans
from mixsim.methods.labels import describe_labels
from mixsim.methods.starts import Start, given_values, unused_restarts

_NAMED_STARTS = ("auto", "optimal", "kmeans++", "random")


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


class KMeansOptions(CountingOptions):
    """The options of k-means. The start "auto" is "optimal" for one variable, else "kmeans++"."""

    start: Annotated[Start | str, BeforeValidator(_parse_start)] = "auto"
    algorithm: Literal["lloyd", "hartigan"] = "lloyd"
    restarts: Restarts = 10
    max_iterations: Iterations = 10_000

    def finds_the_optimum(self, problem: Problem) -> bool:
        """Whether the exact optimum of one variable takes the place of any iteration."""
        return self.start in ("auto", "optimal") and problem.dimension == 1

    def unused(self, problem: Problem) -> dict[str, str]:
        """Return the options that cannot apply to this problem, each with the reason and the remedy."""
        reasons = super().unused(problem)
        if isinstance(self.start, Start):
            reasons |= unused_restarts(self.start)
        if self.finds_the_optimum(problem):
            reason = "with one variable k-means finds the exact optimum. To iterate, add start: kmeans++."
            reasons |= dict.fromkeys(["restarts", "algorithm", "max_iterations"], reason)
        return reasons


@kernel
def _fit_iteratively(
    data: Floats,
    seeds: Ints,
    labels: Ints,
    iterations: Ints,
    flags: Ints,
    points: Points,
    given_means: Floats,
    settings: KMeansSettings,
) -> None:
    """Fit each sample of `data` (R, p, n), from `given_means` (K, p) or, if that is empty, at random."""
    centres = np.empty(given_means.shape)
    rng = np.empty(STATE_SIZE, np.int64)
    for r in range(len(data)):
        standardise(data[r], False, points)
        if given_means.size > 0:
            for k in range(settings.clusters):
                for a in range(given_means.shape[1]):
                    centres[k, a] = (given_means[k, a] - points.centre[a]) / points.scale[a]
            _, iterations[r], converged = run_kmeans(points, centres, settings, labels[r])
        else:
            seed = int(seeds[r])
            if settings.from_random_rows:  # or the rows for K clusters would begin with those for K - 1
                seed += settings.clusters
            reseed(rng, seed)
            iterations[r], converged = best_of_starts(points, settings, rng, labels[r])
        if converged:
            flags[r] = 0
        else:
            flags[r] = NOT_CONVERGED


def _fit_optimal(clusters: int, data: Floats, seeds: Ints) -> Fitted:
    """Find the exact optimum of samples that have one variable."""
    fits = blank_fits(data, clusters)
    values = data.reshape(len(data), data.shape[2])
    optimal_labels(values, np.sort(values, axis=1), clusters, fits.labels)
    describe_labels(data, fits)
    return Fitted(fits)


def _fixed_clusters_fitter(options: KMeansOptions, problem: Problem) -> Fitter:
    """Return a fitter for the problem's own number of clusters."""
    if options.start == "optimal" and problem.dimension > 1:
        raise Misplaced(("start",), "the exact optimum exists in one dimension only. Use start: kmeans++.")
    if options.finds_the_optimum(problem):
        return partial(_fit_optimal, problem.clusters)
    start = options.start
    if isinstance(start, str):
        start = Start()  # this gives no means, so they are drawn
    given_means = given_values(start, "means", (problem.clusters, problem.dimension), problem)
    settings = KMeansSettings(
        problem.clusters,
        options.restarts,
        options.max_iterations,
        problem.cores,
        from_random_rows=options.start == "random",
        by_hartigan=options.algorithm == "hartigan",
    )
    points = blank_points(problem.dimension, problem.n)

    def fit(data: Floats, seeds: Ints) -> Fitted:
        fits = blank_fits(data, problem.clusters)
        _fit_iteratively(data, seeds, fits.labels, fits.iterations, fits.flags, points, given_means, settings)
        describe_labels(data, fits)
        return Fitted(fits)

    return fit


def build(options: KMeansOptions, problem: Problem) -> Fitter:
    """Return the k-means fitter. Given several numbers of clusters, it chooses by the option `criterion`."""
    counts = cluster_choices(options, problem)
    check_counts(counts, problem)

    @cache
    def fitter_for(clusters: int) -> Fitter:
        return _fixed_clusters_fitter(options, replace(problem, clusters=clusters))

    def partitions(data: Floats, seeds: Ints, counts: list[int]) -> list[Fits]:
        return [fitter_for(clusters)(data, seeds).fits for clusters in counts]

    fitters = [fitter_for(clusters) for clusters in counts]  # a start that cannot serve is refused now
    if len(fitters) == 1:
        return fitters[0]
    return ChoosingFitter(partitions, counts, options, problem)


KMEANS = Method(KMeansOptions, build, flags=("empty_cluster",), rule="distance", title="k-means")
