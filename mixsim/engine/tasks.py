"""The unit of work that goes to a worker: one block of replicates, fitted and scored."""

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
from mixsim.kernels import linking
from mixsim.measures.base import Samples, Trial
from mixsim.methods.base import ERROR, Explanation, Fits, Fitter, SoftFitter, blank_fits, most_clusters

# The thread's own processor time leaves out waits for other threads. Windows counts it too coarsely.
_clock = time.perf_counter if os.name == "nt" else time.thread_time
_warmed: set[str] = set()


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


def _fit_one_by_one(series: Series, fitter: Fitter, samples: Samples, keys: Ints, count: int) -> Trial:
    """Fit the first `count` samples in turn, with the time of each fit and any error that it raises."""
    fits, seconds = _room_for_fits(series, count), np.zeros(count)
    errors: dict[int, str] = {}
    explanations: dict[int, Explanation] = {}
    has_users_measure = any(measure.version for measure in series.measures.values())
    for r in range(count):
        try:
            look_ups = None
            while look_ups != linking.state.look_ups:  # again if it reached a loop not yet compiled
                look_ups, began = linking.state.look_ups, _clock()
                fits = fitter(samples.data, keys, fits, r, r + 1) or fits
                seconds[r] = _clock() - began
            if has_users_measure and isinstance(fitter, SoftFitter):
                explanations[r] = fitter.explain(samples.data[r], fits, r)
        except (Exception, SystemExit) as error:
            errors[r] = outcome_of(error)
            fits.labels[r], fits.flags[r] = 0, ERROR
    return Trial(samples, series.method, fits, seconds, series.relabel, errors, explanations)


def _room_for_fits(series: Series, count: int) -> Fits:
    problem = series.scenario.problem
    return blank_fits(count, problem.n, most_clusters(series.options, problem), problem.dimension)


def run_trial(series: Series, samples: Samples) -> Trial:
    """A fit that raises is flagged and the others go on. A fault of the machine ends the run instead."""
    count = len(samples.data)
    fitter = series.method.build(series.options, series.scenario.problem)
    keys = seeds([series.scenario.key, series.stream], samples.first, samples.stop)
    timed = any(measure.timed for measure in series.measures.values())
    if timed and series.key not in _warmed:  # so that no time includes compiling
        _fit_one_by_one(series, fitter, samples, keys, 1)
        _warmed.add(series.key)
    has_users_code = series.method.version or any(measure.version for measure in series.measures.values())
    if not timed and not has_users_code:
        with suppress(Exception):  # then the fits are repeated one by one, to see which of them raises
            fits = _room_for_fits(series, count)
            fitter(samples.data, keys, fits, 0, count)
            return Trial(samples, series.method, fits, np.zeros(count), series.relabel)
    return _fit_one_by_one(series, fitter, samples, keys, count)


def score(series: Series, trial: Trial) -> Floats:
    """The block of scores: (columns, replicates)."""
    saved = {measure.saved_as or name: measure for name, measure in series.measures.items()}
    block = np.vstack([trial.fits.flags, *(measure.score(trial) for measure in saved.values())], dtype=float)
    block[1:, trial.fits.flags & ERROR != 0] = np.nan
    return block


def first_error(trial: Trial) -> str | None:
    """Of a fit if any failed, and else of a measure."""
    return next(
        (f"replicate {trial.samples.first + r + 1}: {text}" for r, text in trial.errors.items()), None
    )


def place_and_kind(error: str | None) -> tuple[int, str] | None:
    """The replicate, from 0, and the type of error in a text from `first_error`."""
    found = re.match(r"replicate (\d+): ([^:]*)", error or "")
    return (int(found[1]) - 1, found[2]) if found else None


def run_task(pieces: list[Piece]) -> list[Scores]:
    """The pieces share a scenario and a block, and so a sample."""
    scenario = pieces[0].series.scenario
    drawn: dict[tuple[int, int], Samples] = {}
    results = []
    for series, first, stop in pieces:
        if (first, stop) not in drawn:
            drawn[first, stop] = Samples(scenario, first, stop)
        trial = run_trial(series, drawn[first, stop])
        place, work = divmod(first, scenario.block_size), (stop - first) * scenario.n
        results.append(Scores(series.key, *place, score(series, trial), first_error(trial), work))
    return results
