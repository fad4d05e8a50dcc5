"""Build README.md, which has the verdicts on the three papers and then all of our tables."""

from dataclasses import replace
from pathlib import Path

from mixsim.core.decode import read_bytes
from mixsim.papers.scorecard import tables
from mixsim.papers.scorecard.verification import Verified
from mixsim.papers.yuen.averages import FITTED
from mixsim.readers.config.bundled import PAPER_CONFIGS, PAPERS
from mixsim.report.blocks import Block, Code, Figure, Heading, Link, Paragraph
from mixsim.report.earlier_releases import is_scorecard
from mixsim.report.markdown import to_markdown
from mixsim.report.ownership import Ledger
from mixsim.report.saved import Saved
from mixsim.study.verdicts.checks import Check

_TITLE = Heading(tables.TITLE, level=1)
_CAPTIONS = {
    "errors.png": "Misclassification against η",
    "thresholds.png": "Thresholds against η",
    "densities.png": "The weighted densities",
    "outliers.png": "Each value's probability of being an outlier",
}
# Yuen's tables come in pairs that share a scenario, and the paper has one figure for each pair.
_SAMPLE_CAPTIONS = {"compare-table1": "Figure 1", "compare-table3": "Figure 2", "compare-table5": "Figure 3"}


def is_ours(readme: Path) -> bool:
    """Say whether `verify` wrote this README.md."""
    return Ledger.read(readme.parent).is_unedited(readme) or is_scorecard(read_bytes(readme))


def errata_markdown() -> str:
    """Join the papers' errata.md files, which together are one list."""
    texts = [(PAPERS / paper / "errata.md").read_text(encoding="utf-8") for paper in tables.AUTHORS]
    return "".join(texts).strip() + "\n"


def _run_report(folder: Path) -> list[Block]:
    """Return a run's report with its headings two levels down, or nothing if it cannot be read."""
    try:
        report = Saved(folder.name, path=folder).report()
    except (LookupError, TypeError, ValueError):  # the checks say what is wrong with the folder
        return []
    blocks = []
    for block in report.blocks():
        if isinstance(block, Heading):
            block = replace(block, level=block.level + 2)
        blocks.append(block)
    return blocks


def _runs_of(root: Path, command: str) -> list[Block]:
    """Return the report and the figures of each of a command's bundled configs."""
    blocks = []
    for name in PAPER_CONFIGS[command]:
        blocks += _run_report(root / name)
        captions = dict(_CAPTIONS)
        if name in _SAMPLE_CAPTIONS:
            captions["sample.png"] = _SAMPLE_CAPTIONS[name]
        for file, caption in captions.items():
            if (root / name / file).is_file():
                blocks.append(Figure(f"{name}/{file}", caption))
    return blocks


def _before_errata(verified: Verified) -> list[Block]:
    checks = verified.checks
    introduction = Paragraph(
        [
            Code("mixsim verify"),
            " wrote this page from the results beside it. ",
            Link("verification.csv", "verification.csv"),
            " has every verdict.",
        ]
    )
    return [
        _TITLE,
        *map(Paragraph, verified.answers),
        tables.scorecard(checks),
        tables.LEGEND,
        introduction,
        *verified.status_blocks(),
        Heading("What differs"),
        *tables.differences(checks),
        Figure("z-scores.png", "z scores of Qiu & Tamhane's simulated cells"),
        *tables.whole_columns(verified.columns),
        Heading("Errata"),
        Paragraph("docs/errata.md in the repository gives a command that checks each of these."),
    ]


def _after_errata(root: Path, checks: list[Check], has_cost_figure: bool) -> list[Block]:
    blocks = [
        Heading("Qiu & Tamhane (2007)"),
        *_runs_of(root, "simulate"),
        *_runs_of(root, "readings"),
        *_runs_of(root, "analytic"),
        Heading("Symons (1970)"),
        *_runs_of(root, "darwin"),
        Heading("Yuen"),
        Paragraph(
            "Each claim is tested in our reconstructed scenarios, on paired samples. A claim about EM is "
            "tested twice: squared is the faulty EM that explains the paper's tables, and mixture is a "
            f"correct one. {FITTED} The value is the difference, ratio or rate that the claim is about, "
            "with its standard error. Times are those of our code on one machine, so they say little about "
            "the paper's MATLAB."
        ),
        tables.claims_table(checks),
    ]
    if has_cost_figure:
        blocks.append(Figure("accuracy-time.png", "Accuracy against time"))
    return blocks + _runs_of(root, "compare")


def readme_page(root: Path, verified: Verified, *, has_cost_figure: bool) -> str:
    """Return the text of README.md. The errata are markdown files already, so they go in as they are."""
    before = to_markdown(_before_errata(verified))
    after = to_markdown(_after_errata(root, verified.checks, has_cost_figure))
    return "\n".join([before, errata_markdown(), after])
