"""Turn saved scores into estimates, paired differences and their Monte Carlo standard errors.

The scores are summed a chunk at a time and in a fixed order, so memory is constant and results repeat.
Only a statistic other than the mean holds all of one measure's scores for one series at once.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, combinations
from typing import Any

import numpy as np
import pandas as pd

from mixsim.core.arrays import Floats
from mixsim.engine.checkpoint import Checkpoint
from mixsim.engine.design import Cell, Design, Estimand, Series
from mixsim.engine.estimands import Target, estimands_of, tallied_score
from mixsim.engine.moments import Moments
from mixsim.engine.statistics import estimate_statistic
from mixsim.engine.tasks import Failure
from mixsim.methods.base import ERROR, FLAGS, RARE_FLAGS, cluster_choices

_REPLICATES_PER_CHUNK = 8192
_SUMMARY_COLUMNS = ["eta", "n", "method", "measure", "estimate", "mcse", "replicates", "failures"]
_DIFFERENCE_COLUMNS = [
    "eta",
    "n",
    "method",
    "versus",
    "measure",
    "estimate",
    "mcse",
    "replicates",
    "ratio",
    "ratio_mcse",
]

_Row = dict[str, Any]
Estimands = dict[str, Estimand]  # by the name of each row of the summary


@dataclass(frozen=True)
class Scored:
    """Reads the scores of a run, which are the first `counts[key]` saved replicates of each series."""

    design: Design
    checkpoint: Checkpoint
    counts: dict[str, int]
    short: set[str] = field(default_factory=set)  # the series that stopped short of the precision asked for

    def between(self, series: Series, first: int, stop: int) -> Floats:
        """Return the scores (columns, replicates) of first..stop-1, or of as many as the series has."""
        stop = min(stop, self.counts[series.key])
        if first >= stop:
            return np.empty((len(series.columns), 0))
        size = series.scenario.block_size
        blocks = range(first // size, math.ceil(stop / size))
        scores = np.hstack([self.checkpoint.read(series.key, block).scores for block in blocks])
        offset = first % size
        return scores[:, offset : offset + stop - first]

    def chunks(self, group: list[Series]) -> Iterator[tuple[int, list[Floats]]]:
        """Yield the number of each chunk's first replicate, and the chunk's scores for each series."""
        size = group[0].scenario.block_size
        step = size * max(1, _REPLICATES_PER_CHUNK // size)
        for first in range(0, max(self.counts[series.key] for series in group), step):
            yield first, [self.between(series, first, first + step) for series in group]

    def values(self, series: Series, estimand: Estimand) -> Floats:
        """Return the value of one estimand in every replicate of a series, with NaN where it has none."""
        chunks = [_values(self.design, series, scores, estimand) for _, (scores,) in self.chunks([series])]
        return np.concatenate(chunks)

    def first_error(self, series: Series) -> Failure | None:
        """Return the first error that a series met, if it met any."""
        for block in range(math.ceil(self.counts[series.key] / series.scenario.block_size)):
            error = self.checkpoint.read(series.key, block).error
            if error:
                return error
        return None


def _values(design: Design, series: Series, scores: Floats, estimand: Estimand) -> Floats:
    is_lost = scores[0].astype(np.int64) & (ERROR | design.left_out_bits)
    values = np.where(is_lost, np.nan, scores[series.columns.index(estimand.column, 1)])
    if estimand.measure.averaged:
        return estimand.measure.averaged(values)
    return values


def measure_values(
    design: Design, series: Series, scores: Floats, estimands: Estimands | None = None
) -> dict[str, Floats]:
    """Return the values to average, by name: single measures, then flags, then measures with parts.

    A replicate that failed is NaN throughout. One that is left out is NaN in the measures only.
    """
    flags = scores[0].astype(np.int64)
    singles: dict[str, Floats] = {}
    parts: dict[str, Floats] = {}
    for name, estimand in (estimands or series.figures).items():
        if estimand.measure.parts:
            parts[name] = _values(design, series, scores, estimand)
        else:
            singles[name] = _values(design, series, scores, estimand)
    indicators = {}
    for flag in ("not_converged", *series.method.flags):
        is_raised = (flags & FLAGS[flag]) != 0
        indicators[flag] = np.where(flags & ERROR, np.nan, is_raised)
    return singles | indicators | parts


def standard_error_of(scored: Scored, series: Series, name: str) -> float:
    """Return the standard error that decides whether a series needs more replicates.

    An event that R replicates have not shown may still have a rate of 3 / R (the rule of three), and would
    move a score by one step. The result is never less than the effect of such an event on the estimate.
    """
    if name not in series.figures:  # the measure is skipped in this cell
        return 0.0
    estimand = series.figures[name]
    measure = estimand.measure
    moments = Moments(1)
    for _, (scores,) in scored.chunks([series]):
        moments.add(_values(scored.design, series, scores, estimand)[None])
    error = float(moments.mcse[0])
    unseen_rate = 3 / max(int(moments.count[0]), 1)
    if measure.counts_points and not measure.is_share:
        step = 1 / series.scenario.n
    elif measure.is_share or measure.whole or error == 0:
        step = 1.0
    else:
        step = 0.0
    if not measure.statistic:
        return max(error, unseen_rate * step)
    value, error = estimate_statistic(measure.statistic, scored.values(series, estimand))
    if measure.statistic == "sd":
        return max(error, math.sqrt(value**2 + unseen_rate * step**2) - value)
    return error  # rare events cannot move a quantile


def _summary_rows(
    scored: Scored, series: Series, estimands: Estimands, names: list[str], moments: Moments
) -> Iterator[_Row]:
    """Yield a row for each of a series' measures and flags. A rare flag gets a row only if it occurred."""
    for name, estimate, mcse, count in zip(names, moments.mean, moments.mcse, moments.count, strict=True):
        if name in RARE_FLAGS and not estimate > 0:
            continue
        if name in estimands:
            measure = estimands[name].measure
            if measure.statistic:
                estimate, mcse = estimate_statistic(measure.statistic, scored.values(series, estimands[name]))
            elif measure.finish:
                estimate, mcse = measure.finish(estimate, mcse)
        yield {
            "measure": name,
            "estimate": estimate,
            "mcse": mcse,
            "replicates": count,
            "failures": scored.counts[series.key] - count,
        }


