"""Build the tables and note in the report of `analytic`."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from mixsim.papers.qiu_tamhane.analytic.pairs import HEADERS, pair_of
from mixsim.report.blocks import Table
from mixsim.report.text import fixed, level
from mixsim.scenarios.base import Setting
from mixsim.study.verdicts.value_names import LANDMARKS

_ALL_HEADERS = HEADERS | {"bayes_emcr_se": "standard error"}
_RESULT_COLUMNS = _ALL_HEADERS.keys() - {"eta"}  # every other column is a factor
_ROUNDS_TO_ZERO = 5e-5  # at four decimals
_PAIR_NOTES = [
    "The Bayes rule gives the narrower component (the first, if neither is) the points between lower and "
    "upper. Blank means that it gets none.",
    "The k-means threshold is the fixed point with the least within-cluster variance. "
    "fixed_points.csv lists all.",
]


def _cell_text(column: str, value: Any) -> str:
    if column not in _RESULT_COLUMNS:
        return level(value)
    if column == "kmeans_fixed_points":
        return fixed(value, 0)
    if column == "bayes_emcr_se":
        if value == 0:
            return "0"
        return f"{value:.1e}"
    if column.endswith("emcr") and 0 < value < _ROUNDS_TO_ZERO:
        return f"{value:.2e}"
    return fixed(value)


def _shown_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns that say something, with the factors before the results."""
    hidden = {name for name in table.columns if table[name].isna().all()}
    if not table.bayes_emcr_se.any():
        hidden.add("bayes_emcr_se")
    if "weights" in table:
        hidden.add("eta")  # it is the first of the weights
    shown = [name for name in table.columns if name not in hidden]
    factors = [name for name in shown if name not in _RESULT_COLUMNS]
    results = [name for name in shown if name in _RESULT_COLUMNS]
    return factors + results


def results_table(table: pd.DataFrame) -> Table:
    """Show the thresholds and errors of each mixture."""
    columns = _shown_columns(table)
    caption = "Misclassification rates with an infinite sample"
    rows = []
    for row in table.to_dict("records"):
        rows.append([_cell_text(column, row[column]) for column in columns])
    return Table([_ALL_HEADERS.get(column, column) for column in columns], rows, caption=caption)


def landmarks_table(landmarks: Iterable[tuple[str, float]]) -> Table:
    """Show the special values of η that exist for a pair of normals."""
    rows = [[LANDMARKS[name], f"{value:.6g}"] for name, value in landmarks if not math.isnan(value)]
    return Table(["Landmark", "Value"], rows, left=1, caption="Special values of the first weight, η")


def method_notes(settings: list[Setting]) -> list[str]:
    """Explain the thresholds of pairs of normals, and how any other mixture's Bayes error was found."""
    is_pair = [pair_of(setting.population.mixture) is not None for setting in settings]
    notes = []
    if any(is_pair):
        notes += _PAIR_NOTES
    if not all(is_pair):
        methods = " and ".join(sorted({setting.bound.how for setting in settings}))
        notes.append(
            f"The Bayes error's method: {methods}. Thresholds exist for two univariate normals only."
        )
    return notes
