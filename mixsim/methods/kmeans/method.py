"""k-means: Lloyd from given means or from k-means++, or the exact optimum in one dimension."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from mixsim.core.arrays import Floats, Ints
from mixsim.core.errors import suggest
from mixsim.core.values import Iterations, Misplaced, Restarts, Settings, plain
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import standardise
from mixsim.methods.base import NOT_CONVERGED, Fits, Fitter, Method, Problem
from mixsim.methods.kmeans.exact import optimal_labels
from mixsim.methods.kmeans.lloyd import lloyd, seed_centres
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
    restarts: Restarts = 10
    max_iterations: Iterations = 10_000


@kernel
def _fit_lloyd(
    data: Floats, seeds: Ints, fits: Fits, first: int, stop: int, given: Floats, restarts: int, limit: int
) -> None:
    _, p, n = data.shape
    z, centre, scale = np.empty((p, n)), np.empty(p), np.empty(p)
    centres, labels = np.empty(fits.means.shape[1:]), np.empty(n, np.int16)
    for r in range(first, stop):
        standardise(data[r], False, z, centre, scale)
        if given.size == 0:
            np.random.seed(seeds[r])
        least = np.inf
        for _ in range(1 if given.size else restarts):
            for k in range(given.shape[0]):
                for a in range(p):
                    centres[k, a] = (given[k, a] - centre[a]) / scale[a]
            if given.size == 0:
                seed_centres(z, centres)
            spread, iterations, converged = lloyd(z, centres, limit, labels)
            if spread < least * (1 - 1e-12):  # rounding must not choose between equal optima
                least = spread
                fits.iterations[r] = iterations
                fits.flags[r] = 0 if converged else NOT_CONVERGED
                for i in range(n):
                    fits.labels[r, i] = labels[i]
    describe_labels(data, fits, first, stop)


def _fit_optimal(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
    values = data[first:stop].reshape(stop - first, data.shape[2])
    optimal_labels(values, np.sort(values, axis=1), fits.weights.shape[1], fits.labels[first:stop])
    describe_labels(data, fits, first, stop)


def build(options: KMeansOptions, problem: Problem) -> Fitter:
    if options.start == "optimal" and problem.dimension > 1:
        raise Misplaced(("start",), "the exact optimum exists in one dimension only. Use start: kmeans++.")
    if options.start in ("auto", "optimal") and problem.dimension == 1:
        return _fit_optimal
    start = Start() if isinstance(options.start, str) else options.start
    given = given_values(start, "means", (problem.clusters, problem.dimension), problem)
    rules = (given, options.restarts, options.max_iterations)
    return lambda data, seeds, fits, first, stop: _fit_lloyd(data, seeds, fits, first, stop, *rules)


KMEANS = Method(KMeansOptions, build, flags=("empty_cluster",))
