"""Yuen's averages. They stand beside a reconstruction, so they get no verdict."""

import math

from mixsim.inputs.config.bundled import EARLIER_READINGS
from mixsim.inputs.design import Study
from mixsim.inputs.printed import paper_table
from mixsim.inputs.published import is_bundled_population
from mixsim.studies.summary import Key

_COLUMNS = {
    "seconds": "matlab_seconds",
    "iterations": "iterations",
    "norms": "norms",
    "not_converged": "not_converged",
}


def yuens_averages(table: int) -> dict[tuple[str, str], float]:
    """By method and measure."""
    return {
        (row["method"], measure): row[column]
        for row in paper_table("yuen").query("table == @table").to_dict("records")
        for measure, column in _COLUMNS.items()
        if not math.isnan(row[column])
    }


def printed_costs(design: Study) -> dict[Key, float]:
    """For the methods labelled separation, proposed and mixture."""
    table = design.config.published
    name = f"compare-table{table}"
    if name not in EARLIER_READINGS or not any(
        is_bundled_population(design.cells, own) for own in (name, EARLIER_READINGS[name])
    ):
        return {}
    n = paper_table("yuen").query("table == @table").n.iloc[0]
    if any((cell.factors["eta"], cell.factors["n"]) != (0.5, n) for cell in design.cells):
        return {}
    return {
        (cell, *key): value
        for cell in range(len(design.cells))
        for key, value in yuens_averages(int(str(table))).items()
    }
