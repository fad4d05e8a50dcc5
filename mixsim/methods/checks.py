"""Data that a method cannot cluster, refused with the columns' names."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.errors import quote
from mixsim.core.values import LARGEST, MOST_COMPONENTS, MOST_DIMENSIONS


class TooWide(ValueError):
    """No fault of the data: other methods can use them as they are."""


def _distinct_rows(points: Floats, enough: int) -> int:
    """Counted no further than `enough`, in linear time."""
    count = 0
    while len(points) and count < enough:
        points, count = points[(points != points[0]).any(axis=1)], count + 1
    return count


def check_points(points: Floats, clusters: int) -> None:
    """`points` is (n, p). Raises ValueError if no method could make so many clusters of it."""
    n, p = points.shape
    if not 1 <= clusters <= MOST_COMPONENTS:
        raise ValueError(f"{clusters} clusters are out of range. Ask for 1 to {MOST_COMPONENTS}.")
    if not 1 <= p <= MOST_DIMENSIONS:
        raise ValueError(f"there are {p:,} columns. Use 1 to {MOST_DIMENSIONS}, with one row an observation.")
    if not (np.abs(points) <= LARGEST).all():
        row = int((~(np.abs(points) <= LARGEST)).any(axis=1).argmax())
        raise ValueError(f"row {row + 1} is not finite, or beyond ±{LARGEST:g}. Remove it.")
    distinct = _distinct_rows(points, max(clusters, 2))
    if distinct == 1 and n > 1:
        raise ValueError(f"all {n:,} rows are equal, so there is nothing to cluster. Check the columns used.")
    if distinct < max(clusters, 2):
        raise ValueError(
            f"{distinct} distinct complete row(s) cannot make {clusters} clusters. Give more rows."
        )


def _dependent_columns(points: Floats) -> Ints:
    """Those that are linear functions of each other, both overall and between neighbouring rows.

    Overall alone, a few far rows or two far clusters make any columns look proportional.
    """
    scaled = (points - points[0]) / np.ptp(points, axis=0)
    if np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(scaled, rowvar=False)))[0] >= 1e-12:
        return np.empty(0, int)
    ordered = np.unique(points, axis=0)
    steps = np.diff(ordered, axis=0)
    units = np.array([np.median(np.abs(column[column != 0])) for column in steps.T])
    rounding = 1e-15 * np.maximum(np.abs(ordered[1:]), np.abs(ordered[:-1])) / units
    steps = steps / units
    steps /= (np.abs(steps).max(axis=1) + 1e7 * rounding.max(axis=1))[:, None]
    eigenvalues, directions = np.linalg.eigh(steps.T @ steps / len(steps))
    flat = directions[:, eigenvalues < 1e-13] / units[:, None] * np.ptp(points, axis=0)[:, None]
    return np.flatnonzero((np.abs(flat) > 1e-6 * np.abs(flat).max(axis=0)).any(axis=1))


def check_spread(points: Floats, names: list[str], inverts: str, how: str = "") -> None:
    """For a method that inverts "variances" or "covariances". `how` ends advice to leave a column out."""
    n, p = points.shape
    if not inverts:
        return
    if constant := [
        quote(name) for name, span in zip(names, np.ptp(points, axis=0), strict=True) if span < 1 / LARGEST
    ]:
        raise ValueError(f"constant column(s): {', '.join(constant)}. Leave them out{how}.")
    if inverts == "variances":
        return
    if n <= p:
        raise TooWide(
            f"{n} rows are too few for a covariance of {p} columns. Give more rows, or fewer columns{how}."
        )
    if len(involved := _dependent_columns(points)):
        same = (points[:, involved] == points[:, involved[:1]]).all()
        relation = "identical" if same else "exact linear functions of each other"
        raise ValueError(
            f"the columns {', '.join(quote(names[i]) for i in involved)} are {relation}. Leave one out{how}."
        )
