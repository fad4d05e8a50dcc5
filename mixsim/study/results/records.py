"""Name the parts of a study's results: an estimate, a verdict on a printed value, and a table of means."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mixsim.study.printed.values import Printed
from mixsim.study.verdicts.checks import Check

VERDICT_COLUMNS = ["paper", "table", "cell", "published", "ours", "z", "verdict", "mcse", "outcome", "reason"]
PRINTED_ROWS = "printed rows"  # the name under which a run in memory keeps its printed values in `Saved`
MARGINS_FILE = "margins.csv"
SCORES_FILE = "scores.json"  # the scores that printed statistics other than the mean are judged against


class Key(NamedTuple):
    """Which estimate is meant: the position of its cell, the label of its method, and its measure."""

    cell: int
    method: str
    measure: str


class Estimate(NamedTuple):
    """A mean or another statistic over replicates, with its Monte Carlo standard error."""

    value: float
    mcse: float
    replicates: int


class Verdict(NamedTuple):
    """A printed value, and the outcome of checking it against our estimate."""

    key: Key  # for a mean over factors, its cell is a position in the `Margins` of those factors
    printed: Printed
    check: Check
    cells: tuple[int, ...]  # the positions of the cells that the estimate rests on


@dataclass
class Margins:
    """The means for each combination of some factors' levels, as the summary holds its cells."""

    shown: list[str]  # the factors that are kept apart
    is_listed: bool  # the config's `by` asks for them, and not only a printed value
    cells: list[dict[str, Any]]  # the levels of each combination
    groups: list[list[int]]  # the positions of the design's cells that have each combination
    estimates: dict[Key, Estimate] = field(default_factory=dict)  # their `replicates` are not known
    counts: dict[Key, int] = field(default_factory=dict)  # of the cells that have a value
    in_print: dict[Key, Verdict] = field(default_factory=dict)


NO_ESTIMATE = Estimate(math.nan, math.nan, 0)


def furthest_by_key(verdicts: list[Verdict]) -> dict[Key, Verdict]:
    """Return the verdicts by key. Of a value that is printed twice, the one further from ours is kept."""
    nearest_first = sorted(verdicts, key=lambda verdict: abs(verdict.check.z))
    return {verdict.key: verdict for verdict in nearest_first}
