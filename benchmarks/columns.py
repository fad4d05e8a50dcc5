"""Measure how often the test of a whole column raises a false alarm, and how often it finds a small bias."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.measure import Row, share_with_error
from mixsim.core.arrays import Floats
from mixsim.study.printed.values import Printed
from mixsim.study.verdicts.checks import DIFFERS, Check
from mixsim.study.verdicts.columns import column_test
from mixsim.study.verdicts.scoring import SHARE, Scoring, scoring_of
from mixsim.study.verdicts.simulated import judge

CELLS = 36  # as in Qiu & Tamhane's Table 2
LONG_COLUMN = 200  # as in Dalmaijer's study
THEIRS = 100  # the paper's replicates
POINTS = 100  # in each sample whose errors are counted


class Case(NamedTuple):
    """A case is one kind of score, and one way in which a paper reports it."""

    scores: str  # normal, exponential, events or errors
    mean: float
    decimals: int
    scoring: Scoring = Scoring()
    ours: int = 1000  # our replicates
    gives_mcse: bool = False

    @property
    def sd(self) -> float:
        """Return the standard deviation of one score."""
        if self.scores == "events":
            return math.sqrt(self.mean * (1 - self.mean))
        if self.scores == "errors":
            return math.sqrt(self.mean * (1 - self.mean) / POINTS)
        return 1.0

    def draw(self, rng: np.random.Generator, mean: float, shape: tuple[int, int]) -> Floats:
        """Draw (cells, replicates) scores with this mean."""
        if self.scores == "events":
            return 1.0 * (rng.random(shape) < mean)
        if self.scores == "errors":
            return rng.binomial(POINTS, mean, shape) / POINTS
        if self.scores == "exponential":
            return rng.exponential(1, shape) + mean - 1
        return rng.normal(mean, 1, shape)


CASES = {
    "normal scores": Case("normal", 3, 4),
    "normal scores, rounded to one standard error": Case("normal", 3.03, 1),
    "normal scores, with the paper's mcse": Case("normal", 3, 4, gives_mcse=True),
    "exponential scores": Case("exponential", 1, 4),
    "exponential scores, with the paper's mcse": Case("exponential", 1, 4, gives_mcse=True),
    "exponential scores, 100 replicates of ours": Case("exponential", 1, 4, ours=100),
    "a share of 0.5": Case("events", 0.5, 2, SHARE),
    "a share of 0.01": Case("events", 0.01, 2, SHARE),
    "an undeclared share of 0.5": Case("events", 0.5, 2, scoring_of("own", POINTS)),
    "an error rate of 0.001": Case("errors", 0.001, 5, scoring_of("mcr", POINTS)),
}


def _judged_cells(case: Case, bias: float, count: int) -> list[tuple[Printed, Check]]:
    """Judge `count` cells in which the paper's mean is too high by `bias` standard errors of the gap."""
    rng = np.random.default_rng([1, round(100 * bias)])
    their_mean = case.mean + bias * case.sd * math.sqrt(1 / THEIRS + 1 / case.ours)
    their_scores = case.draw(rng, their_mean, (count, THEIRS))
    our_scores = case.draw(rng, case.mean, (count, case.ours))
    cells = []
    for theirs, ours in zip(their_scores, our_scores, strict=True):
        their_mcse = None
        if case.gives_mcse:
            their_mcse = theirs.std(ddof=1) / math.sqrt(THEIRS)
        value = round(theirs.mean(), case.decimals)
        row = Printed("", "", "", {}, value, 10.0**-case.decimals, replicates=THEIRS, mcse=their_mcse)
        mcse = ours.std(ddof=1) / math.sqrt(case.ours)
        cells.append((row, judge(row, "", ours.mean(), mcse, case.ours, scoring=case.scoring)))
    return cells


def _flagged(cells: list[tuple[Printed, Check]], length: int) -> str:
    """Cut the cells into columns of this length, and give the share of them that the test calls biased."""
    starts = range(0, len(cells) - length + 1, length)
    tests = [column_test("", cells[start : start + length]) for start in starts]
    return share_with_error(sum(test is not None and test.is_biased for test in tests), len(tests))


def _with_a_differing_cell(cells: list[tuple[Printed, Check]]) -> str:
    """Give the share of columns in which at least one cell differs."""
    differs = np.array([check.verdict == DIFFERS for _, check in cells]).reshape(-1, CELLS)
    return share_with_error(int(differs.any(axis=1).sum()), len(differs))


def rows(correct_columns: int = 250, biased_columns: int = 50) -> Iterator[Row]:
    """Yield the false alarms and the power for each case."""
    for name, case in CASES.items():
        correct = _judged_cells(case, 0, CELLS * correct_columns)
        yield Row(
            f"Correct columns of {CELLS} and of {LONG_COLUMN} cells called biased: {name}",
            f"{_flagged(correct, CELLS)}, {_flagged(correct, LONG_COLUMN)}",
        )
        half_an_error = _judged_cells(case, 0.5, CELLS * biased_columns)
        one_error = _judged_cells(case, 1, CELLS * biased_columns)
        yield Row(
            "Biases of 0.5 and 1 standard error found, and the second found cell by cell",
            f"{_flagged(half_an_error, CELLS)}, {_flagged(one_error, CELLS)}, "
            f"{_with_a_differing_cell(one_error)}",
        )


if __name__ == "__main__":  # the longer run that docs/performance.md reports
    for result in rows(correct_columns=1000, biased_columns=200):
        print(f"{result.what}: {result.measured}")
