"""This module reads Yuen's averages, and finds the methods of a reconstruction that they belong to."""

from collections.abc import Collection
from functools import cache

from mixsim.readers.config.bundled import PAPERS
from mixsim.study.config.design import Study
from mixsim.study.printed.placing import is_bundled_population
from mixsim.study.printed.reading import read_printed
from mixsim.study.printed.values import Printed
from mixsim.study.results.records import Key

PAPERS_EM = "squared"  # our label for EM as the paper seems to have run it


def our_label(method: str, labels: Collection[str]) -> str:
    """Return which of a study's labels stands for one of the paper's methods."""
    if method == "mixture" and PAPERS_EM in labels:
        return PAPERS_EM
    return method


@cache
def printed_tables() -> dict[int, list[Printed]]:
    """Return the averages that each of Yuen's tables prints. The seconds are those of MATLAB."""
    rows, _ = read_printed(PAPERS / "yuen/printed.csv", ["n"])
    tables: dict[int, list[Printed]] = {}
    for row in rows:
        tables.setdefault(int(row.table), []).append(row)
    return tables


def yuens_averages(table: int) -> dict[tuple[str, str], float]:
    """Return the averages that one of Yuen's tables prints, by method and measure."""
    return {(row.method, row.measure): row.value for row in printed_tables()[table]}


def _reconstructs(design: Study, table: int) -> bool:
    """Say whether every cell draws a bundled reconstruction of this table, with the paper's η and N."""
    reconstructions = (f"compare-table{table}", f"crossed-table{table}", f"spherical-table{table}")
    if not any(is_bundled_population(design.cells, name) for name in reconstructions):
        return False
    n = float(printed_tables()[table][0].where["n"])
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
