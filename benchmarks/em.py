"""EM beside mclust and scikit-learn: the same data, start and number of iterations, on one core."""

import math
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from benchmarks.measure import NO_R, Row, at_least, best_time, has_mclust, run_r
from mixsim.core.arrays import Floats
from mixsim.methods.base import Problem
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions

ITERATIONS = 100
# (dimension, n, the least ratio to mclust, the least to scikit-learn)
CASES = [(1, 50, 25, None), (1, 500, 50, 250), (1, 50_000, 50, 250), (3, 1000, 60, 50), (3, 10_000, 60, 50)]


def _ours(points: Floats) -> tuple[float, float]:
    """Seconds a fit, within a batch as a study runs it, and the log-likelihood."""
    n, p = points.shape
    start = {"means": [[-1] * p, [1] * p], "covariances": [np.eye(p).tolist()] * 2, "weights": [0.5, 0.5]}
    options = EmOptions.model_validate({"start": start, "tolerance": 0, "max_iterations": ITERATIONS})
    count = math.ceil(50_000 / n)
    fitter = EM.build(options, Problem(2, p, n))
    data, seeds = np.ascontiguousarray(np.tile(points.T, (count, 1, 1))), np.zeros(count, np.uint32)
    seconds = best_time(lambda: fitter(data, seeds), 100) / count
    fits = fitter(data, seeds).fits
    assert (fits.iterations == ITERATIONS).all()
    return seconds, fits.log_likelihood[0]


def _scikit_learn(points: Floats) -> tuple[float, float]:
    p = points.shape[1]
    start = {
        "weights_init": [0.5, 0.5],
        "means_init": [[-1] * p, [1] * p],
        "precisions_init": [np.eye(p)] * 2,
    }
    model = GaussianMixture(2, tol=0, reg_covar=0, max_iter=ITERATIONS, init_params="random", **start)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        seconds = best_time(lambda: model.fit(points), 3)
    assert model.n_iter_ == ITERATIONS
    return seconds, model.score(points) * len(points)


def _mclust(points: Floats) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "points.csv"), points, delimiter=",")
        result = run_r("em_mclust.R", Path(folder, "points.csv"), ITERATIONS)
    return result["seconds"] * ITERATIONS / result["iterations"], result["log_likelihood"]


def rows() -> Iterator[Row]:
    for p, n, mclust_target, sklearn_target in CASES:
        rng = np.random.default_rng(n)
        # Close clusters, so that no program has converged before its last iteration.
        points = rng.standard_normal((n, p)) + rng.choice([-0.7, 0.7], (n, 1)) / math.sqrt(p)
        for name, peer, target in (
            ("mclust", _mclust, mclust_target),
            ("scikit-learn", _scikit_learn, sklearn_target),
        ):
            what = f"EM, {p}-D, N = {n:,}: speed over {name}"
            if name == "mclust" and not has_mclust():
                yield Row(what, NO_R)
                continue
            # The two take turns, so that a busy spell of the machine does not fall on one alone.
            rounds = [(_ours(points), peer(points)) for _ in range(3)]
            (ours, likelihood), (theirs, their_likelihood) = map(min, zip(*rounds, strict=True))
            assert math.isclose(likelihood, their_likelihood, rel_tol=1e-7), f"{name} did other work"
            unit = 1e9 / n / ITERATIONS
            row = at_least(
                what, f"{ours * unit:.2f} against {theirs * unit:.0f} ns", theirs / ours, target or 0
            )
            yield row if target else Row(row.what, row.measured)
