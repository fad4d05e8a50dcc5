"""EM beside oneDAL and k-means beside scikit-learn, for any K and p: the same data, start and iterations."""

import math
import warnings
from collections.abc import Callable, Iterator
from importlib.util import find_spec

import numpy as np
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from benchmarks.measure import Row, at_least, best_time
from mixsim.core.arrays import Floats
from mixsim.core.values import Settings
from mixsim.methods.base import Fits, Method, Problem
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.kmeans.method import KMEANS, KMeansOptions

# (K, p, n, the least ratio to daal4py)
CASES = [
    (3, 1, 5000, 4),
    (3, 2, 5000, 4),
    (4, 5, 5000, 4),
    (5, 10, 5000, 3),
    (10, 20, 5000, 2.5),
    (5, 50, 5000, 2),
    (3, 2, 200, 4),
    (4, 5, 1_000_000, 4),
]
Run = Callable[[], float]  # one whole fit, which returns its objective


def _sample(clusters: int, p: int, n: int) -> tuple[Floats, Floats]:
    """Points, and starting means. The clusters overlap, so that no program converges early."""
    rng = np.random.default_rng([clusters, p])
    means = 1.2 * rng.standard_normal((clusters, p)) / math.sqrt(p)
    points = means[rng.integers(clusters, size=n)] + rng.standard_normal((n, p))
    return points, means + 0.3 * rng.standard_normal(means.shape)


def _ours(
    method: Method, options: Settings, points: Floats, clusters: int, cores: int = 1
) -> Callable[[], Fits]:
    n, p = points.shape
    fitter = method.build(options, Problem(clusters, p, n, cores=cores))
    data, seeds = np.ascontiguousarray(points.T[None]), np.zeros(1, np.uint32)
    return lambda: fitter(data, seeds).fits


def _our_em(points: Floats, means: Floats, iterations: int, **more: object) -> Run:
    start = {"means": means.tolist(), "covariances": [np.eye(means.shape[1]).tolist()] * len(means)}
    cores = more.pop("cores", 1)
    options = EmOptions.model_validate({"start": start, "tolerance": 0, "max_iterations": iterations} | more)
    fit = _ours(EM, options, points, len(means), cores)
    return lambda: fit().log_likelihood[0]


def _daal_em(points: Floats, means: Floats, iterations: int) -> Run:
    import daal4py

    daal4py.daalinit(1)
    clusters, p = means.shape

    def run() -> float:
        em = daal4py.em_gmm(
            clusters, maxIterations=iterations, accuracyThreshold=0.0, regularizationFactor=0.0
        )
        result = em.compute(
            points, np.full((1, clusters), 1 / clusters), means.copy(), [np.eye(p) for _ in means]
        )
        assert result.nIterations.item() == iterations
        return result.goalFunction.item()

    return run


def _race(
    what: str, ours: Callable[[], object], theirs: Callable[[], object], work: int, target: float
) -> Row:
    """The two take turns, so that a busy spell of the machine does not fall on one alone."""
    repeats = int(np.clip(2e6 / work, 1, 10))
    with threadpool_limits(1):
        mine, other = np.min(
            [(best_time(ours, repeats), best_time(theirs, repeats)) for _ in range(3)], axis=0
        )
    return at_least(
        what, f"{mine * 1e9 / work:.3g} against {other * 1e9 / work:.3g} ns", other / mine, target
    )


def _em_row(clusters: int, p: int, n: int, target: float) -> Row:
    what, iterations = f"EM, K = {clusters}, p = {p}, n = {n:,}: speed over daal4py", 50 if n < 10**6 else 30
    if find_spec("daal4py") is None:
        return Row(what, "not measured: daal4py is absent (x86-64 only)")
    points, means = _sample(clusters, p, n)
    theirs = _daal_em(points, means, iterations)
    # Its objective is that of its last E-step, which comes before its last M-step.
    assert math.isclose(_our_em(points, means, iterations - 1)(), theirs(), rel_tol=1e-8), (
        "daal4py did other work"
    )
    return _race(what, _our_em(points, means, iterations), theirs, n * iterations, target)


def _kmeans_row(clusters: int, p: int, n: int) -> Row:
    points, means = _sample(clusters, p, n)
    ours = _ours(
        KMEANS,
        KMeansOptions.model_validate({"start": means.tolist(), "max_iterations": 50}),
        points,
        clusters,
    )
    peer = KMeans(clusters, init=means, n_init=1, max_iter=50, tol=0, algorithm="lloyd")
    with warnings.catch_warnings(action="ignore"):
        assert peer.fit(points).n_iter_ == ours().iterations[0], "scikit-learn did other work"
        assert np.allclose(peer.cluster_centers_, ours().means[0], atol=1e-9), "scikit-learn did other work"
        what = f"k-means, K = {clusters}, p = {p}, n = {n:,}: speed over scikit-learn"
        return _race(what, ours, lambda: peer.fit(points), n * peer.n_iter_, 2)


def rows() -> Iterator[Row]:
    yield from (_em_row(*case) for case in CASES)
    yield from (_kmeans_row(*case[:3]) for case in CASES)
    points, means = _sample(4, 5, 1_000_000)
    one, two = (_our_em(points, means, 20, cores=cores) for cores in (1, 2))
    assert one() == two()
    yield _race("One EM fit of 1,000,000 points: two cores over one", two, one, 20 * len(points), 1.5)
