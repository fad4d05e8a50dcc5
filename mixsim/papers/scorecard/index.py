"""Build index.html, which has the scorecard, the errata, and a link to each run's report."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from mixsim.core.errors import InputError
from mixsim.papers.scorecard import tables
from mixsim.papers.scorecard.readme import errata_markdown
from mixsim.papers.scorecard.results import Results, Unusable
from mixsim.papers.scorecard.verification import Verified
from mixsim.readers.config.bundled import PAPER_CONFIGS
from mixsim.report.blocks import Block, Paragraph
from mixsim.report.drawing import Drawing
from mixsim.report.html import Picture, render
from mixsim.report.markdown_reader import read_blocks
from mixsim.report.saved import Saved
from mixsim.study.report.figures import accuracy_time_figure, z_figure
from mixsim.study.verdicts.checks import SIMULATED_CELLS, Check

_PAPER_OF_COMMAND = {
    "simulate": "Qiu & Tamhane (2007)",
    "readings": "Qiu & Tamhane (2007)",
    "analytic": "Qiu & Tamhane (2007)",
    "darwin": "Symons (1970)",
    "compare": "Yuen",
}


def _cost_figure(root: Path) -> Drawing:
    """Draw accuracy against time in all six of Yuen's tables."""
    tables = [Results(root, name, "compare").frame("table.csv") for name in PAPER_CONFIGS["compare"]]
    methods = [name.removesuffix("_norms") for name in tables[0].columns if name.endswith("_norms")]
    panels = {f"Table {number}, N = {table.n.iloc[0]:,}": table for number, table in enumerate(tables, 1)}
    return accuracy_time_figure(panels, methods)


def overview_figures(root: Path, checks: list[Check], *, has_papers: bool) -> dict[str, Drawing]:
    """Draw the z scores of the simulated cells and Yuen's costs, as far as the folder has them."""
    drawings = {}
    cells = [check for check in checks if check.group == SIMULATED_CELLS]
    if cells:
        drawings["z-scores"] = z_figure(cells)
    if has_papers:
        # If a table is missing or damaged, the checks say so.
        with suppress(Unusable, AttributeError, LookupError, TypeError):
            drawings["accuracy-time"] = _cost_figure(root)
    return drawings


def _links(root: Path) -> dict[str, list[tuple[str, str]]]:
    """Return the folder and title of each run that has a report, by heading. The papers' runs come first."""
    headings = {}
    for command, paper in _PAPER_OF_COMMAND.items():
        for name in PAPER_CONFIGS[command]:
            headings[name] = paper
    for name in sorted(path.parent.name for path in root.glob("*/report.html")):
        headings.setdefault(name, "Other runs")

    links = defaultdict(list)
    for name, heading in headings.items():
        if not (root / name / "report.html").is_file():
            continue
        try:
            title = Saved.from_folder(root / name).config.get("title")
        except InputError:  # the folder is not one of our runs
            continue
        links[heading].append((name, str(title or name)))
    return links


def _scorecard(checks: list[Check], has_papers: bool) -> list[Block]:
    if not checks:
        return [Paragraph("No run here has printed values.")]
    if has_papers:
        return [tables.scorecard(checks), tables.LEGEND]
    return [tables.scorecard(checks)]


def _title(checks: list[Check]) -> str:
    if checks and all(check.source for check in checks):
        return "Do the reference values hold?"
    return tables.TITLE


def index_page(root: Path, verified: Verified, pictures: list[Picture], *, has_papers: bool) -> str:
    """Return the text of index.html."""
    checks = verified.checks
    errata = []
    if has_papers:
        errata = read_blocks(errata_markdown())
    return render(
        "index.html",
        title=_title(checks),
        answers=verified.answers,
        status=verified.status_blocks(),
        scorecard=_scorecard(checks, has_papers),
        pages=_links(root),
        errata=errata,
        differences=tables.differences(checks),
        columns=tables.whole_columns(verified.columns),
        pictures=pictures,
    )
