"""Measure how often `predict` marks an ordinary new row as far from every cluster."""

import logging
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

import mixsim
from benchmarks.impure import t_factors, with_gaps
from benchmarks.measure import Row
from mixsim.core.arrays import Floats
from mixsim.fitting.predict.far_rows import far_rows
from mixsim.fitting.predict.new_rows import SavedMixture
from mixsim.methods.base import parameters

NEW_ROWS = 4000  # for each fit, from each of the two mixtures
CORRELATION = 0.5  # between any two columns within a cluster
GAP = 5.0  # between the two means in every column, in sds


class Case(NamedTuple):
    """A method, the size of the data that it is fitted to, and the number of such fits."""

    method: str
    n: int
    p: int
    fits: int


CASES = [
    Case("em", n=20, p=2, fits=400),
    Case("em", n=50, p=5, fits=200),
    Case("em", n=200, p=2, fits=200),
    Case("em", n=5000, p=2, fits=40),
    Case("kmeans", n=20, p=30, fits=200),  # every covariance is singular
]


def _true_mixture(p: int) -> SavedMixture:
    covariance = CORRELATION + (1 - CORRELATION) * np.eye(p)
    return SavedMixture(
        weights=np.array([0.5, 0.5]),
        means=np.array([np.zeros(p), np.full(p, GAP)]),
        covariances=np.array([covariance, covariance]),
    )


def _draw(mixture: SavedMixture, n: int, rng: np.random.Generator) -> Floats:
    sizes = rng.multinomial(n, mixture.weights / mixture.weights.sum())
    clusters = []
    for k, size in enumerate(sizes):
        clusters.append(rng.multivariate_normal(mixture.means[k], mixture.covariances[k], size))
    return np.vstack(clusters)


def _share_marked(source: SavedMixture, fitted: SavedMixture, n: int, rng: np.random.Generator) -> float:
    """Return the share of new rows from `source` that are far from a mixture fitted to n rows."""
    return float(far_rows(_draw(source, NEW_ROWS, rng), *fitted, n).mean())


def _mean_with_error(shares: list[float]) -> str:
    """Write the mean share and its standard error. The fits are independent, but one fit's rows are not."""
    return f"{np.mean(shares):.3%} ({stats.sem(shares):.3%})"


def impure_rows() -> Iterator[Row]:
    """Yield the false-alarm rates for t clusters and for incomplete rows, with 200 rows in 3 columns."""
    logging.getLogger("mixsim").setLevel(logging.ERROR)
    truth = _true_mixture(3)
    for df, gaps in [(4, ""), (math.inf, "anywhere"), (4, "anywhere")]:
        rng = np.random.default_rng([200, 3])
        tails = "t"
        if math.isinf(df):
            tails = "normal"
        shares = []
        for seed in range(100):
            n = 200 + NEW_ROWS
            noise = rng.multivariate_normal(np.zeros(3), truth.covariances[0], n) * t_factors(df, n, rng)
            points = with_gaps(truth.means[rng.integers(2, size=n)] + noise, gaps, rng)
            fit = mixsim.fit(points[:200], seed=seed, tails=tails, missing="use")
            shares.append(float(far_rows(points[200:], *parameters(fit), 200, fit.df).mean()))
        yield Row(f"Rows marked far: {tails} clusters, gaps {gaps or 'nowhere'}", _mean_with_error(shares))


def rows() -> Iterator[Row]:
    """Yield each case's false-alarm rates, for rows from the true mixture and from the fitted one."""
    for case in CASES:
        rng = np.random.default_rng([case.n, case.p])
        truth = _true_mixture(case.p)
        from_truth = []
        from_fit = []
        for seed in range(case.fits):
            fit = mixsim.fit(_draw(truth, case.n, rng), case.method, seed=seed)
            fitted = SavedMixture(*parameters(fit))
            from_truth.append(_share_marked(truth, fitted, case.n, rng))
            from_fit.append(_share_marked(fitted, fitted, case.n, rng))
        what = f"Rows marked far: {case.method}, n = {case.n:,}, p = {case.p}"
        yield Row(f"{what}, from the true mixture", _mean_with_error(from_truth))
        yield Row(f"{what}, from the fitted mixture", _mean_with_error(from_fit))
    yield from impure_rows()
