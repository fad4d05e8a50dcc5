"""Run what is not yet saved, until every series has the replicates that it needs."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, closing
from dataclasses import dataclass

import numpy as np

from mixsim.core.errors import RunError
from mixsim.engine.checkpoint import Checkpoint
from mixsim.engine.design import Design, Series
from mixsim.engine.progress import Progress
from mixsim.engine.summaries import Scored, standard_error_of
from mixsim.engine.tasks import Piece, Scores, place_and_kind, run_task
from mixsim.engine.workers import Spread, Workers, start

_RESTARTS_WITHOUT_PROGRESS = 2
_REFITS_AT_EACH_END = 3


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


def _carry_out(
    tasks: Callable[[], Iterable[list[Piece]]],
    take: Callable[[list[Scores]], None],
    spread: Spread,
    progress: Progress,
) -> None:
    """A dead worker breaks joblib's whole pool, so start a new one for the tasks that are left."""
    fruitless = 0
    while True:
        try:
            with spread(run_task, tasks()) as finished:
                for results in finished:
                    take(results)
                    fruitless = 0
            return
        except BrokenExecutor:
            if (fruitless := fruitless + 1) > _RESTARTS_WITHOUT_PROGRESS:
                remedy = "Look for a crash in a plugin or too little memory, then run the same command again."
                raise RunError(f"worker processes keep dying. Finished work is saved. {remedy}") from None
            progress.say("a worker died; carrying on with new ones")
        except CancelledError:
            raise RunError(
                "the cluster went away. Finished work is saved; run the same command again."
            ) from None


def _fill(plan: Plan, checkpoint: Checkpoint, spread: Spread, progress: Progress) -> None:
    def save(results: list[Scores]) -> None:
        checkpoint.save(results)
        for result in results:
            plan.saved[result.key][result.block] = result.offset + result.values.shape[1]
            progress.advance(result.work)

    if work := sum(plan.missing(series) * series.scenario.n for series in plan.design.series):
        progress.expect(work)
        _carry_out(plan.tasks, save, spread, progress)


def _recheck_errors(design: Design, checkpoint: Checkpoint, spread: Spread, progress: Progress) -> None:
    """A method's own error comes again on the same sample. One that does not was the surroundings'."""
    trials: list[list[Piece]] = []
    saved: set[tuple[str, tuple[int, str] | None]] = set()
    for series in design.series:
        places = filter(None, map(place_and_kind, checkpoint.errors(series.key)))
        for kind, r in {kind: r for r, kind in places}.items():
            trials.append([Piece(series, r, r + 1)])
            saved.add((series.key, (r, kind)))

    def confirm(results: list[Scores]) -> None:
        saved.difference_update((result.key, place_and_kind(result.error)) for result in results)

    if trials:
        _carry_out(lambda: trials, confirm, spread, progress)
    for key, _ in saved:
        checkpoint.forget_blocks_with_errors(key)
    if saved:
        progress.say("a saved error no longer occurs, so the work that had errors is done again")


def _pieces_to_refit(series: Series, counts: dict[int, int]) -> Iterator[Piece]:
    """Yield the first few and the last few saved replicates. `counts` holds the number in each block."""
    size, first_block, last_block = series.scenario.block_size, min(counts), max(counts)
    head_stop = first_block * size + min(counts[first_block], _REFITS_AT_EACH_END)
    yield Piece(series, first_block * size, head_stop)
    stop = last_block * size + counts[last_block]
    first = max(stop - _REFITS_AT_EACH_END, last_block * size, head_stop)
    if first < stop:
        yield Piece(series, first, stop)


def _is_as_saved(series: Series, result: Scores, checkpoint: Checkpoint) -> bool:
    timed = {figure.column for figure in series.figures.values() if figure.measure.timed}
    rows = [row for row, column in enumerate(series.columns) if column not in timed]
    block, _ = checkpoint.read(series.key, result.block)
    saved = block[rows, result.offset : result.offset + result.values.shape[1]]
    # Another machine's BLAS may round the last digits differently.
    return np.allclose(result.values[rows], saved, rtol=1e-9, atol=1e-14, equal_nan=True)


def _recheck_own_code(design: Design, checkpoint: Checkpoint, spread: Spread, progress: Progress) -> None:
    """Refit a few saved replicates, since a user's code can depend on what no digest sees, such as a file."""
    own = {series.key: series for series in design.series if series.own_versions}
    trials: list[list[Piece]] = []
    for series in own.values():
        if counts := checkpoint.counts(series.key):
            trials.append(list(_pieces_to_refit(series, counts)))
    doubted: set[str] = set()

    def compare(results: list[Scores]) -> None:
        for result in results:
            if not _is_as_saved(own[result.key], result, checkpoint):
                doubted.update(own[result.key].own_versions)

    if trials:
        _carry_out(lambda: trials, compare, spread, progress)
    if doubted:
        # A change that shows in one cell may be hidden in another by chance, so those cells go too.
        checkpoint.forget([key for key, series in own.items() if series.own_versions & doubted])
        progress.say("your code no longer gives the saved results, so its work is done again")


def run(design: Design, checkpoint: Checkpoint, workers: Workers, *, quiet: bool = False) -> Scored:
    with ExitStack() as stack:
        progress = stack.enter_context(closing(Progress(design.name, quiet=quiet)))
        spread = stack.enter_context(start(workers, design.own_code))
        _recheck_errors(design, checkpoint, spread, progress)
        _recheck_own_code(design, checkpoint, spread, progress)
        plan = Plan.first(design, checkpoint)
        before = Plan(design, plan.wanted, {key: dict(counts) for key, counts in plan.saved.items()})
        scored, unsettled = Scored(design, checkpoint, plan.wanted), design.series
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
