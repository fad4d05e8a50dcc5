"""`like: mclust` beside Mclust, in its choices and its speed; and our own search on small data."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

import mixsim
from benchmarks.accuracy import CASES, draw
from benchmarks.measure import NO_R, Row, at_least, best_time, has_mclust, run_r, share_with_error
from mixsim.core.arrays import Floats
from mixsim.methods.base import Problem
from mixsim.methods.em.like import with_defaults_of_fit
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import fit_once

SAMPLES_PER_CASE = 3
MOST_CLUSTERS = 9


def _mclust(points: Floats, repeats: int) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "points.csv"), points, delimiter=",")
        return run_r("search_mclust.R", Path(folder, "points.csv"), MOST_CLUSTERS, "all", repeats)


def _one_fit_seconds(points: Floats, given: dict[str, Any]) -> float:
    options = EmOptions.model_validate(with_defaults_of_fit(given | {"clusters": "1-9"})).adapted_to(points)
    with threadpool_limits(1):
        return best_time(partial(fit_once, EM, options, points, 1, 0), 3)


def _study_seconds(points: Floats) -> float:
    """The time of one replicate, in a block of four."""
    n, p = points.shape
    data = np.ascontiguousarray([points.T] * 4)
    fitter = EM.build(EmOptions.model_validate({"like": "mclust"}), Problem(3, p, n))
    return best_time(partial(fitter, data, np.zeros(4, np.uint32)), 1) / 4


def speed() -> Iterator[Row]:
    for n, p in [(100, 2), (100, 5), (100, 10), (500, 3), (1000, 6), (2500, 2), (2500, 10)]:
        rng = np.random.default_rng([n, p])
        points = rng.standard_normal((n, p)) + 3 * np.eye(3, p)[rng.integers(3, size=n)]
        theirs = _mclust(points, repeats=3 if n == 100 else 1)["seconds"]
        times = {"in a study": _study_seconds(points), "in fit": _one_fit_seconds(points, {"like": "mclust"})}
        for where, ours in times.items():
            what = f"like: mclust {where}, n = {n:,}, p = {p}: speed over Mclust"
            yield at_least(what, f"{ours * 1e3:.0f} against {theirs * 1e3:.0f} ms", theirs / ours, 10)


def _disagreement(case_number: int, sample: int) -> str:
    """Both choices, if they differ. mclust renames the families of one cluster, so there only K counts."""
    points, _ = draw(np.random.default_rng([case_number, sample]), *CASES[case_number])
    family, clusters = _mclust(points, repeats=1)["model"].split()
    fit = mixsim.fit(points, like="mclust", clusters="1-9")
    if fit.clusters == int(clusters) and (fit.clusters == 1 or fit.covariance == family):
        return ""
    return f"{fit.covariance} {fit.clusters} for {family} {clusters}"


def agreement() -> Iterator[Row]:
    numbers = [number for number, (_, n, p, *_) in enumerate(CASES) if n * p <= 1500]  # R is slow on the rest
    samples = [(number, sample) for number in numbers for sample in range(SAMPLES_PER_CASE)]
    outcomes = joblib.Parallel(-1, "threading")(joblib.delayed(_disagreement)(*sample) for sample in samples)
    alike = outcomes.count("")
    what = f"like: mclust chooses Mclust's family and K, in {len(samples)} samples of {len(numbers)} kinds"
    yield Row(what, share_with_error(alike, len(samples)), "≥ 95%", alike >= 0.95 * len(samples))
    yield Row("Where it does not", "; ".join(filter(None, outcomes)))


def small_data() -> Iterator[Row]:
    for name, columns in run_r("small_data.R").items():
        points = np.transpose(columns).astype(float)
        ours = _one_fit_seconds(points, {"covariance": "all"})
        theirs = _mclust(points, repeats=1)["seconds"]
        limit = max(1, 2 * theirs)
        what = f"The default search of 126 models on {name} ({len(points)} by {points.shape[1]})"
        yield Row(what, f"{ours:.2f} s, against Mclust's {theirs:.2f}", f"≤ {limit:.1f} s", ours <= limit)


def rows() -> Iterator[Row]:
    if not has_mclust():
        yield Row("like: mclust", NO_R)
        return
    yield from speed()
    yield from small_data()
    yield from agreement()