class _PairedMoments:
    """Compares two methods on the named measures, over the replicates in which both have a value."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self._difference = Moments(len(names))
        self._left = Moments(len(names))
        self._right = Moments(len(names))

    def add(self, one: dict[str, Floats], other: dict[str, Floats]) -> None:
        """Add a chunk of each method's values. One method may have fewer replicates than the other."""
        shared = min(len(one[self._names[0]]), len(other[self._names[0]]))
        left = np.array([one[name][:shared] for name in self._names])
        right = np.array([other[name][:shared] for name in self._names])
        difference = left - right
        both_known = np.isfinite(difference)
        self._difference.add(difference)
        self._left.add(np.where(both_known, left, np.nan))
        self._right.add(np.where(both_known, right, np.nan))

    def _ratio(self, row: int) -> tuple[float, float]:
        """Return the ratio of the two means, and its standard error by the delta method."""
        denominator = self._right.mean[row]
        if not denominator > 0:
            return math.nan, math.nan
        ratio = self._left.mean[row] / denominator
        left_se = self._left.mcse[row]
        right_se = self._right.mcse[row]
        twice_covariance = left_se**2 + right_se**2 - self._difference.mcse[row] ** 2
        variance = left_se**2 - ratio * twice_covariance + (ratio * right_se) ** 2
        return ratio, math.sqrt(max(variance, 0)) / denominator

    def rows(self) -> Iterator[_Row]:
        """Yield the mean difference and the ratio of the means, for each measure."""
        for row, name in enumerate(self._names):
            ratio, ratio_mcse = self._ratio(row)
            yield {
                "measure": name,
                "estimate": self._difference.mean[row],
                "mcse": self._difference.mcse[row],
                "replicates": self._difference.count[row],
                "ratio": ratio,
                "ratio_mcse": ratio_mcse,
            }


def _compared(one: Estimands, other: Estimands) -> list[str]:
    """Return the names of the single means that two methods share."""
    names = []
    for name, (measure, _) in one.items():
        if name in other and not measure.parts and not measure.statistic:
            names.append(name)
    return names


