"""The gap statistic (Tibshirani, Walther & Hastie 2001).

It compares the log of the within-cluster sum of squares with its mean in uniform reference samples.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.streams import seeds, uniforms

_NUMBERS_AT_ONCE = 2**18  # reference samples are drawn and clustered in blocks of about this size


class Gaps(NamedTuple):
    """The gap and its standard error, which the paper calls s, for each number of clusters."""

    values: Floats
    standard_errors: Floats


def reference_box(data: Floats, reference: str) -> Floats:
    """Return the sides of the box around (p, n) data, along their principal axes or their own columns.

    The box need not be rotated back into place, since the methods depend on distances alone.
    """
    if reference == "columns":
        return np.asarray(np.ptp(data, axis=1))
    centred = data - data.mean(axis=1, keepdims=True)
    _, axes = np.linalg.eigh(centred @ centred.T)
    return np.asarray(np.ptp(axes.T @ centred, axis=1))


def gaps(
    within: Floats, sides: Floats, n: int, draws: int, seed: int, within_of: Callable[[Floats, Ints], Floats]
) -> Gaps:
    """Compare one sample's sums of squares, `within`, with those of uniform samples in a box.

    `within_of(samples, seeds)` clusters (R, p, n) samples, and returns the sums as (numbers of clusters, R).
    """
    p = len(sides)
    step = max(1, _NUMBERS_AT_ONCE // (n * p))
    blocks = []
    for first in range(0, draws, step):
        stop = min(first + step, draws)
        samples = uniforms(["gap", seed], first, stop, p * n).reshape(-1, p, n) * sides[:, None]
        blocks.append(within_of(samples, seeds(["gap starts", seed], first, stop)))
    with np.errstate(divide="ignore", invalid="ignore"):  # a sum is 0 if each cluster is one distinct point
        logs = np.log(np.hstack(blocks))
        return Gaps(logs.mean(axis=1) - np.log(within), logs.std(axis=1) * np.sqrt(1 + 1 / draws))


def first_adequate(gap: Gaps) -> int:
    """Return the position of the first gap that is no more than one standard error below the next."""
    for position in range(len(gap.values) - 1):
        if gap.values[position] >= gap.values[position + 1] - gap.standard_errors[position + 1]:
            return position
    return len(gap.values) - 1
