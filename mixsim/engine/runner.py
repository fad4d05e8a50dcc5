"""Run what is not yet saved, until every series has the replicates that it needs."""

import math
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, closing
from dataclasses import dataclass

from mixsim.core.errors import RunError
from mixsim.engine.checkpoint import Checkpoint
from mixsim.engine.design import Design, Series
from mixsim.engine.progress import Progress
from mixsim.engine.summaries import Scored, standard_error_of
from mixsim.engine.tasks import Piece, run_task
from mixsim.engine.workers import Spread, Workers, start

_RESTARTS_WITHOUT_PROGRESS = 2


@dataclass
class Plan:
    """How many replicates each series should have, against what is saved."""

    design: Design
    wanted: dict[str, int]
    saved: dict[str, dict[int, int]]

    @classmethod
    def first(cls, design: Design, checkpoint: Checkpoint) -> "Plan":
        wanted = {series.key: design.replicates.first_count(series.scenario.n) for series in design.series}
        return cls(design, wanted, {key: checkpoint.counts(key) for key in wanted})

    def have(self, series: Series) -> int:
        size, wanted = series.scenario.block_size, self.wanted[series.key]
        return sum(
            max(0, min(count, wanted - block * size)) for block, count in self.saved[series.key].items()
        )

    def missing(self, series: Series) -> int:
        return self.wanted[series.key] - self.have(series)

    def tasks(self) -> Iterator[list[Piece]]:
        """One for each scenario and block, made as they are needed."""
        by_scenario = defaultdict(list)
        for series in self.design.series:
            by_scenario[series.scenario].append(series)
        for group in by_scenario.values():
            size = group[0].scenario.block_size
            for block in range(math.ceil(max(self.wanted[series.key] for series in group) / size)):
                begin = block * size
                pieces = [
                    Piece(s, begin + self.saved[s.key].get(block, 0), min(begin + size, self.wanted[s.key]))
                    for s in group
                ]
                if pieces := [piece for piece in pieces if piece.first < piece.stop]:
                    yield pieces


def count_for_precision(design: Design, count: int, standard_error: float) -> int:
    """The next total to try. It depends on the replicates so far alone, and so not on --jobs or on reuse."""
    rule = design.replicates
    if rule.mcse is None or standard_error <= rule.mcse:
        return count
    # An early standard error is rough, so no round more than quadruples the count.
    growth = min(standard_error / rule.mcse, 2) ** 2 if math.isfinite(standard_error) else 4
    return min(math.ceil(count * max(growth, 1.05)), rule.max)


def _fill(plan: Plan, checkpoint: Checkpoint, spread: Spread, progress: Progress) -> None:
    """A dead worker breaks joblib's whole pool, so start a new one for what is left."""
    fruitless = 0
    while work := sum(plan.missing(series) * series.scenario.n for series in plan.design.series):
        progress.expect(work)
        try:
            with spread(run_task, plan.tasks()) as finished:
                for results in finished:
                    checkpoint.save(results)
                    for result in results:
                        plan.saved[result.key][result.block] = result.offset + result.values.shape[1]
                        progress.advance(result.work)
                    fruitless = 0
        except BrokenExecutor:
            if (fruitless := fruitless + 1) > _RESTARTS_WITHOUT_PROGRESS:
                remedy = "Look for a crash in a plugin or too little memory, then run the same command again."
                raise RunError(f"worker processes keep dying. Finished work is saved. {remedy}") from None
            progress.say("a worker died; carrying on with new ones")
        except CancelledError:
            raise RunError(
                "the cluster went away. Finished work is saved; run the same command again."
            ) from None


def run(design: Design, checkpoint: Checkpoint, workers: Workers, *, quiet: bool = False) -> Scored:
    plan = Plan.first(design, checkpoint)
    before = Plan(design, plan.wanted, {key: dict(counts) for key, counts in plan.saved.items()})
    scored, unsettled = Scored(design, checkpoint, plan.wanted), design.series
    with ExitStack() as stack:
        progress = stack.enter_context(closing(Progress(design.name, quiet=quiet)))
        spread = stack.enter_context(start(workers, design.own_code))
        while unsettled:
            _fill(plan, checkpoint, spread, progress)
            counts = dict(plan.wanted)
            for series in unsettled if design.replicates.mcse else ():
                error = standard_error_of(scored, series, design.replicates.measure)
                plan.wanted[series.key] = count_for_precision(design, counts[series.key], error)
                if plan.wanted[series.key] == counts[series.key] and not error <= (
                    design.replicates.mcse or 0
                ):
                    scored.short.add(series.key)
            unsettled = [series for series in unsettled if plan.wanted[series.key] > counts[series.key]]
    reused, total = sum(map(before.have, design.series)), sum(plan.wanted.values())
    progress.say(f"{total:,} fits: {total - reused:,} computed, {reused:,} reused")
    return scored