def _summarise_cell(
    scored: Scored, cell: Cell, estimands: dict[str, Estimands]
) -> tuple[list[_Row], list[_Row]]:
    """Return a cell's rows of the summary, and its rows of the paired differences."""
    group = list(cell.series.values())
    pairs = {}
    for one, other in combinations(cell.series, 2):
        pairs[one, other] = _PairedMoments(_compared(estimands[one], estimands[other]))
    moments: dict[str, Moments] = {}
    values: dict[str, dict[str, Floats]] = {}  # of the current chunk, by method and then by measure
    for _, chunk in scored.chunks(group):
        for label, scores in zip(cell.series, chunk, strict=True):
            values[label] = measure_values(scored.design, cell.series[label], scores, estimands[label])
            if label not in moments:
                moments[label] = Moments(len(values[label]))
            moments[label].add(np.array(list(values[label].values())))
        for (one, other), paired in pairs.items():
            paired.add(values[one], values[other])

    summary = []
    for label, series in cell.series.items():
        for row in _summary_rows(scored, series, estimands[label], list(values[label]), moments[label]):
            summary.append(cell.factors | {"method": label} | row)
    differences = []
    for (one, other), paired in pairs.items():
        for row in paired.rows():
            differences.append(cell.factors | {"method": one, "versus": other} | row)
    return summary, differences


@dataclass(frozen=True)
class Summaries:
    """A study's two tables of estimates. Each row's index is its cell's position in the design."""

    summary: pd.DataFrame
    differences: pd.DataFrame
    estimands: list[dict[str, Estimands]]  # what they estimate, by the cell's position and then by method


def _frame(rows_by_cell: list[list[_Row]], columns: list[str]) -> pd.DataFrame:
    """Join the cells' rows into one frame, indexed by the position of the cell."""
    index = np.repeat(np.arange(len(rows_by_cell)), [len(rows) for rows in rows_by_cell])
    return pd.DataFrame(list(chain.from_iterable(rows_by_cell)), index, columns)


def _scores_to_tally(scored: Scored, label: str, targets: Sequence[Target]) -> set[int]:
    """Return each number of clusters that a method can choose, that it chose, or that a target names.

    They are the same in every cell. A user's method is taken to choose from 1 to the most that it found.
    """
    tallied: set[int] = set()
    all_series = dict.fromkeys(cell.series[label] for cell in scored.design.cells if label in cell.series)
    for series in all_series:
        for name, estimand in series.figures.items():
            if not estimand.measure.tallied:
                continue
            values = scored.values(series, estimand)
            tallied.update(np.unique(values[np.isfinite(values)]).astype(int).tolist())
            tallied.update(cluster_choices(series.options, series.scenario.problem))
            if series.method.version:
                tallied.update(range(1, max(tallied)))
            named = [tallied_score(target.measure, name) for target in targets]
            tallied.update(score for score in named if score is not None)
    return tallied


def _estimands_by_cell(scored: Scored, targets: Mapping[str, Sequence[Target]]) -> list[dict[str, Estimands]]:
    tallied: dict[str, set[int]] = {}
    by_cell = []
    for cell in scored.design.cells:
        by_method = {}
        for label, series in cell.series.items():
            own_targets = targets.get(label, ())
            if label not in tallied:
                tallied[label] = _scores_to_tally(scored, label, own_targets)
            by_method[label] = estimands_of(series, tallied[label], own_targets)
        by_cell.append(by_method)
    return by_cell


def summarise(scored: Scored, targets: Mapping[str, Sequence[Target]] | None = None) -> Summaries:
    """Return every method's estimates in every cell, and the paired differences between the methods.

    `targets` asks for further rows, by the method's label.
    """
    estimands = _estimands_by_cell(scored, targets or {})
    summaries = []
    differences = []
    for cell, cell_estimands in zip(scored.design.cells, estimands, strict=True):
        summary_rows, difference_rows = _summarise_cell(scored, cell, cell_estimands)
        summaries.append(summary_rows)
        differences.append(difference_rows)
    other_factors = [name for name in scored.design.cells[0].factors if name not in ("eta", "n")]
    return Summaries(
        summary=_frame(summaries, _SUMMARY_COLUMNS + other_factors),
        differences=_frame(differences, _DIFFERENCE_COLUMNS + other_factors),
        estimands=estimands,
    )
