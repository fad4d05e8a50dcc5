"""Describe the clusters of a fit as a table, with a row for each cluster and a column for each variable."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats

if TYPE_CHECKING:
    from mixsim.methods.base import Fit

NOT_IDENTIFIED = "not identified"
_NEGLIGIBLE_SPREAD = 1e-6  # as a share of the widest cluster's, such a spread is only rounding error
_MOST_DECIMALS = 7
_TOO_LARGE_FOR_FIXED_POINT = 1e12
_MOST_DIGITS = 15


class ClusterTable(NamedTuple):
    """The cells of the table as plain text, and the sentences that explain them."""

    header: list[str]
    rows: list[list[str]]
    legend: str


def spreads(covariances: Floats) -> Floats:
    """Return the (K, p) standard deviations of (K, p, p) covariances, or the scales of t components."""
    return np.asarray(np.sqrt(np.maximum(np.einsum("kaa->ka", covariances), 0)))


def cluster_sizes(fit: "Fit") -> list[int]:
    """Count the rows that have each cluster's label."""
    labels = np.asarray(fit.labels)
    return [int((labels == k).sum()) for k in range(fit.clusters)]


def _last_place(cluster_spreads: Floats) -> int | None:
    """Return the power of ten that gives the narrowest cluster's spread two digits, if any has a spread."""
    cluster_spreads = cluster_spreads[~np.isnan(cluster_spreads)]
    real = cluster_spreads[cluster_spreads > _NEGLIGIBLE_SPREAD * cluster_spreads.max(initial=0)]
    if real.size == 0:
        return None
    return math.floor(math.log10(real.min())) - 1


def _rounded(value: float, last_place: int | None) -> str:
    """Write a value as far as the digit for 10 ** last_place, and at least as far as the units."""
    if last_place is None:
        return f"{value:z.6g}"
    if -last_place <= _MOST_DECIMALS and abs(value) < _TOO_LARGE_FOR_FIXED_POINT:
        return f"{value:z.{max(-last_place, 0)}f}"
    if abs(value) < 10.0**last_place / 2:
        return "0"
    decimals = math.floor(math.log10(abs(value))) - last_place
    return f"{value:.{min(max(decimals, 0), _MOST_DIGITS)}e}"


def _variable_cells(fit: "Fit", variable: int) -> list[str]:
    """Return "mean (spread)" of one variable for each cluster. A cluster with no weight has no estimates."""
    means = np.reshape(np.asarray(fit.means, float), (fit.clusters, -1))
    clusters, p = means.shape
    cluster_spreads = np.zeros(clusters)
    if fit.covariances is not None:
        variances = np.reshape(fit.covariances, (clusters, p, p))[:, variable, variable]
        cluster_spreads = np.sqrt(np.maximum(variances, 0))
    last_place = _last_place(np.delete(cluster_spreads, list(fit.collapsed)))
    cells = []
    for k in range(clusters):
        if np.isnan(means[k, variable]):
            cells.append(NOT_IDENTIFIED)
            continue
        cell = _rounded(means[k, variable], last_place)
        if fit.covariances is not None:
            cell += f" ({_rounded(cluster_spreads[k], last_place)})"
        if fit.weights is not None and fit.weights[k] == 0:
            cell = ""
        cells.append(cell)
    return cells


def _share(size: int, total: int) -> str:
    if 0 < 1000 * size < total:
        return "<0.1%"
    return f"{size / max(total, 1):.1%}"


def _legend(fit: "Fit") -> str:
    if fit.means is None:
        return ""
    if fit.covariances is None:
        return "Each variable's column gives the cluster's mean."
    if fit.df is None:
        return "Each variable's column gives the cluster's mean, with its standard deviation in parentheses."
    return (
        "Each variable's column gives the centre of the t cluster, with its scale in parentheses. "
        "The column df gives the degrees of freedom."
    )


def cluster_table(fit: "Fit", columns: Sequence[str], first_number: int) -> ClusterTable:
    """Tabulate each cluster's rows, share and means. `columns` names the variables to show, from the first.

    The clusters are numbered from `first_number`, which is 0 in Python and 1 in a report.
    """
    sizes = cluster_sizes(fit)
    header = ["cluster", "rows", "share"]
    cells = [
        [str(first_number + k) for k in range(fit.clusters)],
        [f"{size:,}" for size in sizes],
        [_share(size, sum(sizes)) for size in sizes],
    ]
    if fit.df is not None:
        header.append("df")
        cells.append([f"{df:.1f}" for df in fit.df])
    for variable, name in enumerate(columns):
        header.append(name)
        cells.append(_variable_cells(fit, variable))
    return ClusterTable(header, [list(row) for row in zip(*cells, strict=True)], _legend(fit))
