"""A task is the unit of work that goes to a worker: it draws, fits and scores some replicates."""

import os
import re
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.faults import outcome_of
from mixsim.core.streams import seeds
from mixsim.engine.design import Series
from mixsim.engine.fitters import fitter_for
from mixsim.jit import linking
from mixsim.measures.base import Samples, Trial
from mixsim.methods.base import ERROR, Explanation, Fits, Fitter, SoftFitter, blank_fits, most_clusters

# The thread's own processor time leaves out waits for other threads. Windows counts it too coarsely.
_clock = time.thread_time
if os.name == "nt":
    _clock = time.perf_counter
_warmed_up: set[str] = set()  # the keys of the timed series that this process has already fitted once


class Piece(NamedTuple):
    """A piece is the replicates first..stop-1 of a series, all within one block."""

    series: Series
    first: int
    stop: int


class Scores(NamedTuple):
    """These are the results of one piece, ready to be saved."""

    key: str  # of the series
    block: int
    offset: int  # of the first replicate within the block
    values: Floats  # (columns, replicates)
    error: str | None  # the first, if any fit raised one
    work: int  # the number of observations fitted
    seconds: float = 0.0  # that the piece took
    processor_seconds: float = 0.0  # of those, the time for which its thread was running

    @property
    def replicates(self) -> int:
        """Return the number of replicates that were scored."""
        return self.values.shape[1]


class Failure(NamedTuple):
    """This says where an error occurred, and of which type it was."""

    replicate: int  # from 0
    kind: str


def _blank_fits(series: Series, count: int) -> Fits:
    problem = series.scenario.problem
    return blank_fits(count, problem.n, most_clusters(series.options, problem), problem.dimension)


def _needs_explanations(series: Series) -> bool:
    """Say whether any measure reads what the method knows of each fit, as a user's measure may."""
    for measure in series.measures.values():
        if measure.version or (measure.needs_explanation and measure.needs_explanation(series.method)):
            return True
    return False


def _fit_one_by_one(series: Series, fitter: Fitter, samples: Samples, fit_seeds: Ints, count: int) -> Trial:
    """Fit the first `count` samples in turn, with the time of each fit and any error that it raises."""
    fits = _blank_fits(series, count)
    seconds = np.zeros(count)
    errors: dict[int, str] = {}
    explanations: dict[int, Explanation] = {}
    needs_explanations = _needs_explanations(series)
    for r in range(count):
        try:
            # A fit that had to look up or compile a kernel is repeated, so that its time leaves that out.
            look_ups = None
            while look_ups != linking.state.look_ups:
                look_ups = linking.state.look_ups
                began = _clock()
                fits = fitter(samples.data, fit_seeds, fits, r, r + 1) or fits
                seconds[r] = _clock() - began
            if needs_explanations and isinstance(fitter, SoftFitter):
                explanations[r] = fitter.explain(samples.data[r], fits, r)
        except (Exception, SystemExit) as error:
            errors[r] = outcome_of(error)
            fits.labels[r] = 0
            fits.flags[r] = ERROR
    return Trial(samples, series.method, fits, seconds, series.relabel, errors, explanations)


def run_trial(series: Series, samples: Samples) -> Trial:
    """Fit the series' method to each sample.

    A fit that raises an error is flagged, and the others go on. A fault of the machine ends the run.
    """
    count = len(samples.data)
    fitter = fitter_for(series, samples)
    fit_seeds = seeds([series.scenario.key, series.stream], samples.first, samples.stop)
    is_timed = any(measure.timed for measure in series.measures.values())
    if is_timed and series.key not in _warmed_up:  # so that no time includes compiling
        _fit_one_by_one(series, fitter, samples, fit_seeds, 1)
        _warmed_up.add(series.key)
    is_fitted_singly = series.method.version or _needs_explanations(series)
    if not is_timed and not is_fitted_singly:
        with suppress(Exception):  # after an error the fits are repeated one by one, to see which raises it
            fits = _blank_fits(series, count)
            fits = fitter(samples.data, fit_seeds, fits, 0, count) or fits
            return Trial(samples, series.method, fits, np.zeros(count), series.relabel)
    return _fit_one_by_one(series, fitter, samples, fit_seeds, count)


def score(series: Series, trial: Trial) -> Floats:
    """Return the scores (columns, replicates), with the flags first. A failed fit scores NaN."""
    to_save = {measure.saved_as or name: measure for name, measure in series.measures.items()}
    rows = [measure.score(trial) for measure in to_save.values()]
    block = np.vstack([trial.fits.flags, *rows], dtype=float)
    failed = (trial.fits.flags & ERROR) != 0
    block[1:, failed] = np.nan
    return block


def first_error(trial: Trial) -> str | None:
    """Describe the error of the earliest replicate whose fit or measure raised one."""
    if not trial.errors:
        return None
    position, text = min(trial.errors.items())
    return f"replicate {trial.samples.first + position + 1}: {text}"


def parse_error(error: str | None) -> Failure | None:
    """Read the replicate and the type of error back from a text that `first_error` wrote."""
    found = re.match(r"replicate (?P<number>\d+): (?P<kind>[^:]*)", error or "")
    if found is None:
        return None
    return Failure(int(found["number"]) - 1, found["kind"])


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
