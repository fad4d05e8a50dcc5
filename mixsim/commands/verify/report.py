"""What `verify` prints and writes: the scorecard, verification.csv, a plot of z scores and the report."""

from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import pandas as pd

from mixsim.commands.verify.results import Results, Unusable
from mixsim.commands.verify.yuen import CLAIMS
from mixsim.inputs.config.bundled import PAPER_CONFIGS, PAPERS
from mixsim.outputs.drawing import Drawing
from mixsim.outputs.text import fixed, markdown_table, markdown_text, with_error
from mixsim.studies.figures import accuracy_time_figure
from mixsim.studies.summary import VERDICT_COLUMNS
from mixsim.verdicts.checks import CONSISTENT_Z, DIFFERS, MISSING, VERDICTS, Check

TITLE = "# Do the printed numbers hold?"
_PAPERS = {"qiu-tamhane": "Qiu & Tamhane", "symons": "Symons", "yuen": "Yuen"}
LEGEND = (
    f"*Matches*: to the printed digits. *Consistent*: within {CONSISTENT_Z} standard errors, counting "
    "the noise of both studies. *Not comparable*: MATLAB's seconds, or a number that depends on "
    "parameters which the paper withholds."
)
_NO_NOTE = "It has no note."
_FIGURES = {
    "errors.png": "Misclassification against η",
    "thresholds.png": "Thresholds against η",
    "densities.png": "The weighted densities",
    "outliers.png": "Each value's probability of being an outlier",
}


def verification_frame(checks: list[Check]) -> pd.DataFrame:
    rows = [[getattr(check, name) for name in VERDICT_COLUMNS] for check in checks]
    return pd.DataFrame(rows, columns=VERDICT_COLUMNS).assign(reason=[check.explanation for check in checks])


def scorecard(checks: list[Check]) -> str:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for check in checks:
        counts[f"{_PAPERS.get(check.paper, check.paper)}: {check.group}"][check.verdict] += 1
    verdicts = [*VERDICTS, *[MISSING] * any(check.verdict == MISSING for check in checks)]
    rows = [[name, count.total(), *(count[v] or "" for v in verdicts)] for name, count in counts.items()]
    return markdown_table(["Printed", "count", *verdicts], rows, left=1)


def _ours(check: Check) -> str:
    if not check.replicates:
        return fixed(check.ours, 6)
    if check.timed and "<" in check.cell:
        return with_error(1000 * check.ours, 1000 * check.mcse) + " ms"
    return with_error(check.ours, check.mcse)


def differences(checks: list[Check]) -> list[str]:
    """A table of the numbers that differ, then each reason once."""
    differing = [check for check in checks if check.verdict == DIFFERS]
    reasons = list(dict.fromkeys(check.reason or _NO_NOTE for check in differing))
    rows = [
        [
            _PAPERS.get(c.paper, c.paper),
            c.table,
            c.cell,
            f"{c.published:g}",
            _ours(c),
            fixed(c.z, 1),
            reasons.index(c.reason or _NO_NOTE) + 1,
        ]
        for c in differing
    ]
    table = markdown_table(
        ["Paper", "Table", "Cell", "Printed", "Ours (standard error)", "z", "Why"], rows, left=3
    )
    return (
        [table, "\n".join(f"{i}. {markdown_text(text)}" for i, text in enumerate(reasons, 1))] if rows else []
    )


def _claims(checks: list[Check]) -> str:
    grid: dict[str, dict[str, str]] = defaultdict(dict)
    for check in checks:
        if check.group == CLAIMS:
            grid[check.cell][check.table] = f"{check.outcome}: {_ours(check)}" if check.outcome else MISSING
    tables = sorted({table for row in grid.values() for table in row})
    rows = [[cell, *(grid[cell].get(table, "") for table in tables)] for cell in sorted(grid)]
    return markdown_table(["Claim", *(f"Table {table}" for table in tables)], rows, left=7)


def cost_figure(root: Path) -> dict[str, Drawing]:
    """Accuracy against time in all six of Yuen's tables."""
    with suppress(Unusable, AttributeError, LookupError, TypeError):  # the checks name what is wrong
        tables = [Results(root, name, "compare").frame("table.csv") for name in PAPER_CONFIGS["compare"]]
        methods = [
            name.removesuffix("_norms")
            for name in tables[0]
            if isinstance(name, str) and name.endswith("_norms")
        ]
        blocks = {f"Table {i}, N = {table.n.iloc[0]:,}": table for i, table in enumerate(tables, 1)}
        return {"accuracy-time": accuracy_time_figure(blocks, methods)}
    return {}


def errata() -> str:
    return "".join((PAPERS / paper / "errata.md").read_text(encoding="utf-8") for paper in _PAPERS).strip()


def _embedded(root: Path, command: str) -> list[str]:
    """Each of a command's tables, two heading levels down, with its figures."""
    parts = []
    for position, name in enumerate(PAPER_CONFIGS[command]):
        with suppress(Unusable):
            lines = Results(root, name, command).text("table.md").strip().split("\n")
            parts.append("\n".join("##" + line if line.startswith("#") else line for line in lines))
        scatter = {"sample.png": f"Figure {position // 2 + 1}"} if position % 2 == 0 else {}
        figures = _FIGURES | scatter
        parts += [
            f"![{text}]({name}/{file})" for file, text in figures.items() if (root / name / file).is_file()
        ]
    return parts


def report(root: Path, checks: list[Check], status: str, has_cost_figure: bool) -> str:
    parts = [
        TITLE,
        f"`mixsim verify` wrote this page from the results beside it. {status} "
        "[verification.csv](verification.csv) has every verdict.",
        scorecard(checks),
        LEGEND,
        "## What differs",
        *differences(checks),
        "![z scores of Qiu & Tamhane's simulated cells](z-scores.png)",
        "## Errata",
        "docs/errata.md in the repository gives a command that checks each of these.",
        errata(),
        "## Qiu & Tamhane (2007)",
        *_embedded(root, "simulate"),
        *_embedded(root, "readings"),
        *_embedded(root, "analytic"),
        "## Symons (1970)",
        *_embedded(root, "darwin"),
        "## Yuen",
        "Each claim is tested in our reconstructed scenarios, on paired samples. The figure is the "
        "difference, ratio or rate that the claim is about, with its standard error. Times are those of our "
        "code on one machine, so they say little about the paper's MATLAB.",
        _claims(checks),
        *["![Accuracy against time](accuracy-time.png)"] * has_cost_figure,
        *_embedded(root, "compare"),
    ]
    return "\n\n".join(parts) + "\n"
