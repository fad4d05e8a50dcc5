"""A study's finding in a line or two, and the notes that go with its verdicts."""

import math
from collections import defaultdict

import pandas as pd

from mixsim.measures.registry import BUILT_IN
from mixsim.outputs.blocks import CAVEAT_MARK, MARK
from mixsim.outputs.text import counted, fixed, level, listed
from mixsim.studies.summary import StudySummary, symbol
from mixsim.verdicts.checks import CONSISTENT_Z, DIFFERS, Check
from mixsim.verdicts.simulated import FALSE_ALARM

_CLEAR = 3  # paired standard errors by which a method must beat each of the others
_ASSUMED = "Assumed: "
GENERATED = (MARK, CAVEAT_MARK, _ASSUMED)  # how the notes from here begin


def _contenders(view: StudySummary, differences: pd.DataFrame, measure: str, sign: int) -> list[list[str]]:
    """In each cell, the methods that no other clearly beats."""
    beaten = set()
    for row in differences[differences.measure == measure].to_dict("records"):
        if abs(row["estimate"]) > _CLEAR * row["mcse"]:
            beaten.add((view.position(row), row["method"] if sign * row["estimate"] > 0 else row["versus"]))
    return [
        [
            m
            for m in view.methods
            if (cell, m) not in beaten and not math.isnan(view.figure(cell, m, measure)[0])
        ]
        for cell in range(len(view.cells))
    ]


def _where(view: StudySummary, won: set[int]) -> str:
    """The levels of one factor at which every cell is won, if they account for half of the wins."""
    options = []
    for factor in view.varying:
        lost = {level(cell[factor]) for position, cell in enumerate(view.cells) if position not in won}
        levels = [value for value in view.levels(factor) if value not in lost]
        options.append((sum(level(cell[factor]) in levels for cell in view.cells), factor, levels))
    covered, factor, levels = max(options, key=lambda option: option[0], default=(0, "", []))
    if 2 * covered < len(won) or len(won) == len(view.cells):
        return ""
    return (
        f" ({'those' if covered == len(won) else 'among them all'} at {symbol(factor)} = {listed(levels, 6)})"
    )


def _winners(view: StudySummary, differences: pd.DataFrame) -> str:
    first = "norms" if view.config["study"] == "compare" else view.measures[0]
    if len(view.methods) == 1:
        values = [
            value
            for cell in range(len(view.cells))
            if not math.isnan(value := view.figure(cell, view.methods[0], first)[0])
        ]
        span = (
            " to ".join(dict.fromkeys(fixed(value) for value in (min(values), max(values))))
            if values
            else "not known"
        )
        return f"The {view.title(first).partition(':')[0]} of {view.methods[0]} is {span}."
    measure = first if first in BUILT_IN and BUILT_IN[first].better else "mcr"
    sign = 1 if BUILT_IN[measure].better == "lower" else -1
    best = f"the {'lowest' if sign > 0 else 'highest'} {view.title(measure)}"
    contenders = _contenders(view, differences, measure, sign)
    if len(contenders) == 1:
        names = contenders[0]
        return (
            f"{names[0]} has {best}."
            if len(names) == 1
            else f"{listed(names) or 'All'} share {best}, within {_CLEAR} paired standard errors."
        )
    wins = defaultdict(set)
    for cell, names in enumerate(contenders):
        if len(names) == 1:
            wins[names[0]].add(cell)
    if not wins:
        return f"In no cell does one method clearly have {best}."
    (leader, most), *others = sorted(wins.items(), key=lambda item: -len(item[1]))
    clauses = [f"{leader} has {best} in {len(most)} of {len(contenders)} cells{_where(view, most)}"]
    clauses += [f"{name} in {len(won)}{_where(view, won)}" for name, won in others]
    rest = len(contenders) - sum(map(len, wins.values()))
    return "; ".join(clauses + [f"no clear winner in {rest}"] * bool(rest)) + "."


def verdict_sentence(view: StudySummary) -> str:
    """Count the printed values that hold, that differ and that could not be checked."""
    checks = [check for _, _, check in view.verdicts]
    judged = [check for check in checks if check.has_verdict]
    differing = [check for check in judged if check.verdict == DIFFERS]
    held = len(judged) - len(differing)
    parts = [f"Of {counted(len(checks), 'printed value')}, {_subject_and_verb(held, 'hold')}"]
    if differing:
        noted = sum(bool(check.reason) for check in differing)
        parts.append(f"{_subject_and_verb(len(differing), 'differ')}, {noted or 'none'} with a note")
    if len(judged) < len(checks):
        parts.append(f"{len(checks) - len(judged)} could not be checked")
    sentences = ["; ".join(parts) + "."]
    if doubtful := sum(bool(check.caveat) for check in judged):
        sentences.append(f"For {counted(doubtful, 'verdict')}, many fits failed or were left out.")
    if judged:
        sentences.append(f"By chance, {len(judged) * FALSE_ALARM:.2g} would differ.")
    return " ".join(sentences)


def _subject_and_verb(count: int, verb: str) -> str:
    if count == 1:
        return f"1 {verb}s"
    return f"{count} {verb}"


def caveat_notes(checks: list[Check]) -> list[str]:
    """Say why each printed value has no verdict, or what its verdict rests on."""
    cells = defaultdict(list)
    for check in checks:
        if check.caveat:
            cells[check.caveat].append(check.cell)
    if not cells:
        return []
    notes = [f"{CAVEAT_MARK} {listed(own, 3)}: {caveat}" for caveat, own in cells.items()]
    legend = (
        f"{CAVEAT_MARK} marks a printed value that could not be checked, or for which many fits failed or "
        "were left out. verification.csv gives every reason."
    )
    return [legend, *notes[:12]]


def finding(view: StudySummary, differences: pd.DataFrame, table: pd.DataFrame) -> str:
    if view.verdicts:
        return f"{_winners(view, differences)} {verdict_sentence(view)}"
    unjudged = "experiment" in table and (table.experiment == "published").any()
    return _winners(
        view, differences
    ) + " The printed values rest on unstated parameters, so they get no verdict." * bool(unjudged)


def verdict_notes(view: StudySummary) -> list[str]:
    if not view.verdicts:
        return []
    notes = [
        f"{MARK} marks a printed value that differs from ours by more than {CONSISTENT_Z} "
        "standard errors, allowing "
        "for the noise of both studies and for its rounding."
    ]
    reasons = defaultdict(list)
    for _, _, check in view.verdicts:
        if check.reason and check.verdict == DIFFERS:
            reasons[check.reason].append(check.cell)
    notes += [
        f"{MARK} {'; '.join(cells) if len(cells) < 3 else counted(len(cells), 'value')}: {reason}"
        for reason, cells in reasons.items()
    ][:12]
    notes += caveat_notes([check for _, _, check in view.verdicts])
    if unknown := sum(row.replicates is None and row.mcse is None for _, row, _ in view.verdicts):
        notes.append(
            f"{_ASSUMED}the paper used as many replicates as we did, for the "
            f"{counted(unknown, 'printed value')} with no replicates or mcse."
        )
    return notes
