"""This module draws the figures that sum up a folder of results."""

from contextlib import suppress
from pathlib import Path

from mixsim.papers.scorecard.results import Results, Unusable
from mixsim.readers.config.bundled import PAPER_CONFIGS
from mixsim.report.drawing import Drawing
from mixsim.study.report.figures import accuracy_time_figure
from mixsim.study.report.z_scores import z_figure
from mixsim.study.verdicts.checks import SIMULATED_CELLS, Check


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
