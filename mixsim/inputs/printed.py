"""What the papers print, read from data files. Nothing that computes a result imports this."""

from functools import cache

import numpy as np
import pandas as pd

from mixsim.inputs.config.bundled import PAPERS, bundled_files
from mixsim.inputs.config.document import load
from mixsim.inputs.design import Study
from mixsim.scenarios.mixture_keys import MixtureOptions
from mixsim.scenarios.mixtures import settings_of

_YUEN_MEASURES = {
    "seconds": "matlab_seconds",
    "iterations": "iterations",
    "norms": "norms",
    "not_converged": "not_converged",
}


@cache
def printed(paper: str, file: str = "printed") -> pd.DataFrame:
    return pd.read_csv(PAPERS / paper / f"{file}.csv", dtype={"printed": str})


def _is_the_papers(design: Study, config_name: str) -> bool:
    """Printed values belong beside the bundled scenario only, not beside an edited copy of it."""
    if config_name not in bundled_files():
        return False
    papers = next(
        settings_of(
            MixtureOptions.model_validate(
                {
                    k: v
                    for k, v in load(bundled_files()[config_name]).values.items()
                    if k in MixtureOptions.model_fields
                }
            ),
            [],
        )
    )
    return all(
        cell.setting.identity | {"weights": None} == papers.identity | {"weights": None}
        for cell in design.cells
    )


def printed_error_rates(design: Study) -> dict[tuple[float, int, str], float]:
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


def yuens_averages(table: int) -> dict[tuple[str, str], float]:
    """By method and measure."""
    return {
        (row["method"], measure): row[column]
        for row in printed("yuen").query("table == @table").to_dict("records")
        for measure, column in _YUEN_MEASURES.items()
        if not np.isnan(row[column])
    }


def printed_costs(design: Study) -> dict[tuple[str, str], float]:
    """Yuen's averages, for the methods labelled separation, proposed and mixture."""
    table = design.config.published
    if table is None or not _is_the_papers(design, f"compare-table{table}"):
        return {}
    n = printed("yuen").query("table == @table").n.iloc[0]
    same = all((cell.factors["eta"], cell.factors["n"]) == (0.5, n) for cell in design.cells)
    return yuens_averages(table) if same else {}
