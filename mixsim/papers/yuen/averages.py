"""This module reads Yuen's averages, and finds the methods of a reconstruction that they belong to."""

import math
from collections.abc import Collection
from functools import cache

from mixsim.study.config.design import Study
from mixsim.study.printed.placing import is_bundled_population
from mixsim.study.printed.reading import paper_table
from mixsim.study.results.records import Key

PAPERS_EM = "squared"  # our label for EM as the paper seems to have run it

# Each measure has this column in the paper's printed.csv.
_COLUMNS = {
    "seconds": "matlab_seconds",
    "iterations": "iterations",
    "norms": "norms",
    "not_converged": "not_converged",
}


def our_label(method: str, labels: Collection[str]) -> str:
    """Return which of a study's labels stands for one of the paper's methods."""
    if method == "mixture" and PAPERS_EM in labels:
        return PAPERS_EM
    return method


@cache
def yuens_averages(table: int) -> dict[tuple[str, str], float]:
    """Return the averages that one of Yuen's tables prints, by method and measure."""
    printed = paper_table("yuen")
    averages = {}
    for row in printed[printed.table == table].to_dict("records"):
        for measure, column in _COLUMNS.items():
            if not math.isnan(row[column]):
                averages[row["method"], measure] = row[column]
    return averages


def _reconstructs(design: Study, table: int) -> bool:
    """Say whether every cell draws a bundled reconstruction of this table, with the paper's η and N."""
    reconstructions = (f"compare-table{table}", f"crossed-table{table}", f"spherical-table{table}")
    if not any(is_bundled_population(design.cells, name) for name in reconstructions):
        return False
    printed = paper_table("yuen")
    n = printed[printed.table == table].n.iloc[0]
    return all(cell.factors["eta"] == 0.5 and cell.factors["n"] == n for cell in design.cells)


def printed_costs(design: Study) -> dict[Key, float]:
    """Return Yuen's averages for each cell, if the design reconstructs the table that `published` names."""
    table = design.config.published
    if not isinstance(table, int) or not _reconstructs(design, table):
        return {}
    averages = yuens_averages(table)
    costs = {}
    for cell in range(len(design.cells)):
        for (method, measure), value in averages.items():
            costs[Key(cell, our_label(method, design.config.methods), measure)] = value
    return costs
