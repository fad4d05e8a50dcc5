"""A task is the unit of work that goes to a worker: it draws, fits and scores some replicates."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.faults import Fault, fault_of
from mixsim.core.streams import seeds
from mixsim.engine.design import Series
from mixsim.jit import linking
from mixsim.measures.base import Samples, Trial
from mixsim.methods.base import ERROR, Fitted, NeedsTruth, Problem, blank_fits, fit_to_rows, joined, widened

BlockFitter = Callable[[slice], Fitted]  # fits the samples at some positions of a block
# The thread's own processor time leaves out waits for other threads. Windows counts it too coarsely.
_clock = time.thread_time


class TooFewCompleteRows(ValueError):
    """A sample has so many missing cells that a method which drops their rows cannot be fitted."""


def _fit_alone(series: Series, problem: Problem, samples: Samples, fit_seeds: Ints, r: int) -> Fitted:
    """Build the method anew for sample r, with that sample's own truth and its own rows, and fit it."""
    sample = samples.data[r]
    rows = np.arange(sample.shape[1])
    if series.drops_rows:
        rows = rows[~np.isnan(sample).any(axis=0)]
    needed = max(problem.clusters, 2)
    if len(rows) < needed:
        raise TooFewCompleteRows(f"{len(rows)} of {problem.n} rows are complete, and a fit needs {needed}")
    if samples.mixtures:
        problem = replace(problem, truth=samples.mixtures[r])
    fitter = series.method.build(series.options, replace(problem, n=len(rows)))
    return fit_to_rows(fitter, sample, rows, fit_seeds[r : r + 1])


def fitter_for(series: Series, samples: Samples, *, wants_explanations: bool) -> BlockFitter:
    """Return the series' method, set to fit these samples. One fitter serves them all wherever it can."""
    fit_seeds = seeds([series.scenario.key, series.stream], samples.first, samples.stop)
    problem = replace(series.scenario.problem, wants_explanations=wants_explanations)

    def fit_each_alone(block: slice) -> Fitted:
        positions = range(block.start, block.stop)
        return joined([_fit_alone(series, problem, samples, fit_seeds, r) for r in positions])

    if series.drops_rows:
        return fit_each_alone
    shared = problem
    if series.scenario.population.is_random:
        shared = replace(problem, truth=None)
    try:
        fitter = series.method.build(series.options, shared)
    except NeedsTruth:
        return fit_each_alone
    data = samples.data  # drawn now, so that no fit's time includes the drawing
    return lambda block: fitter(data[block], fit_seeds[block])


if os.name == "nt":
    _clock = time.perf_counter
_warmed_up: set[str] = set()  # the keys of the timed series that this process has already fitted once


class Piece(NamedTuple):
    """A piece is the replicates first..stop-1 of a series, all within one block."""

    series: Series
    first: int
    stop: int


class Failure(NamedTuple):
    """An error, with the replicate in which it occurred."""

    replicate: int  # from 0
    fault: Fault

    def __str__(self) -> str:
        return f"replicate {self.replicate + 1}: {self.fault}"


class Scores(NamedTuple):
    """The results of one piece, ready to be saved."""

    key: str  # of the series
    block: int
    offset: int  # of the first replicate within the block
    values: Floats  # (columns, replicates)
    error: Failure | None  # the first, if any fit raised one
    work: int  # the number of observations fitted
    seconds: float = 0.0  # that the piece took
    processor_seconds: float = 0.0  # of those, the time for which its thread was running

    @property
    def replicates(self) -> int:
        """Return the number of replicates that were scored."""
        return self.values.shape[1]


def _needs_explanations(series: Series) -> bool:
    """Say whether any measure reads what the method knows of each fit, as a user's measure may."""
    for measure in series.measures.values():
        if measure.version or (measure.needs_explanation and measure.needs_explanation(series.method)):
            return True
    return False


