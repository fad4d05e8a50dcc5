"""Which checks fail the verification. docs/verify.md gives the rules and their false-alarm rate."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mixsim.core.errors import InputError
from mixsim.core.exact_csv import read_exactly
from mixsim.core.fingerprint import digest
from mixsim.inputs.config.bundled import EARLIER_READINGS, PAPERS, bundled_files
from mixsim.inputs.config.document import load
from mixsim.inputs.design import build_design, study_kind
from mixsim.verdicts.checks import CONSISTENT, CONSISTENT_Z, DIFFERS, Check, z_between, z_between_rates

MOVED_Z = 5.0
EXACT_TOLERANCE = 1e-8


class Recorded(NamedTuple):
    """Our own value, pooled over many seeds. An exact one has no replicates."""

    mean: float
    sd: float
    replicates: int


def _rows(file: str) -> Iterator[tuple[Any, ...]]:
    """Of every paper that has this file, led by the paper's name."""
    for path in sorted(PAPERS.glob(f"*/{file}")):
        for row in read_exactly(path, dtype={0: str}).itertuples(index=False, name=None):
            yield path.parent.name, *row


@cache
def recorded(prefix: str = "") -> dict[tuple[str, ...], Recorded]:
    return {row[:3]: Recorded(*row[3:]) for row in _rows(f"{prefix}recorded.csv")}


@cache
def known_differences(prefix: str = "") -> dict[tuple[str, ...], str]:
    """The reason for each. A row may name several tables, with a space between."""
    return {
        (paper, table, cell): reason
        for paper, tables, cell, reason in _rows(f"{prefix}known-differences.csv")
        for table in (tables.split() if tables[0].isdigit() else [tables])
    }


def z_from_record(check: Check, record: Recorded) -> float:
    if not record.replicates:
        return 0.0 if abs(check.ours - record.mean) <= EXACT_TOLERANCE else math.inf
    if check.is_rate:
        return z_between_rates(check.ours, check.replicates, record.mean, record.replicates)
    return z_between(check.ours - record.mean, record.sd, check.replicates, record.replicates)


def _far_from_print(check: Check, record: Recorded | None) -> bool:
    """Judged by the recorded spread too, so that a fault cannot hide behind the noise that it adds."""
    if record is None or check.verdict == DIFFERS:
        return check.verdict == DIFFERS
    return (
        abs(z_between(check.ours - check.published, record.sd, check.replicates, check.paper_replicates))
        > CONSISTENT_Z
    )


def guard(check: Check, prefix: str = "") -> Check:
    """The check with the reason for a difference, and with a fault if it has moved.

    `prefix` picks the record of an earlier reading of its table.
    """
    if check.fault or check.timed:
        return check
    record, reason = (
        recorded(prefix).get(check.key),
        known_differences(prefix).get(check.key, check.reason * (not prefix and not check.reconstructed)),
    )
    moved = record is None or abs(z_from_record(check, record)) > MOVED_Z
    name, fault = f"{check.paper}, {check.table}, {check.cell}: {check.ours:.6g}", ""
    if moved and record and (reason or check.reconstructed):
        fault = f"{name} has moved away from our recorded {record.mean:.6g}."
    elif moved and _far_from_print(check, record):
        fault = f"{name} has moved away from the printed {check.published:g}."
    if check.verdict == DIFFERS:
        borderline = "Cause unknown. The difference is borderline, and comes and goes with the seed."
        check = replace(check, reason="Cause unknown: it has moved." if fault else reason or borderline)
    return replace(check, fault=fault, reason=check.reason * (check.verdict != CONSISTENT))


def _work(config: str | Path) -> set[str]:
    """What is drawn and how it is fitted, whatever the seed."""
    document = load(config)
    cells = build_design(document, study_kind(document)).cells
    return {
        digest(cell.setting.identity, label, series.stream)
        for cell in cells
        for label, series in cell.series.items()
    }


def guard_all(root: Path, checks: list[Check]) -> list[Check]:
    """Results of a table's earlier reading, as mixsim 0.1's are, are held to that reading's record."""

    @cache
    def is_earlier(name: str) -> bool:
        with suppress(InputError):
            return _work(root / name / "run.json") == _work(bundled_files()[EARLIER_READINGS[name]])
        return False

    def prefix(check: Check) -> str:
        name = f"{'compare-' * check.reconstructed}table{check.table}"
        return "earlier-" * (check.key in recorded("earlier-") and is_earlier(name))

    return [guard(check, prefix(check)) for check in checks]
