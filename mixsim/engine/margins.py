"""A margin is the mean of a method's estimates over the cells that share the levels of some factors.

Each cell counts equally. Cells that differ only in a swept option or in their categories see the same
samples, so a margin's standard error allows for the correlation between their estimates.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mixsim.core.arrays import Floats
from mixsim.engine.design import Series
from mixsim.engine.statistics import Statistic, influence
from mixsim.engine.summaries import Scored, Summaries, measure_values
from mixsim.methods.base import RARE_FLAGS

OWN_COLUMNS = ("by", "cells")  # of margins.csv, which no factor may be called
By = tuple[str, ...]  # the factors that a table of margins keeps apart


def name_of(by: By) -> str:
    """Return what the column `by` of margins.csv says for these factors."""
    return ", ".join(by) or "overall"


def cells_by_levels(cells: Sequence[Mapping[str, Any]], by: By) -> list[list[int]]:
    """Group the cells' positions by their levels of the factors `by`."""
    groups = defaultdict(list)
    for position, cell in enumerate(cells):
        groups[levels_of(cell, by)].append(position)
    return list(groups.values())


def levels_of(cell: Mapping[Any, Any], by: By) -> tuple[Any, ...]:
    """Return a cell's levels in a form that is the same in a design and in a CSV file that is read back."""
    levels: list[Any] = []
    for factor in by:
        level = cell[factor]
        if pd.isna(level):
            levels.append(None)
        elif isinstance(level, bool):
            levels.append(str(level))
        else:
            levels.append(level)
    return tuple(levels)


def variance_of_sum(errors: Sequence[float], pulls: Sequence[Floats]) -> float:
    """Return the variance of a sum of estimates from the same samples.

    Each estimate's standard error is shared out among its replicates, in proportion to their `pulls` on it.
    These shares are summed within each replicate, and the replicates are independent.
    """
    totals = np.zeros(max(map(len, pulls)))
    unattributed = 0.0  # an error that no replicate accounts for is taken to be fully correlated
    for error, own_pulls in zip(errors, pulls, strict=True):
        size = math.sqrt(np.square(own_pulls).sum())
        if size > 0:
            totals[: len(own_pulls)] += own_pulls * (error / size)
        else:
            unattributed += error
    return (math.sqrt(np.square(totals).sum()) + unattributed) ** 2


class _Errors:
    """Sums the errors of one method's estimates over several cells."""

    def __init__(self, scored: Scored, summaries: Summaries, method: str) -> None:
        self._scored = scored
        self._summaries = summaries
        self._method = method

    def _series(self, position: int) -> Series:
        return self._scored.design.cells[position].series[self._method]

    def _pulls(self, position: int) -> dict[str, Floats]:
        """Return each replicate's influence on each of a cell's estimates."""
        series = self._series(position)
        estimands = self._summaries.estimands[position][self._method]
        scores = self._scored.between(series, 0, self._scored.counts[series.key])
        pulls = {}
        for name, values in measure_values(self._scored.design, series, scores, estimands).items():
            statistic = ""
            if name in estimands:
                statistic = estimands[name].measure.statistic
            pulls[name] = influence(statistic, values)
        return pulls

    def _variances_on_shared_samples(self, errors: dict[int, dict[str, float]]) -> dict[str, float]:
        """Return the variance of the sum of each measure's estimates, in cells with the same samples."""
        pulls = {position: self._pulls(position) for position in errors}
        variances = {}
        for name in {name for cell_errors in errors.values() for name in cell_errors}:
            cells = [position for position in errors if name in errors[position]]
            variances[name] = variance_of_sum(
                [errors[position][name] for position in cells], [pulls[position][name] for position in cells]
            )
        return variances

    def variances(self, errors: dict[int, dict[str, float]]) -> dict[str, float]:
        """Return the variance of each measure's sum, given standard errors by cell and then by measure."""
        by_samples: dict[str, dict[int, dict[str, float]]] = defaultdict(dict)
        for position, cell_errors in errors.items():
            by_samples[self._series(position).scenario.key][position] = cell_errors
        variances: dict[str, float] = defaultdict(float)
        for group in by_samples.values():
            if len(group) > 1:
                group_variances = self._variances_on_shared_samples(group)
            else:
                (cell_errors,) = group.values()
                group_variances = {name: error * error for name, error in cell_errors.items()}
            for name, variance in group_variances.items():
                variances[name] += variance
        return variances


def _margin_rows(estimates: dict[int, dict[str, Statistic]], errors: _Errors) -> Iterator[dict[str, Any]]:
    """Yield a row for each measure of one method's `estimates`, over the cells in which it has a value."""
    values: dict[str, list[float]] = {}
    known_errors: dict[int, dict[str, float]] = {}
    for position, cell_estimates in estimates.items():
        known_errors[position] = {}
        for name, (value, mcse) in cell_estimates.items():
            values.setdefault(name, [])
            if not math.isnan(value):
                values[name].append(value)
                known_errors[position][name] = mcse
    variances = errors.variances(known_errors)
    for name, known in values.items():
        estimate = mcse = math.nan
        if known:
            estimate = float(np.mean(known))
            mcse = math.sqrt(variances[name]) / len(known)
        yield {"measure": name, "estimate": estimate, "mcse": mcse, "cells": len(known)}


def margins_frame(scored: Scored, summaries: Summaries, tables: Sequence[By]) -> pd.DataFrame:
    """Return margins.csv. A factor that a row averages over is blank in that row."""
    cells = [cell.factors for cell in scored.design.cells]
    estimates: dict[str, dict[int, dict[str, Statistic]]] = defaultdict(lambda: defaultdict(dict))
    for position, row in zip(summaries.summary.index, summaries.summary.to_dict("records"), strict=True):
        if row["measure"] not in RARE_FLAGS:  # these have a row in some cells only
            estimates[row["method"]][position][row["measure"]] = Statistic(row["estimate"], row["mcse"])

    rows = []
    for by in tables:
        for positions in cells_by_levels(cells, by):
            levels = {"by": name_of(by)} | {factor: cells[positions[0]][factor] for factor in by}
            for method, by_cell in estimates.items():
                own = {position: by_cell[position] for position in positions if position in by_cell}
                for margin in _margin_rows(own, _Errors(scored, summaries, method)):
                    rows.append(levels | {"method": method} | margin)
    return pd.DataFrame(rows, columns=["by", *cells[0], "method", "measure", "estimate", "mcse", "cells"])
