"""How often verdicts on other statistics and on margins err, and how well their standard errors cover.

`error_rates` reports these rows.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.measure import Row, share_with_error
from mixsim.core.arrays import Floats
from mixsim.engine.margins import variance_of_sum
from mixsim.engine.statistics import Statistic, estimate_statistic, influence, value_of
from mixsim.study.printed.values import Printed
from mixsim.study.results.records import Estimate
from mixsim.study.verdicts.checks import DIFFERS
from mixsim.study.verdicts.margins import CellResult, judge_margin
from mixsim.study.verdicts.scoring import SHARE, Scoring, scoring_of
from mixsim.study.verdicts.simulated import judge

THEIRS, OURS, CELLS, POINTS, DECIMALS = 100, 1000, 6, 100, 4
STATISTICS = ("sd", "median", "iqr", "q90")


class Scores(NamedTuple):
    """How standard normal draws become scores, and what the verdict is told of those scores."""

    from_normal: Callable[[Floats], Floats]
    scoring: Scoring = Scoring()


def _count(normal: Floats) -> Floats:
    """Return 1, 2, 3 or 4, with the chances 0.24, 0.28, 0.39 and 0.09, so that quantiles often jump."""
    return 1.0 + np.searchsorted([-0.706, 0.05, 1.34], normal)


SCORES = {
    "normal scores": Scores(lambda normal: normal),
    "skewed scores": Scores(lambda normal: np.exp(normal / 2)),
    "very skewed scores": Scores(np.exp),
    "a count of clusters": Scores(_count, scoring_of("clusters_found", POINTS)),
    "an error rate with 2% bad fits": Scores(
        lambda normal: np.where(normal > 2.054, 0.4, np.round(np.abs(normal) * 3) / POINTS),
        scoring_of("mcr", POINTS),
    ),
    "a share of 0.5": Scores(lambda normal: 1.0 * (normal > 0), SHARE),
    "a share of 0.002": Scores(lambda normal: 1.0 * (normal > 2.878), SHARE),
}
SINGLE_CELLS = list(SCORES)[:5]


class Case(NamedTuple):
    """A statistic ("" for the mean) of some scores, averaged over cells whose draws have this correlation."""

    scores: str
    statistic: str
    cells: int = 1
    correlation: float = 0.0

    def draw(self, rng: np.random.Generator, replicates: int) -> Floats:
        """Return one study's scores, as (cells, replicates)."""
        normal = rng.standard_normal((self.cells, replicates))
        if self.correlation:
            common = rng.standard_normal(replicates)
            normal = math.sqrt(self.correlation) * common + math.sqrt(1 - self.correlation) * normal
        return SCORES[self.scores].from_normal(normal)

    def value(self, scores: Floats) -> float:
        """Return what a study with these scores reports."""
        if self.statistic:
            return float(value_of(self.statistic, scores).mean())
        return float(scores.mean())

    def estimates(self, scores: Floats) -> list[Statistic]:
        """Return each cell's estimate with its standard error."""
        if self.statistic:
            return [estimate_statistic(self.statistic, cell) for cell in scores]
        return [Statistic(cell.mean(), cell.std(ddof=1) / math.sqrt(len(cell))) for cell in scores]

    def mcse(self, scores: Floats, estimates: list[Statistic]) -> float:
        """Return the standard error of the mean over the cells."""
        errors = [estimate.mcse for estimate in estimates]
        if not self.correlation:
            return math.hypot(*errors) / self.cells
        return (
            math.sqrt(variance_of_sum(errors, [influence(self.statistic, cell) for cell in scores]))
            / self.cells
        )

    def differs(self, printed: float, scores: Floats) -> bool:
        """Say whether a printed value is said to differ from our study with these scores."""
        row = Printed("", "", "", {}, printed, 10.0**-DECIMALS, THEIRS, statistic=self.statistic)
        scoring = SCORES[self.scores].scoring
        scoring = replace(scoring, lowest=-math.inf, highest=math.inf)  # a planted value may be out of range
        estimates = self.estimates(scores)
        if self.cells == 1:
            return judge(row, "", *estimates[0], OURS, scoring=scoring, scores=scores[0]).verdict == DIFFERS
        cells = []
        for estimate, cell in zip(estimates, scores, strict=True):
            cells.append(CellResult(Estimate(*estimate, OURS), 0, scoring, np.sort(cell)))
        on_same_samples = 1
        if self.correlation:
            on_same_samples = self.cells
        check = judge_margin(row, "", self.mcse(scores, estimates), cells, on_same_samples=on_same_samples)
        return check.verdict == DIFFERS


MARGINS = [
    Case("normal scores", "", CELLS),
    Case("normal scores", "", CELLS, 0.8),
    Case("skewed scores", "", CELLS, 0.8),
    Case("a share of 0.5", "", CELLS),
    Case("a share of 0.5", "", CELLS, 0.8),
    Case("a share of 0.002", "", CELLS),
    Case("a share of 0.002", "", CELLS, 0.8),
    Case("an error rate with 2% bad fits", "", CELLS),
    Case("skewed scores", "sd", CELLS, 0.8),
    Case("skewed scores", "median", CELLS, 0.8),
    Case("a count of clusters", "median", CELLS),
]


def said_to_differ(case: Case, planted: float, count: int) -> int:
    """Count the values that differ. `planted` is their error, in standard deviations of the difference."""
    rng = np.random.default_rng(1)
    shift = 0.0
    if planted:
        spread = np.std([case.value(case.draw(rng, THEIRS)) for _ in range(2000)])
        shift = planted * spread * math.sqrt(1 + THEIRS / OURS)
    events = 0
    for _ in range(count):
        printed = round(case.value(case.draw(rng, THEIRS)) + shift, DECIMALS)
        events += case.differs(printed, case.draw(rng, OURS))
    return events


def covered(case: Case, replicates: int, count: int) -> int:
    """Count the studies whose estimate lies within 1.96 of its standard errors of the true value."""
    rng = np.random.default_rng(2)
    truth = case.value(case._replace(cells=1).draw(rng, 4_000_000))
    events = 0
    for _ in range(count):
        scores = case.draw(rng, replicates)
        events += abs(case.value(scores) - truth) <= 1.96 * case.mcse(scores, case.estimates(scores))
    return events


def _rows_of(case: Case, name: str, correct: int) -> Iterator[Row]:
    yield Row(
        f"Correct values said to differ: {name}", share_with_error(said_to_differ(case, 0, correct), correct)
    )
    caught = [share_with_error(said_to_differ(case, z, 500), 500) for z in (3, 5, 7)]
    yield Row("Errors of 3, 5 and 7 standard errors caught", ", ".join(caught))
    coverage = [share_with_error(covered(case, replicates, 1000), 1000) for replicates in (100, 1000)]
    yield Row("Coverage with 100 and 1,000 replicates", ", ".join(coverage))


def statistic_rows(statistic: str) -> Iterator[Row]:
    for scores in SINGLE_CELLS:
        yield from _rows_of(Case(scores, statistic), f"{statistic} of {scores}", 10_000)


def margin_rows(case: Case) -> Iterator[Row]:
    name = f"{case.statistic or 'mean'} of {case.scores}, over {case.cells} cells"
    if case.correlation:
        name += " that share their samples"
    correct = 10_000
    if case.statistic:  # each of these verdicts resamples our scores
        correct = 4000
    yield from _rows_of(case, name, correct)


def rows() -> Iterator[Row]:
    for statistic in STATISTICS:
        yield from statistic_rows(statistic)
    for case in MARGINS:
        yield from margin_rows(case)
