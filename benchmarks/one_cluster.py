"""How often `fit` finds clusters in one normal or t cluster, for each way of calling `--test`."""

import logging
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import joblib
import numpy as np

import mixsim
from benchmarks.impure import t_factors, with_gaps
from benchmarks.measure import Row, share_with_error
from mixsim.engine.workers import Workers
from mixsim.fitting.analyses.ratio_test import bootstrap_test
from mixsim.methods.em.like import with_defaults_of_fit
from mixsim.methods.em.options import EmOptions

SAMPLES, ROWS, LEVEL, CORRELATION = 200, 60, 0.05, 0.7


class Way(NamedTuple):
    """The number of columns, the draws and EM's options, and the tails and gaps of the data."""

    p: int
    draws: int
    given: dict[str, Any]
    df: float = math.inf
    gaps: str = ""


WAYS = {
    "no flag, one column": Way(1, 19, {}),
    "no flag": Way(2, 19, {}),
    "--draws 39": Way(2, 39, {}),
    "--clusters 3": Way(2, 19, {"clusters": 3}),
    "--covariance equal": Way(2, 19, {"covariance": "equal"}),
    "--covariance spherical": Way(2, 19, {"covariance": "spherical"}),
    "--covariance all": Way(2, 19, {"covariance": "all"}),
    "--covariance EII,VVV --criterion icl": Way(2, 19, {"covariance": "EII,VVV", "criterion": "icl"}),
    "--clusters 1-3 --criterion aic": Way(2, 19, {"clusters": "1-3", "criterion": "aic"}),
    "--clusters 1-4 --covariance all": Way(2, 19, {"clusters": "1-4", "covariance": "all"}),
    "--set em.choose=likelihood": Way(2, 19, {"choose": "likelihood"}),
    "no flag, on t data": Way(2, 19, {}, df=3),
    "--tails t, on t data": Way(2, 19, {"tails": "t"}, df=3),
    "--tails t, on normal data": Way(2, 19, {"tails": "t"}),
    "--tails normal,t --covariance equal, on t data": Way(
        2, 19, {"tails": "normal,t", "covariance": "equal"}, df=3
    ),
    "--missing use, gaps anywhere": Way(2, 19, {"missing": "use"}, gaps="anywhere"),
    "--missing use, gaps by the first column": Way(2, 19, {"missing": "use"}, gaps="by the first"),
    "--tails t --missing use --scale --covariance spherical, on t data with gaps anywhere": Way(
        2, 19, {"tails": "t", "missing": "use", "scale": True, "covariance": "spherical"}, 3, "anywhere"
    ),
}


def _rejects(name: str, sample: int) -> bool:
    """Whether the test finds clusters in one sample. Where `fit` gives no test, it finds none."""
    logging.getLogger("mixsim").setLevel(logging.ERROR)
    way = WAYS[name]
    covariance = CORRELATION + (1 - CORRELATION) * np.eye(way.p)
    rng = np.random.default_rng([list(WAYS).index(name), sample])
    points = rng.multivariate_normal(np.zeros(way.p), covariance, ROWS) * t_factors(way.df, ROWS, rng)
    points = with_gaps(points, way.gaps, rng)
    fit = mixsim.fit(points, seed=sample, **way.given)
    options = EmOptions.model_validate(with_defaults_of_fit(way.given)).adapted_to(points)
    # A short test has the first draws of the whole one, and often shows already that it cannot reject.
    for draws in (1, 4, way.draws):
        try:
            test = bootstrap_test(points, fit, options, draws, sample, Workers(1))
        except ValueError:
            continue
        if draws == way.draws:
            return test.p_value <= LEVEL
        if round(test.p_value * (1 + draws - test.collapsed)) > LEVEL * (1 + way.draws):
            return False
    return False


def size(name: str) -> Row:
    """Measure the size of the test for one way of calling it."""
    rejections = joblib.Parallel(-1)(joblib.delayed(_rejects)(name, sample) for sample in range(SAMPLES))
    return Row(f"Size of `--test` at 5%: {name}", share_with_error(sum(rejections), SAMPLES))


def rows() -> Iterator[Row]:
    yield from map(size, WAYS)
