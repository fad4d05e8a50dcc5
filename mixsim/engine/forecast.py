"""--dry-run: the design, and its time as estimated from a small pilot that is not saved."""

import math
import time

import numpy as np
import pandas as pd

from mixsim.engine.checkpoint import Checkpoint
from mixsim.engine.design import Design, Series
from mixsim.engine.runner import Plan
from mixsim.engine.summaries import Moments, measure_values
from mixsim.engine.tasks import Piece, run_task

_PILOT_SECONDS = 4.0
_MOST_PILOTS = 200


def _pilot(design: Design, series: Series, budget: float, most: int) -> tuple[float, float]:
    """Seconds a replicate, and the sd between replicates of the measure that precision is asked of."""
    moments, done, spent, seconds = Moments(1), 0, 0.0, 0.0
    while done == 0 or (spent < budget and done < most):
        count = min(max(3 * done, 1), most - done, series.scenario.block_size)
        began = time.perf_counter()
        (result,) = run_task([Piece(series, done, done + count)])
        elapsed = time.perf_counter() - began
        moments.add(
            measure_values(design, series, result.values).get(design.replicates.measure, np.zeros(count))[
                None
            ]
        )
        done, spent = done + count, spent + elapsed
        seconds = min(spent / done, elapsed / count) if count > 16 else spent / done
    return seconds, float(moments.mcse[0]) * math.sqrt(moments.count[0])


def forecast(design: Design, checkpoint: Checkpoint) -> pd.DataFrame:
    """One row a cell and method: the replicates expected and saved, and the seconds left on one core."""
    plan, rule, every = Plan.first(design, checkpoint), design.replicates, design.series
    for series in {series.stream: series for series in sorted(every, key=lambda s: -s.scenario.n)}.values():
        run_task([Piece(series, 0, 1)])  # compile before timing
    # A large design is piloted on a spread of its series; the others take the nearest one's rate.
    chosen = np.random.default_rng(0).permutation(len(every))[:_MOST_PILOTS]
    budget = _PILOT_SECONDS / len(chosen)
    pilots = {every[i]: _pilot(design, every[i], budget, plan.wanted[every[i].key]) for i in chosen}
    rows, counted = [], set()
    for cell in design.cells:
        for label, series in cell.series.items():
            n = series.scenario.n
            like = min(
                pilots, key=lambda s: (s.key != series.key, s.stream != series.stream, abs(s.scenario.n - n))
            )
            seconds, sd = pilots[like]
            if rule.mcse and math.isfinite(sd):
                needed = min(sd * math.sqrt(like.scenario.n / n) / rule.mcse, 1e6) ** 2
                plan.wanted[series.key] = min(max(math.ceil(needed), rule.first_count(n)), rule.max)
            left = 0.0 if series.key in counted else plan.missing(series) * seconds * n / like.scenario.n
            counted.add(series.key)
            counts = {"replicates": plan.wanted[series.key], "saved": plan.have(series)}
            rows.append(cell.factors | {"method": label} | counts | {"seconds": left})
    return pd.DataFrame(rows)
