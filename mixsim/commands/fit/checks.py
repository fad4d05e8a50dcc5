"""Data that no method can cluster, refused with the columns' names."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import quote
from mixsim.core.values import LARGEST, MOST_COMPONENTS, MOST_DIMENSIONS


def _distinct_rows(points: Floats, enough: int) -> int:
    """Counted no further than `enough`, in linear time."""
    count = 0
    while len(points) and count < enough:
        points, count = points[(points != points[0]).any(axis=1)], count + 1
    return count


def check_points(points: Floats, names: list[str], clusters: int) -> None:
    """`points` is (n, p). Raises ValueError."""
    n, p = points.shape
    if not 2 <= clusters <= MOST_COMPONENTS:
        raise ValueError(f"{clusters} clusters are out of range. Ask for 2 to {MOST_COMPONENTS}.")
    if not 1 <= p <= MOST_DIMENSIONS:
        raise ValueError(f"there are {p:,} columns. Use 1 to {MOST_DIMENSIONS}, with one row an observation.")
    if not (np.abs(points) <= LARGEST).all():
        row = int((~(np.abs(points) <= LARGEST)).any(axis=1).argmax())
        raise ValueError(f"row {row + 1} is not finite, or beyond ±{LARGEST:g}. Remove it.")
    distinct = _distinct_rows(points, clusters)
    if distinct == 1 and n > 1:
        raise ValueError(f"all {n:,} rows are equal, so there is nothing to cluster. Check the columns used.")
    if distinct < clusters:
        raise ValueError(
            f"{distinct} distinct complete row(s) cannot make {clusters} clusters. Give more rows."
        )
    spans = np.ptp(points, axis=0)
    if (spans < 1 / LARGEST).any():
        constant = ", ".join(
            quote(name) for name, span in zip(names, spans, strict=True) if span < 1 / LARGEST
        )
        raise ValueError(f"constant column(s): {constant}. Leave them out with --columns.")
    if n <= p:
        raise ValueError(f"{n} rows are too few for {p} columns. Give more rows, or fewer --columns.")
    scaled = (points - points[0]) / spans
    eigenvalues, directions = np.linalg.eigh(np.atleast_2d(np.corrcoef(scaled, rowvar=False)))
    if eigenvalues[0] < 1e-12:
        involved = np.flatnonzero((np.abs(directions[:, eigenvalues < 1e-12]) > 1e-4).any(axis=1))
        same = (points[:, involved] == points[:, involved[:1]]).all()
        relation = "identical" if same else "exact linear functions of each other"
        listed = ", ".join(quote(names[i]) for i in involved)
        raise ValueError(f"the columns {listed} are {relation}. Leave one out with --columns.")
