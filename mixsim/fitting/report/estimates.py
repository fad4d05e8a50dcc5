"""Collect every method's estimates in one tidy table, for estimates.csv."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from mixsim.methods.base import Fit, parameters
from mixsim.methods.description import cluster_sizes, spreads

_MOST_VARIABLES_WITH_CORRELATIONS = 50  # fit.json has the whole matrices at any size


class _Estimate(NamedTuple):
    """One estimate of one cluster. Only a correlation has a second variable."""

    parameter: str
    estimate: float
    variable: str | None = None
    second_variable: str | None = None


def estimates_frame(fits: dict[str, Fit], columns: list[str]) -> pd.DataFrame:
    """Return one row for each estimate of each cluster of each method."""
    rows = []
    for method, fit in fits.items():
        for k in range(fit.clusters):
            for estimate in _estimates(fit, k, columns):
                rows.append({"method": method, "cluster": k + 1} | estimate._asdict())
    order = ["method", "cluster", "parameter", "variable", "second_variable", "estimate"]
    return pd.DataFrame(rows, columns=order)


def _estimates(fit: Fit, k: int, columns: list[str]) -> Iterator[_Estimate]:
    weights, means, covariances = parameters(fit)
    sds = spreads(covariances)[k]
    yield _Estimate("rows", cluster_sizes(fit)[k])
    yield _Estimate("weight", weights[k])
    if weights[k] == 0:  # an empty cluster's parameters only hold its place
        return
    spread = "sd"
    if fit.df is not None:
        spread = "scale"
        yield _Estimate("df", fit.df[k])
    for a, column in enumerate(columns):
        yield _Estimate("mean", means[k, a], column)
        yield _Estimate(spread, sds[a], column)
    if len(columns) <= _MOST_VARIABLES_WITH_CORRELATIONS:
        for a, b in combinations(range(len(columns)), 2):
            if sds[a] != 0 and sds[b] != 0:  # NaN, for what is not identified, keeps its row
                yield _Estimate("correlation", covariances[k, a, b] / sds[a] / sds[b], columns[a], columns[b])
