"""The unit of work that goes to a worker: one block of replicates, fitted and scored."""

import os
import re
import time
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.faults import outcome_of
from mixsim.core.streams import seeds
from mixsim.engine.design import Series
from mixsim.kernels import linking
from mixsim.measures.base import Samples, Trial
from mixsim.methods.base import ERROR, Fits, Fitter, blank_fits, most_clusters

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


def _fit_each(fitter: Fitter, data: Floats, keys: Ints, fits: Fits, seconds: Floats) -> dict[int, str]:
    errors = {}
    for r in range(len(data)):
        try:
            look_ups = None
            while look_ups != linking.state.look_ups:  # again if it reached a loop not yet compiled
                look_ups, began = linking.state.look_ups, _clock()
                fitter(data, keys, fits, r, r + 1)
                seconds[r] = _clock() - began
        except (Exception, SystemExit) as error:
            errors[r] = outcome_of(error)
            fits.labels[r], fits.flags[r] = 0, ERROR
    return errors


def run_trial(series: Series, samples: Samples) -> Trial:
    """A fit that raises is flagged and the others go on. A fault of the machine ends the run instead."""
    problem, data = series.scenario.problem, samples.data
    count, shape = len(data), (problem.n, most_clusters(series.options, problem), problem.dimension)
    fitter = series.method.build(series.options, problem)
    keys = seeds([series.scenario.key, series.stream], samples.first, samples.stop)
    fits, seconds, errors = blank_fits(count, *shape), np.zeros(count), {}
    timed = any(measure.timed for measure in series.measures.values())
    if timed and series.key not in _warmed:  # so that no time includes compiling
        _fit_each(fitter, data[:1], keys, blank_fits(1, *shape), seconds)
        _warmed.add(series.key)
    one_by_one = timed or series.method.version is not None
    if not one_by_one:
        try:
            fitter(data, keys, fits, 0, count)
        except Exception:
            fits, one_by_one = blank_fits(count, *shape), True
    if one_by_one:
        errors = _fit_each(fitter, data, keys, fits, seconds)
    return Trial(samples, series.method, fits, seconds, series.relabel, errors)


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
