"""Run what is not yet saved, until every series has the replicates that it needs.

If the config asks for a Monte Carlo standard error (`mcse`), replicates are added in rounds until each series
reaches it. design.py defines a series.
"""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from mixsim.engine.checkpoint import Checkpoint
from mixsim.engine.contention import Contention
from mixsim.engine.design import Design, Series
from mixsim.engine.dispatch import run_tasks
from mixsim.engine.pacing import Pace, Sequencer
from mixsim.engine.plan import Plan
from mixsim.engine.progress import Progress
from mixsim.engine.rechecks import recheck_errors, recheck_own_code
from mixsim.engine.summaries import Scored, standard_error_of
from mixsim.engine.tasks import Piece, Scores
from mixsim.engine.workers import ParallelMap, Workers, start

# A round multiplies the count by a factor in this range. The top is low because early errors are rough.
_LEAST_GROWTH = 1.05
_MOST_GROWTH = 4.0


def count_for_precision(design: Design, count: int, standard_error: float) -> int:
    """Return the number of replicates to try next, given the standard error after `count` of them.

    It depends on those replicates alone, so neither --jobs nor saved work changes where a run stops.
    """
    rule = design.replicates
    if rule.mcse is None or standard_error <= rule.mcse:
        return count
    growth = _MOST_GROWTH
    if math.isfinite(standard_error):
        # A standard error falls with the square root of the count.
        growth = min(standard_error / rule.mcse, math.sqrt(_MOST_GROWTH)) ** 2
    return min(math.ceil(count * max(growth, _LEAST_GROWTH)), rule.max)


def _plan_next_round(plan: Plan, scored: Scored, candidates: list[Series]) -> list[Series]:
    """Raise the wanted count of each series that is not yet precise enough, and return those series."""
    rule = plan.design.replicates
    if rule.mcse is None:
        return []
    unfinished = []
    for series in candidates:
        error = standard_error_of(scored, series, rule.measure)
        if error <= rule.mcse:
            continue
        next_count = count_for_precision(plan.design, plan.wanted[series.key], error)
        if next_count > plan.wanted[series.key]:
            plan.wanted[series.key] = next_count
            unfinished.append(series)
        else:  # it has reached the rule's maximum
            scored.short.add(series.key)
    return unfinished


class _Rounds:
    """Runs the rounds of one study. If it is stopped, it can carry on with other workers."""

    def __init__(self, plan: Plan, checkpoint: Checkpoint, progress: Progress, cores: int) -> None:
        self.plan = plan
        self.checkpoint = checkpoint
        self.progress = progress
        self.scored = Scored(plan.design, checkpoint, plan.wanted)  # it shares the counts of each round
        self._unfinished = plan.design.series
        self._pace = Pace(cores)

    def _run_missing(self, parallel_map: ParallelMap, contention: Contention | None) -> None:
        """Run and save the replicates that the plan lacks, unless the threads are given up first."""
        plan = self.plan
        series_by_key = {series.key: series for series in plan.design.series}
        sequencer = Sequencer(plan.saved)
        pace = self._pace
        pace.work_left = sum(plan.missing(series) * series.scenario.n for series in plan.design.series)

        def list_tasks() -> Iterator[list[Piece]]:
            sequencer.discard_waiting()
            for task in pace.tasks(plan.unsaved_blocks()):
                if contention is not None and contention.favours_processes:
                    return
                yield task

        def save(results: list[Scores]) -> None:
            for result in results:
                pace.record(series_by_key[result.key], result)
            ready = sequencer.ready(results)
            self.checkpoint.save(ready)
            for result in ready:
                self.progress.advance(result.work)
            if contention is not None:
                contention.record(results, pace.work_left)

        if pace.work_left:
            self.progress.expect(pace.work_left)
            run_tasks(list_tasks, save, parallel_map, self.progress)

    def finish(self, parallel_map: ParallelMap, contention: Contention | None = None) -> bool:
        """Run rounds until no series needs more replicates. Return False if processes should take over."""
        while self._unfinished:
            self._run_missing(parallel_map, contention)
            if contention is not None and contention.favours_processes:
                return False
            self._unfinished = _plan_next_round(self.plan, self.scored, self._unfinished)
        return True


def run(
    design: Design,
    checkpoint: Checkpoint,
    workers: Workers,
    *,
    quiet: bool = False,
    counts: dict[str, int] | None = None,
) -> Scored:
    """Run a design, reusing the work that the checkpoint holds, and return access to its scores.

    `counts` gives some series, by key, a number of replicates in place of the design's own.
    """
    contention = None
    if workers.may_move_to_processes(design.own_code):
        contention = Contention(workers.count)
    with (
        closing(Progress(design.name, quiet=quiet)) as progress,
        start(workers, design.own_code) as parallel_map,
    ):
        recheck_errors(design, checkpoint, parallel_map, progress)
        recheck_own_code(design, checkpoint, parallel_map, progress)
        plan = Plan.first(design, checkpoint)
        plan.wanted.update(counts or {})
        saved_at_start = {key: dict(counts) for key, counts in plan.saved.items()}
        rounds = _Rounds(plan, checkpoint, progress, workers.count)
        if not rounds.finish(parallel_map, contention):
            with start(replace(workers, backend="processes")) as in_processes:
                rounds.finish(in_processes)
    at_start = Plan(design, plan.wanted, saved_at_start)
    reused = sum(at_start.already_saved(series) for series in design.series)
    total = sum(plan.wanted.values())
    progress.say(f"{total:,} fits: {total - reused:,} computed, {reused:,} reused")
    return rounds.scored
