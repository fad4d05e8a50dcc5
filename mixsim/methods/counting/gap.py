"""The gap statistic (Tibshirani, Walther & Hastie 2001).

It compares the log of the within-cluster sum of squares with its mean in uniform reference samples.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.streams import seeds, uniforms

_NUMBERS_AT_ONCE = 2**18  # reference samples are drawn and clustered in blocks of about this size
_FAR_ABOVE = 3.0  # standard errors of the difference between two gaps


class GapCurve(NamedTuple):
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
) -> GapCurve:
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
        return GapCurve(logs.mean(axis=1) - np.log(within), logs.std(axis=1) * np.sqrt(1 + 1 / draws))


def _first_adequate(gap: GapCurve) -> int:
    """Find the first gap that is no more than one standard error below the next, as the paper does."""
    for position in range(len(gap.values) - 1):
        if gap.values[position] >= gap.values[position + 1] - gap.standard_errors[position + 1]:
            return position
    return len(gap.values) - 1


def _largest(gap: GapCurve) -> int:
    return int(np.where(np.isnan(gap.values), -np.inf, gap.values).argmax())


def _near_first_maximum(gap: GapCurve) -> int:
    """Find the first gap that is no more than one standard error below the first local maximum."""
    peak = 0
    while peak + 1 < len(gap.values) and gap.values[peak + 1] > gap.values[peak]:
        peak += 1
    for position in range(peak):
        if gap.values[position] >= gap.values[peak] - gap.standard_errors[peak]:
            return position
    return peak


class GapRule(NamedTuple):
    """A way to choose among the gaps. `choose` returns a position among them."""

    choose: Callable[[GapCurve], int]
    in_words: str


GAP_RULES = {
    "first": GapRule(_first_adequate, "The first gap that is no more than one standard error below the next"),
    "largest": GapRule(_largest, "The largest gap"),
    "first_maximum": GapRule(
        _near_first_maximum, "The first gap that is no more than one standard error below the first peak"
    ),
}


def far_larger_gap(gap: GapCurve, chosen: int) -> int | None:
    """Return the position of the largest gap if it is far above the chosen one, and otherwise None.

    A rule that stops early misses many clusters that are spread evenly, since splitting those in two or three
    gains no more than it does in uniform data.
    """
    largest = _largest(gap)
    error = np.hypot(gap.standard_errors[largest], gap.standard_errors[chosen])
    if np.isfinite(gap.values[largest]) and gap.values[largest] - gap.values[chosen] > _FAR_ABOVE * error:
        return largest
    return None
