"""Means and Monte Carlo standard errors, summed block by block in a fixed order and in constant memory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mixsim.core.arrays import Floats
from mixsim.engine.checkpoint import Checkpoint
from mixsim.engine.design import Cell, Design, Series
from mixsim.methods.base import ERROR, FLAGS, RARE_FLAGS

_REPLICATES_PER_CHUNK = 8192


@dataclass(frozen=True)
class Scored:
    """A finished run: the first `counts[key]` replicates of each series are in the checkpoint."""

    design: Design
    checkpoint: Checkpoint
    counts: dict[str, int]
    short: set[str] = field(default_factory=set)  # the series that stopped short of the precision asked for

    def between(self, series: Series, first: int, stop: int) -> Floats:
        """Scores (columns, replicates), cut short at the series' own count."""
        size, stop = series.scenario.block_size, min(stop, self.counts[series.key])
        if first >= stop:
            return np.empty((len(series.columns), 0))
        blocks = [
            self.checkpoint.read(series.key, block)[0]
            for block in range(first // size, math.ceil(stop / size))
        ]
        return np.hstack(blocks)[:, first % size :][:, : stop - first]

    def chunks(self, group: list[Series]) -> Iterator[tuple[int, list[Floats]]]:
        """The first replicate of each chunk, and each series' scores from there."""
        size = group[0].scenario.block_size
        step = size * max(1, _REPLICATES_PER_CHUNK // size)
        for first in range(0, max(self.counts[series.key] for series in group), step):
            yield first, [self.between(series, first, first + step) for series in group]

    def first_error(self, series: Series) -> str | None:
        blocks = range(math.ceil(self.counts[series.key] / series.scenario.block_size))
        return next(filter(None, (self.checkpoint.read(series.key, block)[1] for block in blocks)), None)


class Moments:
    """Running count, mean and sum of squares of several rows of values. NaN is left out."""

    def __init__(self, rows: int) -> None:
        self.count, self._mean, self._squares = np.zeros(rows, np.int64), np.zeros(rows), np.zeros(rows)

    def add(self, values: Floats) -> None:
        known = np.isfinite(values)
        count = known.sum(axis=1)
        with np.errstate(over="ignore", invalid="ignore"):
            mean = np.where(known, values, 0).sum(axis=1) / np.maximum(count, 1)
            shift, share = mean - self._mean, count / np.maximum(self.count + count, 1)
            self._squares += np.square(np.where(known, values - mean[:, None], 0)).sum(axis=1)
            self._squares += shift * shift * share * self.count
        self._mean += shift * share
        self.count += count

    @property
    def mean(self) -> Floats:
        return np.where(self.count > 0, self._mean, np.nan)

    @property
    def mcse(self) -> Floats:
        return np.sqrt(self._squares / np.where(self.count > 1, self.count * (self.count - 1.0), np.nan))


def measure_values(design: Design, series: Series, scores: Floats) -> dict[str, Floats]:
    """What is averaged for each figure and flag; NaN for a replicate that failed or is left out."""
    flags = scores[0].astype(np.int64)
    kept = np.where(flags & (ERROR | design.left_out_bits), np.nan, scores[1:])
    columns = dict(zip(series.columns[1:], kept, strict=True))
    singles: dict[str, Floats] = {}
    parts: dict[str, Floats] = {}
    for name, (measure, column) in series.figures.items():
        (parts if measure.parts else singles)[name] = (measure.averaged or np.asarray)(columns[column])
    raised = {
        flag: np.where(flags & ERROR, np.nan, flags & FLAGS[flag] != 0)
        for flag in ("not_converged", *series.method.flags)
    }
    return singles | raised | parts


def standard_error_of(scored: Scored, series: Series, name: str) -> float:
    """For precision to order. It is never less than what an event not yet seen could still bring.

    By the rule of three, such an event may have a rate of 3 / R, and it moves a score by one step.
    """
    if name not in series.figures:  # it is skipped in this cell
        return 0.0
    moments, measure = Moments(1), series.figures[name].measure
    for _, (scores,) in scored.chunks([series]):
        moments.add(measure_values(scored.design, series, scores)[name][None])
    error = float(moments.mcse[0])
    if measure.counts_points and not measure.is_share:
        step = 1 / series.scenario.n
    else:
        step = float(measure.is_share or measure.whole or error == 0)
    return max(error, 3 * step / max(int(moments.count[0]), 1))


def _summary_rows(series: Series, names: list[str], moments: Moments, total: int) -> Iterator[dict[str, Any]]:
    for name, mean, mcse, count in zip(names, moments.mean, moments.mcse, moments.count, strict=True):
        if name in RARE_FLAGS and not mean > 0:
            continue
        if name in series.figures and (finish := series.figures[name].measure.finish):
            mean, mcse = finish(mean, mcse)
        yield {
            "measure": name,
            "estimate": mean,
            "mcse": mcse,
            "replicates": count,
            "failures": total - count,
        }


def _paired(one: dict[str, Floats], other: dict[str, Floats], names: list[str]) -> Floats:
    """Differences, then each side, over the replicates that both methods have."""
    shared = min(len(one[names[0]]), len(other[names[0]]))
    left, right = (np.array([values[name][:shared] for name in names]) for values in (one, other))
    difference = left - right
    return np.vstack(
        [difference, *(np.where(np.isfinite(difference), side, np.nan) for side in (left, right))]
    )


def _difference_rows(names: list[str], moments: Moments) -> Iterator[dict[str, Any]]:
    means, errors = moments.mean.reshape(3, -1).T, moments.mcse.reshape(3, -1).T
    for name, (gap, left, right), (gap_se, left_se, right_se), count in zip(
        names, means, errors, moments.count, strict=False
    ):
        ratio = ratio_se = math.nan
        if right > 0:
            ratio, twice_covariance = left / right, left_se**2 + right_se**2 - gap_se**2
            ratio_se = (
                math.sqrt(max(left_se**2 - ratio * twice_covariance + (ratio * right_se) ** 2, 0)) / right
            )
        yield {
            "measure": name,
            "estimate": gap,
            "mcse": gap_se,
            "replicates": count,
            "ratio": ratio,
            "ratio_mcse": ratio_se,
        }


def _summarise_cell(scored: Scored, cell: Cell) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    paired = [
        name for name, measure in next(iter(cell.series.values())).measures.items() if not measure.parts
    ]
    differences = {pair: Moments(3 * len(paired)) for pair in combinations(cell.series, 2)}
    singles: dict[str, Moments] = {}
    for _, chunk in scored.chunks(list(cell.series.values())):
        values = {
            label: measure_values(scored.design, series, scores)
            for (label, series), scores in zip(cell.series.items(), chunk, strict=True)
        }
        for label, rows in values.items():
            singles.setdefault(label, Moments(len(rows))).add(np.array(list(rows.values())))
        for (one, other), moments in differences.items():
            moments.add(_paired(values[one], values[other], paired))
    summary = [
        cell.factors | {"method": label} | row
        for label, series in cell.series.items()
        for row in _summary_rows(series, list(values[label]), singles[label], scored.counts[series.key])
    ]
    return summary, [
        cell.factors | {"method": one, "versus": other} | row
        for (one, other), moments in differences.items()
        for row in _difference_rows(paired, moments)
    ]


@dataclass(frozen=True)
class Summaries:
    """Both frames are indexed by the cell's position in the design."""

    summary: pd.DataFrame
    differences: pd.DataFrame


def summarise(scored: Scored) -> Summaries:
    cells = [_summarise_cell(scored, cell) for cell in scored.design.cells]
    further = list(scored.design.cells[0].factors)[2:]
    layouts = [
        ["eta", "n", "method", "measure", "estimate", "mcse", "replicates", "failures"],
        ["eta", "n", "method", "versus", "measure", "estimate", "mcse", "replicates", "ratio", "ratio_mcse"],
    ]
    frames = []
    for parts, layout in zip(zip(*cells, strict=True), layouts, strict=True):
        index = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        frames.append(pd.DataFrame([row for part in parts for row in part], index, layout + further))
    return Summaries(*frames)
