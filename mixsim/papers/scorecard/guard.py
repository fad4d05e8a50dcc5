"""The guard decides which checks fail the verification. docs/verify.md gives the rules.

Some of our values differ from print for known reasons, and some cross |z| = 3.5 on some seeds only. So a
difference from print is a fault only if the value has also moved from our own recorded value.
"""

import math
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from mixsim.core.exact_csv import read_exactly
from mixsim.papers.scorecard.earlier_release import EarlierRun
from mixsim.readers.config.bundled import PAPERS
from mixsim.study.verdicts.checks import (
    CONSISTENT,
    CONSISTENT_Z,
    DIFFERS,
    EXACT_TOLERANCE,
    MOVED_Z,
    Check,
    z_between,
    z_between_rates,
)

_BORDERLINE = "Cause unknown. The difference is borderline, and comes and goes with the seed."

_Key = tuple[str, str, str]  # a check's paper, table and cell


class Recorded(NamedTuple):
    """A record is our own value, pooled over many seeds. An exact value has no replicates."""

    mean: float
    sd: float
    replicates: int


def _rows_of_every_paper(file: str) -> list[dict[Any, Any]]:
    """Read this file of each paper that has one, and add the paper's name to each row."""
    rows = []
    for path in sorted(PAPERS.glob(f"*/{file}")):
        frame = read_exactly(path, dtype={0: str})  # the first column names tables, as 1 or Remark 4
        rows += frame.assign(paper=path.parent.name).to_dict("records")
    return rows


@cache
def recorded() -> dict[_Key, Recorded]:
    """Return our recorded value for each check that has one."""
    records = {}
    for row in _rows_of_every_paper("recorded.csv"):
        records[row["paper"], row["table"], row["cell"]] = Recorded(row["mean"], row["sd"], row["replicates"])
    return records


@cache
def known_differences() -> dict[_Key, str]:
    """Return the reason for each known difference from print."""
    reasons = {}
    for row in _rows_of_every_paper("known-differences.csv"):
        tables = [row["tables"]]  # one name, such as "Remark 4"
        if row["tables"][0].isdigit():
            tables = row["tables"].split()  # or several numbers, such as "3 4 5"
        for table in tables:
            reasons[row["paper"], table, row["cell"]] = row["reason"]
    return reasons


def z_from_record(check: Check, record: Recorded) -> float:
    """Return the z score of our value against its record. For an exact value it is 0 or infinite."""
    gap = check.ours - record.mean
    if not record.replicates:
        if abs(gap) <= EXACT_TOLERANCE:
            return 0.0
        return math.inf
    if check.is_rate:
        return z_between_rates(check.ours, check.replicates, record.mean, record.replicates)
    return z_between(gap, record.sd, check.replicates, record.replicates)


def _is_far_from_print(check: Check, record: Recorded | None) -> bool:
    """Say whether our value is far from print, by its own spread or by the recorded spread."""
    if check.verdict == DIFFERS:
        return True
    if record is None:
        return False
    # A fault that adds noise would otherwise hide behind its own larger standard error.
    z = z_between(check.ours - check.published, record.sd, check.replicates, check.paper_replicates)
    return abs(z) > CONSISTENT_Z


def _known_reason(check: Check) -> str:
    """Return the listed reason for a difference, or else the note in the printed value's own row."""
    if check.key in known_differences():
        return known_differences()[check.key]
    if check.reconstructed:  # its reason says only why an average cannot be compared
        return ""
    return check.reason


def _fault(check: Check) -> str:
    """Say how our value has moved, or return "" if it passes."""
    record = recorded().get(check.key)
    if record is not None and abs(z_from_record(check, record)) <= MOVED_Z:
        return ""
    value = f"{check.paper}, {check.table}, {check.cell}: {check.ours:.6g}"
    print_cannot_guard = check.reconstructed or _known_reason(check)
    if record is not None and print_cannot_guard:
        return f"{value} has moved away from our recorded {record.mean:.6g}."
    if _is_far_from_print(check, record):
        return f"{value} has moved away from the printed {check.published:g}."
    return ""


def guard(check: Check) -> Check:
    """Give a check the reason for its difference from print, and a fault if our value has moved."""
    if check.fault or check.timed:
        return check
    fault = _fault(check)
    if check.verdict == CONSISTENT:
        reason = ""
    elif check.verdict != DIFFERS:
        reason = check.reason
    elif fault:
        reason = "Cause unknown: it has moved."
    else:
        reason = _known_reason(check) or _BORDERLINE
    return replace(check, fault=fault, reason=reason)


def explain_earlier(check: Check, earlier: EarlierRun) -> Check:
    """Give the reason for a check of an earlier release's table, to which today's reasons do not apply."""
    if check.verdict == CONSISTENT:
        return replace(check, reason="")
    if check.verdict == DIFFERS:
        reason = (
            f"This table is from mixsim {earlier.version}, whose config is not today's. "
            "Its run.json has that config. Run the table again for today's estimates and reasons."
        )
        return replace(check, reason=reason)
    return check
