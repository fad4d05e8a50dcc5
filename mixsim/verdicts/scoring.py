"""What a verdict needs to know about a measure: which values its scores can take."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass

from mixsim.measures.registry import BUILT_IN
from mixsim.methods.base import FLAGS

_PARAMETER_ERROR = re.compile(r"(bias|rmse)_(?:weight|mean|variance|covariance)_[\d_]+")


@dataclass(frozen=True)
class Scoring:
    """The scores of one measure in one cell. By default they can be any numbers."""

    is_share: bool = False  # every score is 0 or 1
    is_undeclared: bool = False  # a user's measure, which may or may not be a share
    lowest: float = -math.inf
    highest: float = math.inf
    step: float = 0.0  # the least by which a score can move, if it moves in steps
    bad_fit: float = 0.0  # how far a score moves when half of the points are misclassified, if that is known

    def range_fault(self, value: float) -> str:
        """Say why the measure cannot have this value, or return "" if it can."""
        if self.lowest <= value <= self.highest:
            return ""
        if math.isinf(self.highest):
            return f"{value:g} is impossible, since this measure is at least {self.lowest:g}"
        return (
            f"{value:g} is impossible, since this measure lies between {self.lowest:g} and {self.highest:g}"
        )


SHARE = Scoring(is_share=True, lowest=0, highest=1)


def scoring_of(name: str, n: int, shares: Collection[str] = ()) -> Scoring:
    """Describe a measure on samples of n points. `shares` names those of the config and of users' code."""
    if part := _PARAMETER_ERROR.fullmatch(name):
        measure = BUILT_IN[part[1]]
    elif name in BUILT_IN:
        measure = BUILT_IN[name]
    else:
        measure = None
    if name in shares or name in FLAGS or (measure and measure.is_share):
        return SHARE
    if measure is None:
        return Scoring(is_undeclared=True)
    lowest, highest = measure.bounds
    if measure.counts_points:
        step, bad_fit = measure.point_weight / n, min(measure.point_weight / 2, 1)
        return Scoring(lowest=lowest, highest=highest, step=step, bad_fit=bad_fit)
    return Scoring(lowest=lowest, highest=highest, step=float(measure.whole))
