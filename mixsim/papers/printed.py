"""What the papers print, read from data files. Nothing that computes a result imports this."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from mixsim.config.bundled import bundled_files
from mixsim.config.darwin import DarwinConfig
from mixsim.config.document import load
from mixsim.config.study import StudyConfig
from mixsim.study.design import Design
from mixsim.study.populations import settings_of

DATA = Path(__file__).parent / "data"
YUEN_MEASURES = {
    "seconds": "matlab_seconds",
    "iterations": "iterations",
    "norms": "norms",
    "not_converged": "not_converged",
}

SYMONS_COLUMNS = {2: "two_outliers", 1: "one_outlier", 0: "no_outlier"}


@cache
def printed(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / f"{name}.csv", dtype={"printed": str})


def _is_the_papers(design: Design, config_name: str) -> bool:
    """Printed values belong beside the bundled scenario only, not beside an edited copy of it."""
    if config_name not in bundled_files():
        return False
    papers = next(settings_of(StudyConfig.model_validate(load(bundled_files()[config_name]).values)))
    return all(
        cell.setting.identity | {"weights": None} == papers.identity | {"weights": None}
        for cell in design.cells
    )


def printed_error_rates(design: Design) -> dict[tuple[float, int, str], float]:
    """Qiu & Tamhane's cells, for the methods labelled mm and kmeans."""
    table = design.config.published
    if table is None or not _is_the_papers(design, f"table{table}"):
        return {}
    rows = printed("qiu-tamhane").query("table == @table").to_dict("records")
    cells = {(cell.factors["eta"], cell.factors["n"]) for cell in design.cells}
    methods = {"mm", "kmeans"} & design.config.methods.keys()
    return {
        (r["eta"], r["n"], method): r[method]
        for r in rows
        if (r["eta"], r["n"]) in cells
        for method in methods
    }


def printed_costs(design: Design) -> dict[tuple[str, str], float]:
    """Yuen's averages, for the methods labelled separation, proposed and mixture."""
    table = design.config.published
    if table is None or not _is_the_papers(design, f"compare-table{table}"):
        return {}
    rows = printed("yuen").query("table == @table").to_dict("records")
    if any((cell.factors["eta"], cell.factors["n"]) != (0.5, rows[0]["n"]) for cell in design.cells):
        return {}
    values = {
        (row["method"], measure): row[column] for row in rows for measure, column in YUEN_MEASURES.items()
    }
    return {key: value for key, value in values.items() if not np.isnan(value)}


def printed_partitions(config: DarwinConfig) -> dict[tuple[int, int], float]:
    """Symons' Table 2 by (prior's position, outliers), for each prior that is one of his."""
    papers = DarwinConfig.model_validate(load(bundled_files()["darwin"]).values)
    if not config.published or sorted(config.data) != papers.data or config.h != papers.h:
        return {}
    return {
        (position, count): float(printed("symons")[column][papers.priors.index(prior)])
        for position, prior in enumerate(config.priors)
        if prior in papers.priors
        for count, column in SYMONS_COLUMNS.items()
    }
