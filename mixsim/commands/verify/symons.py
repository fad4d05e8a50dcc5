"""Symons (1970): the 15 cells of Table 2."""

from collections.abc import Iterator
from pathlib import Path

from mixsim.commands.darwin.printed import SYMONS_COLUMNS
from mixsim.commands.verify.results import Results
from mixsim.inputs.printed import printed
from mixsim.outputs.text import fixed
from mixsim.verdicts.checks import Check, against_digits, attempt

_PLANTS = 15


def _cell(check: Check, results: Results, prior: int) -> Check:
    ours = results.number("table.csv", check.cell.split()[-1], prior=prior)
    results.require_shown(f"{fixed(ours, 3)} (printed {check.published:.3f})")
    return against_digits(check, ours, 3)


def checks(root: Path) -> Iterator[Check]:
    results = Results(root, "darwin", "darwin")
    for row in printed("symons").to_dict("records"):
        for outliers, column in SYMONS_COLUMNS.items():
            cell = f"prior={row['prior']} {('2' * outliers).ljust(_PLANTS, '1')}"
            yield attempt(Check("symons", "2", cell, "Table 2", row[column]), _cell, results, row["prior"])
