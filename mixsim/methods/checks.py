"""Data that a method cannot cluster, refused with the columns' names. NaN is a missing value."""

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.core.errors import quote
from mixsim.core.values import LARGEST, MOST_COMPONENTS, MOST_DIMENSIONS

_LAST_DIGITS = 2e-14  # a relative difference that a short calculation, or printing 15 digits, can make
_SMALL_RESIDUE = 1e-13  # and what subtracting two such numbers near 1 can leave
_RESIDUE_UNIT = 2.0**-64  # it is then a whole multiple of a power of two, as no measurement would be


class TooWide(ValueError):
    """There are too many columns for a covariance. Other methods can use the data as they are."""


def _is_residue_of_zero(column: Floats) -> bool:
    multiples = np.abs(column[np.abs(column) > 0]) / _RESIDUE_UNIT
    return bool(np.allclose(np.round(multiples), multiples, rtol=_LAST_DIGITS, atol=0))


def constant_but_for_rounding(values: Floats) -> Bools:
    """Mark the columns of the (n, p) values that vary, but only by the error of floating-point arithmetic."""
    lowest = np.fmin.reduce(values, axis=0, initial=np.nan)
    highest = np.fmax.reduce(values, axis=0, initial=np.nan)
    size = np.maximum(np.abs(lowest), np.abs(highest))
    is_noise = highest - lowest <= _LAST_DIGITS * size
    for column in np.flatnonzero(size < _SMALL_RESIDUE):
        is_noise[column] |= _is_residue_of_zero(values[:, column])
    return np.asarray(is_noise & (highest > lowest))


def without_rounding_noise(values: Floats, names: list[str]) -> tuple[Floats, list[str]]:
    """Give one value to each column that is constant but for rounding error, and return a note on each.

    Standardising such a column would blow its last digits up into clusters.
    """
    noisy = np.flatnonzero(constant_but_for_rounding(values))
    if noisy.size:
        values = values.copy()
    notes = []
    for position in noisy:
        column = values[:, position]
        column[~np.isnan(column)] = np.nanmedian(column)
        notes.append(
            f"The column {quote(names[position])} varies only by rounding error, and is taken as constant."
        )
    return values, notes


def _distinct_rows(points: Floats, enough: int) -> int:
    """Count the distinct rows, but no further than `enough`, which keeps the time linear."""
    count = 0
    if np.isnan(points).any():
        points = np.where(np.isnan(points), np.inf, points)  # so that one gap equals another
    while len(points) and count < enough:
        differs_from_first = (points != points[0]).any(axis=1)
        points = points[differs_from_first]
        count += 1
    return count


def check_points(points: Floats, clusters: int) -> None:
    """Raise ValueError if no method could make so many clusters of the (n, p) points."""
    n, p = points.shape
    if not 1 <= clusters <= MOST_COMPONENTS:
        raise ValueError(f"{clusters} clusters are out of range. Ask for 1 to {MOST_COMPONENTS}.")
    if not 1 <= p <= MOST_DIMENSIONS:
        raise ValueError(f"there are {p:,} columns. Use 1 to {MOST_DIMENSIONS}, with one row an observation.")
    is_too_large = (np.abs(points) > LARGEST).any(axis=1)
    if is_too_large.any():
        raise ValueError(f"row {is_too_large.argmax() + 1} is not finite, or beyond ±{LARGEST:g}. Remove it.")
    needed = max(clusters, 2)
    distinct = _distinct_rows(points, needed)
    if distinct == 1 and n > 1:
        raise ValueError(f"all {n:,} rows are equal, so there is nothing to cluster. Check the columns used.")
    if distinct < needed:
        rows = "complete row(s)"
        if np.isnan(points).any():
            rows = "row(s)"
        raise ValueError(f"{distinct} distinct {rows} cannot make {clusters} clusters. Give more rows.")
    is_empty = np.isnan(points).all(axis=0)
    if is_empty.any():
        raise ValueError(f"column {is_empty.argmax() + 1} of those used has no value. Leave it out.")


def _dependent_columns(points: Floats) -> Ints:
    """Find the columns that are linear functions of each other, both overall and between neighbouring rows.

    The overall correlation is not enough: a few far rows or two far clusters make any columns look
    proportional.
    """
    ranges = np.ptp(points, axis=0)
    correlation = np.atleast_2d(np.corrcoef((points - points[0]) / ranges, rowvar=False))
    if np.linalg.eigvalsh(correlation)[0] >= 1e-12:
        return np.empty(0, int)

    # Give each step between neighbouring rows about the same length, but less if it is mostly rounding.
    ordered = np.unique(points, axis=0)
    steps = np.diff(ordered, axis=0)
    typical_steps = np.array([np.median(np.abs(column[column != 0])) for column in steps.T])
    rounding = 1e-15 * np.maximum(np.abs(ordered[1:]), np.abs(ordered[:-1])) / typical_steps
    steps = steps / typical_steps
    steps /= (np.abs(steps).max(axis=1) + 1e7 * rounding.max(axis=1))[:, None]

    # A direction in which no step goes is a linear relation. Find the columns that take part in one.
    eigenvalues, directions = np.linalg.eigh(steps.T @ steps / len(steps))
    loadings = np.abs(directions[:, eigenvalues < 1e-13] / typical_steps[:, None] * ranges[:, None])
    return np.flatnonzero((loadings > 1e-6 * loadings.max(axis=0)).any(axis=1))


def _dependent_where_observed(points: Floats) -> Ints:
    """Find dependent columns in the complete rows, and confirm them in every row that has those columns."""
    missing = np.isnan(points)
    if not missing.any():
        return _dependent_columns(points)
    columns = np.arange(points.shape[1])
    for _ in range(2):
        rows = points[~missing[:, columns].any(axis=1)][:, columns]
        if _distinct_rows(rows, len(columns) + 1) <= len(columns) or not np.ptp(rows, axis=0).all():
            return np.empty(0, int)  # so few or such tied rows prove nothing
        columns = columns[_dependent_columns(rows)]
        if not columns.size:
            break
    return columns


def check_spread(points: Floats, names: list[str], inverts: str, how: str = "") -> None:
    """Raise ValueError if a method could not invert the "variances" or "covariances" of the (n, p) points.

    `how` ends the advice to leave a column out, as in " with --columns".
    """
    if not inverts:
        return
    constant = np.flatnonzero(np.nanmax(points, axis=0) - np.nanmin(points, axis=0) < 1 / LARGEST)
    if constant.size:
        shown = ", ".join(quote(names[column]) for column in constant)
        raise ValueError(f"constant column(s): {shown}. Leave them out{how}.")
    if inverts == "variances":
        return
    n, p = points.shape
    if n <= p:
        raise TooWide(
            f"{n} rows are too few for a covariance of {p} columns. Give more rows, or fewer columns{how}."
        )
    dependent = _dependent_where_observed(points)
    if dependent.size:
        relation = "exact linear functions of each other"
        if not (np.ptp(points[:, dependent], axis=1) > 0).any():
            relation = "identical"
        shown = ", ".join(quote(names[column]) for column in dependent)
        raise ValueError(f"the columns {shown} are {relation}. Leave one out{how}.")
