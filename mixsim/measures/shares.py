"""The share of replicates in which another measure is above or below a value, or a user's is 1."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, update_wrapper
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.measures.base import Measure


def _within(base: Measure, above: float | None, below: float | None, scores: Floats) -> Floats:
    values = base.averaged(scores) if base.is_share and base.averaged else scores
    inside = (above is None or values > above) & (below is None or values < below)
    return np.where(np.isnan(values), np.nan, inside)


def share_of(name: str, base: Measure, above: float | None, below: float | None) -> Measure:
    """It saves the other measure's scores, so a new threshold needs no new fit."""
    limits = [
        f"{word} {value:g}" for word, value in (("above", above), ("below", below)) if value is not None
    ]
    return replace(
        base,
        title=f"share of replicates with {name} {' and '.join(limits)}",
        better=None,
        saved_as=base.saved_as or name,
        averaged=partial(_within, base, above, below),
        finish=None,
        is_share=True,
    )


class DeclaredShare:
    """A user's measure that was registered as a share, and so may score only 0 or 1."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function, updated=())
        self.function = function

    def __call__(self, fit: Any, sample: Any) -> Any:
        score = self.function(fit, sample)
        if score is not None and not math.isnan(score) and score not in (0, 1):
            raise ValueError(f"a share must score 0 or 1, not {score}. Register it without share=True.")
        return score
