"""List what the summary estimates for a series. Some of that is known only once the scores are in."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.engine.design import Estimand, Series


class Target(NamedTuple):
    """A target is a row of the summary that someone asks for, which the config need not list."""

    name: str  # of the row, such as entropy_sd or chose_7
    measure: str  # whose scores it is computed from
    statistic: str = ""  # empty for the mean


def tallied_score(name: str, tally: str) -> int | None:
    """Return the score that a row of a tally counts, as 2 for chose_2, or None if it is no such row."""
    found = re.fullmatch(rf"{re.escape(tally)}_(?P<score>0|[1-9][0-9]{{0,4}})", name)
    if found is None:
        return None
    return int(found["score"])


def _equals(score: int, scores: Floats) -> Floats:
    return np.where(np.isnan(scores), np.nan, scores == score)


def _share_with_score(tally: Estimand, score: int) -> Estimand:
    share = replace(tally.measure, averaged=partial(_equals, score), is_share=True, tallied=False)
    return Estimand(share, tally.column)


def estimands_of(series: Series, tallied: Collection[int], targets: Iterable[Target]) -> dict[str, Estimand]:
    """Return a series' estimands by name, with a tally's share of each `tallied` score, and the targets."""
    estimands = {}
    for name, estimand in series.figures.items():
        if estimand.measure.tallied:
            for score in sorted(tallied):
                estimands[f"{name}_{score}"] = _share_with_score(estimand, score)
        else:
            estimands[name] = estimand
    for target in targets:
        if target.name not in estimands and target.measure in estimands:
            measure, column = estimands[target.measure]
            estimands[target.name] = Estimand(replace(measure, statistic=target.statistic), column)
    return estimands
