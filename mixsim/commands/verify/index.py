"""index.html: the scorecard, the errata, and a link to each run's report."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from mixsim.commands.verify import report
from mixsim.core.errors import InputError
from mixsim.inputs.config.bundled import PAPER_CONFIGS
from mixsim.outputs.blocks import parse
from mixsim.outputs.html import Picture, render
from mixsim.outputs.saved import Saved
from mixsim.verdicts.checks import Check

_HEADINGS = dict.fromkeys(["simulate", "readings", "analytic"], "Qiu & Tamhane (2007)") | {
    "darwin": "Symons (1970)",
    "compare": "Yuen",
}


def _links(root: Path) -> dict[str, list[tuple[str, str]]]:
    papers = {name: _HEADINGS[command] for command in _HEADINGS for name in PAPER_CONFIGS[command]}
    links = defaultdict(list)
    for name in dict.fromkeys([*papers, *sorted(path.parent.name for path in root.glob("*/report.html"))]):
        with suppress(InputError):
            if (root / name / "report.html").is_file():
                links[papers.get(name, "Other runs")].append(
                    (name, str(Saved.from_folder(root / name).config.get("title") or name))
                )
    return links


def index_page(root: Path, checks: list[Check], status: str, pictures: list[Picture], *, papers: bool) -> str:
    scorecard = (
        [report.scorecard(checks), *[report.LEGEND] * papers]
        if checks
        else ["No run here has printed values."]
    )
    return render(
        "index.html",
        title=report.TITLE.removeprefix("# "),
        finding=status,
        scorecard=parse("\n\n".join(scorecard)),
        pages=_links(root),
        errata=parse(report.errata()) if papers else [],
        differences=parse("\n\n".join(report.differences(checks))),
        pictures=pictures,
    )
