"""The choice of K and of the covariance family, beside Mclust: its speed, its maxima and its clusters."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.datasets import load_iris, load_wine
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

import mixsim
from benchmarks.measure import NO_R, Row, at_least, at_most, best_time, has_mclust, run_r
from mixsim.core.arrays import Floats
from mixsim.methods.em.like import SAFEGUARDS
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import fit_once


def _mclust(points: Floats, most: int, models: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "points.csv"), points, delimiter=",")
        return run_r("search_mclust.R", Path(folder, "points.csv"), most, models, 2)


def _one_core(points: Floats, options: dict[str, Any]) -> float:
    with threadpool_limits(1):
        return best_time(
            partial(fit_once, EM, EmOptions.model_validate(SAFEGUARDS | options), points, 1, 0), 3
        )


def _speed(n: int, p: int, models: str) -> Row:
    rng = np.random.default_rng([n, p])
    points = rng.standard_normal((n, p)) + 3 * np.eye(3, p)[rng.integers(3, size=n)]
    theirs = _mclust(points, 7, models)
    # mclust stops at a gain under 1e-5 times the log-likelihood, which is about half of its BIC.
    tolerance = 1e-5 * min(theirs["bic"].values()) / 2 / n
    ours = _one_core(
        points,
        {
            "clusters": "1-7",
            "covariance": models,
            "restarts": 1,
            "stop": "likelihood",
            "tolerance": tolerance,
        },
    )
    what = f"K from 1 to 7, {models}, n = {n:,}, p = {p}, one start: speed over Mclust"
    return at_least(
        what, f"{ours * 1e3:.1f} against {theirs['seconds'] * 1e3:.0f} ms", theirs["seconds"] / ours, 20
    )


def _real_data() -> Iterator[Row]:
    sets = {
        name: (np.transpose(data["columns"]).astype(float), data["classes"])
        for name, data in run_r("data_mclust.R").items()
    }
    indices = []
    for name, (points, classes) in (sets | {"wine": load_wine(return_X_y=True)}).items():
        theirs, search = (
            _mclust(points, 9, "all"),
            partial(mixsim.fit, points, clusters="1-9", covariance="all"),
        )
        ours = {f"{m['covariance']} {m['clusters']}": m["bic"] for m in search(choose="likelihood").models}
        good = sum(ours[model] <= bic + 0.01 for model, bic in theirs["bic"].items())
        total = len(theirs["bic"])
        yield Row(
            f"{name}: models with a BIC as good as mclust's",
            f"{good} of {total}",
            "≥ 9 in 10",
            good >= 0.9 * total,
        )
        fit = search()
        indices.append([adjusted_rand_score(classes, labels) for labels in (fit.labels, theirs["labels"])])
        measured = "{:.2f} ({}) against {:.2f} ({})".format(
            indices[-1][0], f"{fit.covariance} {fit.clusters}", indices[-1][1], theirs["model"]
        )
        yield Row(f"{name}: ARI of our choice and of mclust's", measured)
    ours, theirs = np.mean(indices, axis=0)
    yield Row(
        "Mean ARI of the chosen models", f"{ours:.3f} against {theirs:.3f}", "≥ mclust", bool(ours >= theirs)
    )


def rows() -> Iterator[Row]:
    if not has_mclust():
        yield Row("The choice of a model", NO_R)
        return
    yield from (_speed(n, p, models) for models in ("VVV", "all") for n in (1000, 2500) for p in (2, 10))
    iris = load_iris().data
    ours, theirs = (
        _one_core(iris("em", iris, {"clusters": "1-9", "covariance": "all"})),
        _mclust(iris, 9, "all")["seconds"],
    )
    yield at_most(
        "The default search of 126 models on iris: time over Mclust",
        f"{ours:.2f} against {theirs:.2f} s",
        ours / theirs,
        2,
    )
    yield from _real_data()
