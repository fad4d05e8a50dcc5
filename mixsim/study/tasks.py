"""The unit of work that goes to a worker: one block of replicates, fitted and scored."""

import os
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixsim.arrays import Floats, Ints
from mixsim.methods.base import ERROR, Fits, Fitter, Method, blank_fits
from mixsim.study.measures import Scoring, Truth, score
from mixsim.study.scenario import Scenario
from mixsim.study.streams import seeds
from mixsim.values import Settings

# The thread's own processor time leaves out waits for other threads. Windows counts it too coarsely.
_clock = time.perf_counter if os.name == "nt" else time.thread_time
_warmed: set[str] = set()


@dataclass(frozen=True, eq=False)
class Series:
    """One method, with its options, on one scenario."""

    key: str  # a digest of everything that its scores depend on; saved work is filed under it
    stream: str  # a digest of the method's name and options, which keys its random numbers
    scenario: Scenario
    method: Method
    options: Settings
    scoring: Scoring

    @property
    def columns(self) -> list[str]:
        return self.scoring.columns(self.scenario.mixture)


class Piece(NamedTuple):
    """The replicates first..stop-1 of a series, all within one block."""

    series: Series
    first: int
    stop: int


class Scores(NamedTuple):
    key: str
    block: int
    offset: int  # of the first replicate within the block
    values: Floats  # (columns, replicates)
    error: str | None  # the first, if any fit raised one
    work: int  # observations fitted


class Fitted(NamedTuple):
    fits: Fits
    values: Floats
    matching: Ints
    error: str | None


def _fit_each(fitter: Fitter, data: Floats, keys: Ints, fits: Fits, seconds: Floats) -> dict[int, str]:
    errors = {}
    for r in range(len(data)):
        try:
            began = _clock()
            fitter(data, keys, fits, r, r + 1)
            seconds[r] = _clock() - began
        except (Exception, SystemExit) as error:
            fits.labels[r], fits.flags[r] = 0, ERROR
            errors[r] = f"{type(error).__name__}: {error}"[:300]
    return errors


def fit_and_score(series: Series, truth: Truth, first: int) -> Fitted:
    """A fit that raises is flagged and the others go on. Running out of memory ends the run instead."""
    problem, data = series.scenario.problem, truth.data
    count, shape = len(data), (problem.n, problem.clusters, problem.dimension)
    fitter = series.method.build(series.options, problem)
    keys = seeds([series.scenario.key, series.stream], first, first + count)
    fits, seconds, errors = blank_fits(count, *shape), np.zeros(count), {}
    if series.scoring.timed and series.key not in _warmed:
        _fit_each(
            fitter, data[:1], keys, blank_fits(1, *shape), seconds
        )  # so that no time includes compiling
        _warmed.add(series.key)
    one_by_one = series.scoring.timed or series.method.is_plugin
    if not one_by_one:
        try:
            fitter(data, keys, fits, 0, count)
        except Exception:
            fits, one_by_one = blank_fits(count, *shape), True
    if one_by_one:
        errors = _fit_each(fitter, data, keys, fits, seconds)
    if any(message.startswith("MemoryError") for message in errors.values()):
        raise MemoryError  # a fault of the machine must not be saved as a fault of the method
    relabel = series.scoring.relabel and not series.method.keeps_labels
    values, matching = score(fits, truth, series.scoring, relabel, seconds)
    return Fitted(
        fits, values, matching, next((f"replicate {first + r + 1}: {e}" for r, e in errors.items()), None)
    )


def run_task(pieces: list[Piece]) -> list[Scores]:
    """The pieces share a scenario and a block, and so a sample."""
    scenario = pieces[0].series.scenario
    truths: dict[tuple[int, int], Truth] = {}
    results = []
    for series, first, stop in pieces:
        if (first, stop) not in truths:
            truths[first, stop] = Truth(scenario.mixture, *scenario.sample(first, stop))
        fitted = fit_and_score(series, truths[first, stop], first)
        block, offset = divmod(first, scenario.block_size)
        results.append(
            Scores(series.key, block, offset, fitted.values, fitted.error, (stop - first) * scenario.n)
        )
    return results
