"""Qiu & Tamhane (2007): the Bayes rates and simulated cells of Tables 1 and 2, and the text's constants."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mixsim.commands.verify.results import Results
from mixsim.inputs.printed import printed
from mixsim.outputs.text import fixed, with_error
from mixsim.verdicts.checks import (
    CONSISTENT,
    CONSISTENT_Z,
    DIFFERS,
    Check,
    against_digits,
    attempt,
    z_between,
)

PAPER = "qiu-tamhane"
METHODS = ("mm", "kmeans")
SIMULATED = "simulated cells"
_OBSERVATIONS = 50_000  # that the paper spends on each cell


def cell_z(estimate: float, mcse: float, replicates: int, published: float, n: int) -> float:
    return z_between(estimate - published, mcse * math.sqrt(replicates), replicates, _OBSERVATIONS / n)


def _bayes_rate(check: Check, results: Results, eta: float) -> Check:
    ours = results.number("table.csv", "bayes_emcr", eta=eta)
    results.require_shown(fixed(ours))
    return against_digits(check, ours, 4)


def _simulated(check: Check, results: Results, eta: float, n: int, method: str) -> Check:
    ours, mcse, count = results.estimate("summary.csv", eta=eta, n=n, method=method, measure="mcr")
    results.require_equal(ours, method, eta=eta, n=n)
    results.require_shown(with_error(ours, mcse))
    z = cell_z(ours, mcse, count, check.published, n)
    check = replace(check, ours=ours, mcse=mcse, replicates=count, paper_replicates=_OBSERVATIONS // n)
    return replace(check, z=z, verdict=CONSISTENT if abs(z) <= CONSISTENT_Z else DIFFERS)


def _constant(check: Check, results: Results, decimals: int) -> Check:
    return against_digits(check, results.number("landmarks.csv", "value", name=check.cell), decimals)


def checks(root: Path) -> Iterator[Check]:
    tables = {table: Results(root, f"table{table}", "simulate") for table in (1, 2)}
    for row in printed(PAPER).drop_duplicates(["table", "eta"]).to_dict("records"):
        check = Check(PAPER, str(row["table"]), f"bayes eta={row['eta']}", "Bayes rates", row["bayes_emcr"])
        yield attempt(check, _bayes_rate, tables[row["table"]], row["eta"])
    for row in printed(PAPER).to_dict("records"):
        table, eta, n = row["table"], row["eta"], row["n"]
        for method in METHODS:
            check = Check(PAPER, str(table), f"{method} eta={eta} n={n}", SIMULATED, row[method])
            yield attempt(check, _simulated, tables[table], eta, n, method)
    landmarks = Results(root, "analytic-unequal", "analytic")
    for where, name, text in printed(PAPER, "constants").itertuples(index=False):
        check = Check(PAPER, where, name, "constants in the text", float(text))
        yield attempt(check, _constant, landmarks, len(text.partition(".")[2]))
