"""How often `fit` finds clusters in one normal, for each way of calling `--test`."""

from collections.abc import Iterator
from typing import Any

import joblib
import numpy as np

import mixsim
from benchmarks.measure import Row, share_with_error
from mixsim.engine.workers import Workers
from mixsim.inference.ratio_test import bootstrap_test
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import thorough_defaults

SAMPLES, ROWS, LEVEL, CORRELATION = 200, 60, 0.05, 0.7
# the flags -> the number of columns, the draws, and EM's options
WAYS: dict[str, tuple[int, int, dict[str, Any]]] = {
    "no flag, one column": (1, 19, {}),
    "no flag": (2, 19, {}),
    "--draws 39": (2, 39, {}),
    "--clusters 3": (2, 19, {"clusters": 3}),
    "--covariance equal": (2, 19, {"covariance": "equal"}),
    "--covariance spherical": (2, 19, {"covariance": "spherical"}),
    "--covariance all": (2, 19, {"covariance": "all"}),
    "--covariance EII,VVV --criterion icl": (2, 19, {"covariance": "EII,VVV", "criterion": "icl"}),
    "--clusters 1-3 --criterion aic": (2, 19, {"clusters": "1-3", "criterion": "aic"}),
    "--clusters 1-4 --covariance all": (2, 19, {"clusters": "1-4", "covariance": "all"}),
    "--set em.choose=likelihood": (2, 19, {"choose": "likelihood"}),
}


def _rejects(way: str, sample: int) -> bool:
    """Whether the test finds clusters in one sample. Where `fit` gives no test, it finds none."""
    p, draws, given = WAYS[way]
    covariance = CORRELATION + (1 - CORRELATION) * np.eye(p)
    rng = np.random.default_rng([list(WAYS).index(way), sample])
    points = rng.multivariate_normal(np.zeros(p), covariance, ROWS)
    fit = mixsim.fit(points, seed=sample, **given)
    options = EmOptions.model_validate(thorough_defaults("em", points, given))
    try:
        return bootstrap_test(points, fit, options, draws, sample, Workers(1)).p_value <= LEVEL
    except ValueError:
        return False


def rows() -> Iterator[Row]:
    for way in WAYS:
        rejections = joblib.Parallel(-1)(joblib.delayed(_rejects)(way, sample) for sample in range(SAMPLES))
        yield Row(f"Size of `--test` at 5%: {way}", share_with_error(sum(rejections), SAMPLES))
