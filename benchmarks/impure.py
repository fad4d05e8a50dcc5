"""Heavy tails and gaps for the samples of the benchmarks that measure error rates."""

import math

import numpy as np

from mixsim.core.arrays import Floats


def t_factors(df: float, n: int, rng: np.random.Generator) -> Floats:
    """Return (n, 1) factors that turn normal rows into t rows. They are all 1 if `df` is infinite."""
    if math.isinf(df):
        return np.ones((n, 1))
    return np.sqrt(df / rng.chisquare(df, (n, 1)))


def with_gaps(points: Floats, gaps: str, rng: np.random.Generator) -> Floats:
    """Delete no value (""), a fifth of all values ("anywhere"), or some of the last column ("by the first").

    In the last case the chance is 60% where the first column is above its median, and 10% elsewhere.
    """
    points = points.copy()
    if gaps == "anywhere":
        points[rng.random(points.shape) < 0.2] = np.nan
    elif gaps == "by the first":
        chances = np.where(points[:, 0] > np.median(points[:, 0]), 0.6, 0.1)
        points[rng.random(len(points)) < chances, -1] = np.nan
    return points[~np.isnan(points).all(axis=1)]
