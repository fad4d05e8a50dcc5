"""A verdict depends on which values a measure's scores can take. This module describes them."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from mixsim.engine.statistics import SPREADS
from mixsim.measures.base import Measure
from mixsim.measures.registry import BUILT_IN
from mixsim.methods.base import FLAGS

# The bias or root mean squared error of one parameter has a name such as bias_mean_1.
_PARAMETER_ERROR = re.compile(r"(?P<measure>bias|rmse)_(?:weight|mean|variance|covariance)_[\d_]+")


@dataclass(frozen=True)
class Scoring:
    """A scoring describes the scores of one measure in one cell. By default they can be any numbers."""

    is_share: bool = False  # every score is 0 or 1
    is_undeclared: bool = False  # a user's measure, which may or may not be a share
    lowest: float = -math.inf
    highest: float = math.inf
    step: float = 0.0  # the least by which a score can move, if it moves in steps
    bad_fit: float = 0.0  # how far a score moves when half of the points are misclassified, if that is known

    def of_statistic(self, statistic: str) -> "Scoring":
        """Return the same with the range of a statistic of the scores. Only a spread has another range."""
        if statistic in SPREADS:
            return replace(self, lowest=0, highest=self.highest - self.lowest)
        return self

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


def _built_in_measure(name: str) -> Measure | None:
    """Return the built-in measure that gives the scores of this name, if there is one."""
    parameter_error = _PARAMETER_ERROR.fullmatch(name)
    if parameter_error:
        return BUILT_IN[parameter_error["measure"]]
    return BUILT_IN.get(name)


def scoring_of(name: str, n: int, shares: Collection[str] = (), users_own: Collection[str] = ()) -> Scoring:
    """Describe a measure on samples of n points. `shares` names those of the config and of users' code.

    A measure among `users_own` is not ours, even if it has the name of one of ours.
    """
    if name in shares or name in FLAGS:
        return SHARE
    measure = _built_in_measure(name)
    if measure is None or name in users_own:
        return Scoring(is_undeclared=True)
    if measure.is_share:
        return SHARE
    lowest, highest = measure.bounds
    if measure.counts_points:
        step = measure.point_weight / n
        bad_fit = min(measure.point_weight / 2, 1)
        return Scoring(lowest=lowest, highest=highest, step=step, bad_fit=bad_fit)
    if measure.whole:
        return Scoring(lowest=lowest, highest=highest, step=1.0)
    return Scoring(lowest=lowest, highest=highest)
