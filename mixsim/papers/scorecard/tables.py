"""Tabulate checks: for the terminal, README.md, index.html and verification.csv."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import pandas as pd

from mixsim.papers.yuen.checks import is_claim
from mixsim.report.blocks import Block, Emphasis, ItemList, Paragraph, Table
from mixsim.report.text import fixed, supported_decimals, with_error
from mixsim.study.results.records import VERDICT_COLUMNS
from mixsim.study.verdicts.checks import CONSISTENT_Z, DIFFERS, MISSING, VERDICTS, Check, word_for_theirs
from mixsim.study.verdicts.columns import ColumnTest
from mixsim.study.verdicts.value_names import value_in_words

TITLE = "Do the printed numbers hold?"
AUTHORS = {"qiu-tamhane": "Qiu & Tamhane", "symons": "Symons", "yuen": "Yuen"}  # by the paper's folder
LEGEND = Paragraph(
    [
        Emphasis("Matches"),
        ": to the printed digits. ",
        Emphasis("Consistent"),
        f": within {CONSISTENT_Z} standard errors, counting the noise of both studies. ",
        Emphasis("Not comparable"),
        ": MATLAB's seconds, iterations that we fitted a start to, and failures from rounding noise.",
    ]
)


def verification_frame(checks: list[Check]) -> pd.DataFrame:
    """Build verification.csv, which has a row for each check."""
    rows = []
    for check in checks:
        row = {name: getattr(check, name) for name in VERDICT_COLUMNS}
        row["reason"] = check.explanation
        rows.append(row)
    return pd.DataFrame(rows, columns=VERDICT_COLUMNS)


def _paper_name(check: Check) -> str:
    return AUTHORS.get(check.paper, check.paper)


def scorecard(checks: list[Check]) -> Table:
    """Count the verdicts in each group of each paper. A count of 0 is left blank."""
    groups: dict[str, Counter[str]] = defaultdict(Counter)
    for check in checks:
        if check.as_stated:
            groups[f"{_paper_name(check)}: cells, as stated"][check.as_stated] += 1
            groups[f"{_paper_name(check)}: cells, our reading"][check.verdict] += 1
        else:
            groups[f"{_paper_name(check)}: {check.group}"][check.verdict] += 1
    verdicts = list(VERDICTS)
    if any(check.verdict == MISSING for check in checks):
        verdicts.append(MISSING)
    rows = []
    for name, counts in groups.items():
        rows.append([name, counts.total(), *(counts[verdict] or "" for verdict in verdicts)])
    return Table([word_for_theirs(checks).capitalize(), "count", *verdicts], rows, left=1)


def whole_columns(tests: Sequence[ColumnTest]) -> list[Block]:
    """Return a table of the tests of whole columns, after a paragraph that explains it."""
    if not tests:
        return []
    explanation = Paragraph(
        "A small bias in every cell can pass cell by cell, so each method's whole column is tested too. "
        "Its z is the sum of its cells' z scores over the square root of their number. A bias is reported "
        f"beyond ±{CONSISTENT_Z}, and does not fail the verification."
    )
    rows = [[test.name, test.outcome, test.cells, fixed(test.z, 1)] for test in tests]
    return [explanation, Table(["Column", "Outcome", "Cells", "z"], rows, left=2)]


def _our_value(check: Check) -> str:
    """Write our value, with its standard error if it is simulated."""
    if not check.replicates:
        return fixed(check.ours, 6)
    is_time_difference = check.timed and "<" in check.cell
    if is_time_difference:
        error = 1000 * check.mcse
        return with_error(1000 * check.ours, error, supported_decimals(error)) + " ms"
    return with_error(check.ours, check.mcse, supported_decimals(check.mcse))


def differences(checks: list[Check]) -> list[Block]:
    """Return a table of the values that differ, and a numbered list that gives each reason once."""
    reasons: list[str] = []
    rows = []
    for check in checks:
        if check.verdict != DIFFERS:
            continue
        reason = check.reason or "It has no note."
        if reason not in reasons:
            reasons.append(reason)
        values = [f"{check.published:g}", _our_value(check), fixed(check.z, 1)]
        rows.append(
            [_paper_name(check), check.table, value_in_words(check.cell), *values, reasons.index(reason) + 1]
        )
    if not rows:
        return []
    theirs = word_for_theirs(checks).capitalize()
    header = ["Paper", "Table", "Value", theirs, "Ours (standard error)", "z", "Why"]
    return [Table(header, rows, left=3), ItemList(reasons, numbered=True)]


def claims_table(checks: list[Check]) -> Table:
    """Show the outcome of each of Yuen's claims, with a column for each of the paper's tables."""
    claims = [check for check in checks if is_claim(check)]
    outcomes = {}
    for check in claims:
        if check.outcome:
            outcomes[check.cell, check.table] = f"{check.outcome}: {_our_value(check)}"
        else:
            outcomes[check.cell, check.table] = check.verdict
    tables = sorted({check.table for check in claims})
    rows = []
    for claim in sorted({check.cell for check in claims}):
        rows.append([value_in_words(claim), *(outcomes.get((claim, table), "") for table in tables)])
    header = ["Claim", *(f"Table {table}" for table in tables)]
    return Table(header, rows, left=len(header))
