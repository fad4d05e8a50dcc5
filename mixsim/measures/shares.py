"""The share of replicates in which another measure is above or below a value."""

from dataclasses import replace
from functools import partial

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
