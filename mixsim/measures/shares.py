"""A share is a measure that scores 0 or 1, such as whether another measure passes a threshold."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, update_wrapper
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.measures.base import Measure


def _within(base: Measure, above: float | None, below: float | None, scores: Floats) -> Floats:
    """Return 1 for each score within the limits and 0 for the others. NaN stays NaN."""
    if base.is_share and base.averaged:
        scores = base.averaged(scores)
    inside = np.ones(scores.shape, bool)
    if above is not None:
        inside &= scores > above
    if below is not None:
        inside &= scores < below
    return np.where(np.isnan(scores), np.nan, inside)


def share_of(name: str, base: Measure, above: float | None, below: float | None) -> Measure:
    """Return the measure of how often `base`, which is called `name`, lies within the limits.

    It saves the scores of `base` itself, so a new threshold needs no new fit.
    """
    limits = []
    if above is not None:
        limits.append(f"above {above:g}")
    if below is not None:
        limits.append(f"below {below:g}")
    return replace(
        base,
        title=f"share of replicates with {name} {' and '.join(limits)}",
        better=None,
        is_signed=False,
        saved_as=base.saved_as or name,
        averaged=partial(_within, base, above, below),
        finish=None,
        is_share=True,
    )


class DeclaredShare:
    """Wraps a user's measure that was registered as a share, and refuses scores but 0 and 1."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function, updated=())
        self.function = function

    def __call__(self, fit: Any, sample: Any) -> Any:
        score = self.function(fit, sample)
        if score is not None and not math.isnan(score) and score not in (0, 1):
            raise ValueError(f"a share must score 0 or 1, not {score}. Register it without share=True.")
        return score
