"""Gather the checks of the three papers. What each paper prints is data, in configs/papers/.

The simulated cells of Qiu & Tamhane get their verdicts as any study's do, from study/verdicts/judging.py.
A paper adds its exact values (exact.csv) and, for Yuen, its averages and claims (../yuen/).
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mixsim.papers.scorecard.guard import explain_earlier, guard
from mixsim.papers.scorecard.results import Results, Unusable, attempt, paper_table
from mixsim.papers.yuen import checks as yuen
from mixsim.readers.config.bundled import PAPER_CONFIGS, PAPERS
from mixsim.report.text import fixed, with_error
from mixsim.study.printed.as_stated import with_verdict_as_stated
from mixsim.study.printed.values import Printed
from mixsim.study.verdicts.checks import Check, against_digits
from mixsim.study.verdicts.simulated import unjudged

# `make all-tables` runs these commands, and each of their folders must hold these figures.
_REQUIRED_FIGURES = {
    "simulate": ["errors.png"],
    "analytic": ["thresholds.png", "errors.png"],
    "darwin": ["outliers.png"],
    "compare": ["sample.png"],
}

Folders = dict[str, Results]  # by the name of the bundled config


def paper_folders(root: Path) -> Folders:
    """Return a reader for each folder that `make all-tables` writes under `root`."""
    folders = {}
    for command in _REQUIRED_FIGURES:
        for name in PAPER_CONFIGS[command]:
            folders[name] = Results(root, name, command)
    return folders


def _judge_exact(check: Check, results: Results, row: Mapping[Hashable, Any]) -> Check:
    """Judge a row of a paper's exact.csv, which says in which file, row and column our value is."""
    key, _, level = row["row"].partition("=")  # such as eta=0.1 or name=eta_star
    if level[0].isdigit():
        level = float(level)
    ours = results.number(row["file"], row["column"], **{key: level})
    _, _, decimal_digits = row["printed"].partition(".")
    if row["file"] == "table.csv":
        results.require_shown(fixed(ours, len(decimal_digits)))
    return against_digits(check, ours, len(decimal_digits))


def _confirm_simulated(check: Check, results: Results, row: Printed) -> Check:
    """Return the study's own verdict on a printed cell, once summary.csv, table.csv and table.md agree."""
    verdict = results.verdict_on(row)
    ours = results.summary.estimate_in_print(verdict)
    levels = {factor: float(level) for factor, level in row.where.items()}
    results.require_equal(ours.value, row.method, **levels)
    # A table's decimals depend on all its standard errors, and a stored table may have four regardless.
    forms = [with_error(ours.value, ours.mcse, decimals) for decimals in (4, 3, 2)]
    results.require_shown(*forms, f"{fixed(ours.value)} ({fixed(ours.mcse)})")
    return replace(verdict.check, reason=row.note, config=check.config)


def _exact_checks(folders: Folders) -> Iterator[Check]:
    for path in sorted(PAPERS.glob("*/exact.csv")):
        paper = path.parent.name
        for row in paper_table(paper, "exact").astype(str).to_dict("records"):
            check = Check(paper, row["table"], row["cell"], row["group"], float(row["printed"]))
            yield attempt(check, _judge_exact, folders[row["config"]], row)


def _simulated_checks(folders: Folders) -> Iterator[Check]:
    for results in folders.values():
        for row in results.printed:
            check = attempt(unjudged(row, row.paper), _confirm_simulated, results, row)
            yield with_verdict_as_stated(check)


def _checks_in(folders: Folders) -> list[Check]:
    checks = [*_exact_checks(folders), *_simulated_checks(folders), *yuen.checks(folders)]
    return sorted(checks, key=lambda check: check.paper)


def all_checks(root: Path) -> list[Check]:
    """Compare every printed value with the results under `root`, before the guard has seen any."""
    return _checks_in(paper_folders(root))


def guarded_checks(folders: Folders) -> list[Check]:
    """Compare every printed value with ours, and give each check its reason and its fault."""
    checks = []
    for check in _checks_in(folders):
        earlier = folders[check.config].earlier_run
        if earlier is None:
            checks.append(guard(check))
        else:
            checks.append(explain_earlier(check, earlier))
    return checks


def missing_files(folders: Folders) -> list[str]:
    """Return a fault for each table or figure that is missing, even if it holds no printed number."""
    faults = []
    for results in folders.values():
        try:
            results.text("table.md")
            results.frame("table.csv")
        except Unusable as error:
            faults.append(str(error))
            continue
        for file in _REQUIRED_FIGURES[results.command]:
            if not (results.path / file).is_file():
                faults.append(str(results.unusable(file, "missing or unreadable")))
    return faults
