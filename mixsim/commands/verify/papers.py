"""Every check of the three papers. What each prints is data, in configs/papers/."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mixsim.commands.verify import yuen
from mixsim.commands.verify.results import Results
from mixsim.inputs.config.bundled import PAPER_CONFIGS, PAPERS
from mixsim.inputs.printed import bundled_printed, paper_table, read_printed
from mixsim.outputs.text import fixed, with_error
from mixsim.verdicts.checks import Check, Unusable, against_digits, attempt
from mixsim.verdicts.printed import Printed
from mixsim.verdicts.scoring import scoring_of
from mixsim.verdicts.simulated import judge, unjudged

_FILES = {
    "simulate": ["errors.png"],
    "analytic": ["thresholds.png", "errors.png"],
    "darwin": ["outliers.png"],
    "compare": ["sample.png"],
}


def _exact(check: Check, results: Results, row: Any) -> Check:
    name, _, level = row["row"].partition("=")
    ours = results.number(row["file"], row["column"], **{name: float(level) if level[0].isdigit() else level})
    decimals = len(row["printed"].partition(".")[2])
    if row["file"] == "table.csv":
        results.require_shown(fixed(ours, decimals))
    return against_digits(check, ours, decimals)


def _simulated(check: Check, results: Results, row: Printed) -> Check:
    where = {name: float(level) for name, level in row.where.items()}
    ours, mcse, count = results.estimate("summary.csv", method=row.method, measure=row.measure, **where)
    results.require_equal(ours, row.method, **where)
    # A stored table may have four decimals, however small its error.
    results.require_shown(with_error(ours, mcse), f"{fixed(ours)} ({fixed(mcse)})")
    failures = results.number("summary.csv", "failures", method=row.method, measure=row.measure, **where)
    scoring = scoring_of(row.measure, int(where["n"]))
    # Here a note explains a difference from print. It does not excuse a run whose fits failed.
    check = judge(
        replace(row, note=""), row.paper, ours, mcse, count, failures=int(failures), scoring=scoring
    )
    return replace(check, reason=row.note)


def _checks_from_data(folders: dict[str, Results]) -> Iterator[Check]:
    for path in sorted(PAPERS.glob("*/exact.csv")):
        for row in paper_table(path.parent.name, "exact").astype(str).to_dict("records"):
            check = Check(path.parent.name, row["table"], row["cell"], row["group"], float(row["printed"]))
            yield attempt(check, _exact, folders[row["config"]], row)
    for name, results in folders.items():
        for printed in read_printed(file, ["eta", "n"])[0] if (file := bundled_printed(name)) else ():
            yield attempt(unjudged(printed, printed.paper), _simulated, results, printed)


def _folders(root: Path) -> dict[str, Results]:
    return {name: Results(root, name, command) for command in _FILES for name in PAPER_CONFIGS[command]}


def all_checks(root: Path) -> list[Check]:
    return sorted([*_checks_from_data(_folders(root)), *yuen.checks(root)], key=lambda check: check.paper)


def missing_files(root: Path) -> list[str]:
    """Of the tables and figures, including those that hold no printed number."""
    faults = []
    for results in _folders(root).values():
        try:
            results.text("table.md")
            results.frame("table.csv")
        except Unusable as error:
            faults.append(str(error))
            continue
        absent = [file for file in _FILES[results.command] if not (results.path / file).is_file()]
        faults += [str(results.unusable(file, "missing or unreadable")) for file in absent]
    return faults