def _fit_one_by_one(series: Series, fit: BlockFitter, samples: Samples, count: int) -> Trial:
    """Fit the first `count` samples in turn, with the time of each fit and any error that it raises."""
    parts = []
    seconds = np.zeros(count)
    errors: dict[int, Fault] = {}
    for r in range(count):
        try:
            # A fit that had to look up or compile a kernel is repeated, so that its time leaves that out.
            look_ups = None
            while look_ups != linking.state.look_ups:
                look_ups = linking.state.look_ups
                began = _clock()
                fitted = fit(slice(r, r + 1))
                seconds[r] = _clock() - began
        except (Exception, SystemExit) as error:
            errors[r] = fault_of(error)
            fitted = Fitted(blank_fits(samples.data[r : r + 1], series.most_clusters))
            fitted.fits.flags[0] = ERROR
        parts.append(fitted)
    return _trial(series, samples, joined(parts), seconds, errors)


def _trial(
    series: Series, samples: Samples, fitted: Fitted, seconds: Floats, errors: dict[int, Fault]
) -> Trial:
    fits = widened(fitted.fits, series.most_clusters)
    return Trial(samples, series.method, fits, seconds, series.relabel, errors, fitted.explanations)


def run_trial(series: Series, samples: Samples) -> Trial:
    """Fit the series' method to each sample.

    A fit that raises an error is flagged, and the others go on. A fault of the machine ends the run.
    """
    count = len(samples.data)
    wants_explanations = _needs_explanations(series)
    fit = fitter_for(series, samples, wants_explanations=wants_explanations)
    is_timed = any(measure.timed for measure in series.measures.values())
    if is_timed and series.key not in _warmed_up:  # so that no time includes compiling
        _fit_one_by_one(series, fit, samples, 1)
        _warmed_up.add(series.key)
    if not is_timed and not series.method.version:
        with suppress(Exception):  # after an error the fits are repeated one by one, to see which raises it
            return _trial(series, samples, fit(slice(0, count)), np.zeros(count), errors={})
    trial = _fit_one_by_one(series, fit, samples, count)
    if is_timed and wants_explanations and not series.method.version:
        # Our methods work harder to explain a fit, and a measure must not add to their time.
        plain = _fit_one_by_one(series, fitter_for(series, samples, wants_explanations=False), samples, count)
        trial = replace(trial, seconds=plain.seconds)
    return trial


def score(series: Series, trial: Trial) -> Floats:
    """Return the scores (columns, replicates), with the flags first. A failed fit scores NaN."""
    to_save = {measure.saved_as or name: measure for name, measure in series.measures.items()}
    rows = [measure.score(trial) for measure in to_save.values()]
    block = np.vstack([trial.fits.flags, *rows], dtype=float)
    failed = (trial.fits.flags & ERROR) != 0
    block[1:, failed] = np.nan
    return block


def first_error(trial: Trial) -> Failure | None:
    """Return the error of the earliest replicate whose fit or measure raised one."""
    if not trial.errors:
        return None
    position = min(trial.errors)
    return Failure(trial.samples.first + position, trial.errors[position])


def run_task(pieces: list[Piece]) -> list[Scores]:
    """Fit and score some pieces. Neighbours with the same replicates share one draw of the samples."""
    samples = None
    results = []
    for series, first, stop in pieces:
        began = time.perf_counter()
        processor_began = time.thread_time()
        scenario = series.scenario
        if samples is None or (samples.scenario, samples.first, samples.stop) != (scenario, first, stop):
            samples = Samples(scenario, first, stop)
        trial = run_trial(series, samples)
        values = score(series, trial)  # before the errors are read, since a measure can add to them
        block, offset = divmod(first, scenario.block_size)
        work = (stop - first) * scenario.n
        seconds = time.perf_counter() - began
        processor_seconds = time.thread_time() - processor_began
        error = first_error(trial)
        results.append(Scores(series.key, block, offset, values, error, work, seconds, processor_seconds))
    return results
