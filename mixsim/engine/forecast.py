"""Estimate a study's running time for --dry-run, from a small pilot that is not saved."""

import math
import time
from typing import NamedTuple

import numpy as np
import pandas as pd

from mixsim.engine.checkpoint import Checkpoint
from mixsim.engine.design import Design, Replicates, Series
from mixsim.engine.moments import Moments
from mixsim.engine.plan import Plan
from mixsim.engine.statistics import estimate_statistic
from mixsim.engine.summaries import measure_values
from mixsim.engine.tasks import Piece, run_task

_PILOT_SECONDS = 4.0
_MOST_PILOTS = 200
_SMALL_BATCH = 16  # so few replicates are too noisy to be timed by themselves
_LARGEST_RATIO = 1e6  # of an sd to the standard error that is asked for, so that its square stays finite


class _Pilot(NamedTuple):
    """What a few replicates of one series showed."""

    series: Series
    seconds: float  # for one replicate
    sd: float  # between replicates, of the measure whose precision is asked for


def _run_pilot(design: Design, series: Series, budget: float, most: int) -> _Pilot:
    """Run ever larger batches, until `budget` seconds are spent or `most` replicates are done."""
    name = design.replicates.measure
    batches = []
    done = 0
    spent = seconds = 0.0
    while done == 0 or (spent < budget and done < most):
        count = min(max(3 * done, 1), most - done, series.scenario.block_size)
        began = time.perf_counter()
        (result,) = run_task([Piece(series, done, done + count)])
        elapsed = time.perf_counter() - began
        values = measure_values(design, series, result.values)
        batches.append(values.get(name, np.zeros(count)))
        done += count
        spent += elapsed
        seconds = spent / done
        if count > _SMALL_BATCH:
            seconds = min(seconds, elapsed / count)
    scores = np.concatenate(batches)
    moments = Moments(1)
    moments.add(scores[None])
    mcse = float(moments.mcse[0])
    if name in series.figures and series.figures[name].measure.statistic:
        mcse = estimate_statistic(series.figures[name].measure.statistic, scores).mcse
    return _Pilot(series, seconds, sd=mcse * math.sqrt(moments.count[0]))


def _compile_methods(design: Design) -> None:
    """Fit each method once, at its smallest n, so that no pilot's time includes compiling."""
    largest_first = sorted(design.series, key=lambda series: -series.scenario.n)
    smallest = {series.stream: series for series in largest_first}
    for series in smallest.values():
        run_task([Piece(series, 0, 1)])


def _run_pilots(design: Design, plan: Plan) -> list[_Pilot]:
    """Pilot every series of a small design, or a random choice of the series of a large one."""
    positions = np.random.default_rng(0).permutation(len(design.series))[:_MOST_PILOTS]
    chosen = [design.series[position] for position in positions]
    budget = _PILOT_SECONDS / len(chosen)
    return [_run_pilot(design, series, budget, plan.wanted[series.key]) for series in chosen]


def _nearest_pilot(pilots: list[_Pilot], series: Series) -> _Pilot:
    """Prefer the series' own pilot, then a pilot of the same method, and among those the closest n."""

    def distance(pilot: _Pilot) -> tuple[bool, bool, int]:
        other = pilot.series
        gap_in_n = abs(other.scenario.n - series.scenario.n)
        return other.key != series.key, other.stream != series.stream, gap_in_n

    return min(pilots, key=distance)


def _expected_count(rule: Replicates, mcse: float, pilot: _Pilot, n: int) -> int:
    """Return the number of replicates that should give a standard error of `mcse` at sample size `n`."""
    sd = pilot.sd * math.sqrt(pilot.series.scenario.n / n)
    needed = math.ceil(min(sd / mcse, _LARGEST_RATIO) ** 2)
    return min(max(needed, rule.first_count(n)), rule.max)


def forecast(design: Design, checkpoint: Checkpoint) -> pd.DataFrame:
    """Return, for each cell and method, the replicates expected and saved and the seconds left on a core."""
    plan = Plan.first(design, checkpoint)
    rule = design.replicates
    _compile_methods(design)
    pilots = _run_pilots(design, plan)
    rows = []
    counted = set()
    for cell in design.cells:
        for label, series in cell.series.items():
            n = series.scenario.n
            pilot = _nearest_pilot(pilots, series)
            if rule.mcse and math.isfinite(pilot.sd):
                plan.wanted[series.key] = _expected_count(rule, rule.mcse, pilot, n)
            seconds = 0.0
            if series.key not in counted:  # a series that several cells share runs only once
                seconds = plan.missing(series) * pilot.seconds * n / pilot.series.scenario.n
                counted.add(series.key)
            row = {
                "method": label,
                "replicates": plan.wanted[series.key],
                "saved": plan.already_saved(series),
                "seconds": seconds,
            }
            rows.append(cell.factors | row)
    return pd.DataFrame(rows)
