"""Test a method's whole column for a bias that is too small to show in any one cell."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from mixsim.report.text import counted, fixed
from mixsim.study.printed.values import Printed
from mixsim.study.results.grid import describe
from mixsim.study.results.records import Key, Verdict
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.checks import CONSISTENT_Z, Check
from mixsim.study.verdicts.value_names import listed_apart

FEWEST_CELLS = 5  # a shorter column says little that its cells do not
_MOST_COLUMNS_LISTED = 8


class ColumnTest(NamedTuple):
    """A column test pools the z scores of one method and one measure over independent cells."""

    name: str
    cells: int  # how many were pooled
    z: float  # the sum of their z scores, over the square root of their number

    @property
    def is_biased(self) -> bool:
        """Say whether our estimates lie to one side of the paper's by more than chance allows."""
        return abs(self.z) > CONSISTENT_Z

    @property
    def outcome(self) -> str:
        """Put the outcome of the test into words."""
        if not self.is_biased:
            return "no bias found"
        if self.z > 0:
            return "ours are higher"
        return "ours are lower"


def _error_of_gap(row: Printed, check: Check) -> float:
    """Return the standard error of the gap between our estimate and the paper's value."""
    their_replicates = row.replicates or check.replicates
    if check.is_rate:
        # Both studies' events count. By ours alone, a rare event's cell would be kept only if ours ran high.
        events = check.ours * check.replicates + row.value * their_replicates
        rate = events / (check.replicates + their_replicates)
        return math.sqrt(max(rate * (1 - rate), 0) * (1 / check.replicates + 1 / their_replicates))
    if row.mcse is not None:
        return math.hypot(check.mcse, row.mcse)
    return check.sd * math.sqrt(1 / check.replicates + 1 / their_replicates)


def _can_be_pooled(row: Printed, check: Check) -> bool:
    """Say whether a value has a verdict without a caveat, and more noise than rounding error."""
    if not check.has_verdict or check.caveat:
        return False
    return _error_of_gap(row, check) > row.rounding / 2


def column_test(name: str, values: Iterable[tuple[Printed, Check]]) -> ColumnTest | None:
    """Test a column whose values come from independent samples. Return None if too few can be pooled.

    Each z score is capped at the limit for one cell, so that one misprint cannot condemn its column.
    """
    scores = []
    for row, check in values:
        if _can_be_pooled(row, check):
            scores.append(max(-CONSISTENT_Z, min(check.z, CONSISTENT_Z)))
    if len(scores) < FEWEST_CELLS:
        return None
    return ColumnTest(name, len(scores), sum(scores) / math.sqrt(len(scores)))


def _column_name(summary: StudySummary, key: Key, shared: list[str]) -> str:
    """Name a column by its method and measure, and by its levels of the factors that share samples."""
    name = key.method
    if key.measure != "mcr":
        name += f" ({summary.short_title(key.measure)})"
    levels = describe({factor: summary.cells[key.cell][factor] for factor in shared})
    if levels:
        name += f" at {levels}"
    return name


def column_tests(summary: StudySummary) -> list[ColumnTest]:
    """Test each column that is long enough. Of several values from the same samples, the first is used."""
    shared = summary.factors_on_shared_samples
    columns: dict[str, dict[str, Verdict]] = defaultdict(dict)
    for verdict in summary.verdicts:
        if verdict.printed.over:  # a mean over cells is not independent of them
            continue
        column = columns[_column_name(summary, verdict.key, shared)]
        column.setdefault(summary.samples[verdict.key.cell], verdict)
    tests = []
    for name, column in columns.items():
        test = column_test(name, [(verdict.printed, verdict.check) for verdict in column.values()])
        if test is not None:
            tests.append(test)
    return tests


def bias_sentences(tests: list[ColumnTest]) -> list[str]:
    """Return a sentence that names the biased columns, or no sentence if there are none."""
    biased = []
    for test in tests:
        if test.is_biased:
            biased.append(f"{test.outcome} for {test.name}, with z = {fixed(test.z, 1)}")
    if not biased:
        return []
    return [f"Taken over all of a method's cells, {listed_apart(biased, _MOST_COLUMNS_LISTED)}."]


def column_notes(tests: list[ColumnTest]) -> list[str]:
    """Return a note that says how many columns were tested for a bias, or no note if none was."""
    if not tests:
        return []
    biased = sum(test.is_biased for test in tests)
    return [
        f"We tested {counted(len(tests), 'column')} for a small bias that runs through all the cells, "
        f"and found it in {biased or 'none'}. mixsim verify lists the tests."
    ]
