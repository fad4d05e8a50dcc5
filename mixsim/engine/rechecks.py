"""Before saved work is reused, fit a few of its replicates again, and discard what does not repeat."""

from collections.abc import Iterator

import numpy as np

from mixsim.core.faults import Fault
from mixsim.engine.checkpoint import Checkpoint
from mixsim.engine.design import Design, Series
from mixsim.engine.dispatch import run_tasks
from mixsim.engine.progress import Progress
from mixsim.engine.tasks import Failure, Piece, Scores
from mixsim.engine.workers import ParallelMap

_REFITS_AT_EACH_END = 3


def _one_failure_of_each_kind(series: Series, checkpoint: Checkpoint) -> list[Failure]:
    by_kind = {_kind(failure): failure for failure in checkpoint.errors(series.key)}
    return list(by_kind.values())


def _kind(failure: Failure) -> Fault:
    """Return a failure's fault without its text, which may hold an address or a time that does not recur."""
    return failure.fault._replace(text="")


def recheck_errors(
    design: Design, checkpoint: Checkpoint, parallel_map: ParallelMap, progress: Progress
) -> None:
    """Discard a series' blocks with errors, if one of its saved errors does not occur again.

    A method's own error recurs on the same sample. An error that does not recur had an outside cause.
    """
    tasks: list[list[Piece]] = []
    unconfirmed: set[tuple[str, int, Fault]] = set()
    for series in design.series:
        for failure in _one_failure_of_each_kind(series, checkpoint):
            tasks.append([Piece(series, failure.replicate, failure.replicate + 1)])
            unconfirmed.add((series.key, failure.replicate, _kind(failure)))

    def confirm(results: list[Scores]) -> None:
        for result in results:
            if result.error:
                unconfirmed.discard((result.key, result.error.replicate, _kind(result.error)))

    if tasks:
        run_tasks(lambda: tasks, confirm, parallel_map, progress)
    for key, _, _ in unconfirmed:
        checkpoint.forget_blocks_with_errors(key)
    if unconfirmed:
        progress.say("a saved error no longer occurs, so the work that had errors is done again")


def _pieces_to_refit(series: Series, counts: dict[int, int]) -> Iterator[Piece]:
    """Yield the first few and the last few saved replicates. `counts` holds the number in each block."""
    size = series.scenario.block_size
    first_block = min(counts)
    head_stop = first_block * size + min(counts[first_block], _REFITS_AT_EACH_END)
    yield Piece(series, first_block * size, head_stop)
    last_block = max(counts)
    tail_stop = last_block * size + counts[last_block]
    tail_first = max(tail_stop - _REFITS_AT_EACH_END, last_block * size, head_stop)
    if tail_first < tail_stop:
        yield Piece(series, tail_first, tail_stop)


def _is_as_saved(series: Series, result: Scores, checkpoint: Checkpoint) -> bool:
    """Say whether new scores agree with the saved ones. Times are not compared."""
    timed = {estimand.column for estimand in series.figures.values() if estimand.measure.timed}
    rows = [row for row, column in enumerate(series.columns) if column not in timed]
    block = checkpoint.read(series.key, result.block).scores
    saved = block[rows, result.offset : result.offset + result.replicates]
    # Another machine's BLAS may round the last digits differently.
    return np.allclose(result.values[rows], saved, rtol=1e-9, atol=1e-14, equal_nan=True)


def recheck_own_code(
    design: Design, checkpoint: Checkpoint, parallel_map: ParallelMap, progress: Progress
) -> bool:
    """Discard the work of a user's code that now gives other scores, and return whether there was any.

    Such code can depend on something that no digest sees, such as a data file.
    """
    own = {series.key: series for series in design.series if series.own_versions}
    tasks: list[list[Piece]] = []
    for series in own.values():
        counts = checkpoint.counts(series.key)
        if counts:
            tasks.append(list(_pieces_to_refit(series, counts)))
    changed_versions: set[str] = set()

    def compare(results: list[Scores]) -> None:
        for result in results:
            if not _is_as_saved(own[result.key], result, checkpoint):
                changed_versions.update(own[result.key].own_versions)

    if tasks:
        run_tasks(lambda: tasks, compare, parallel_map, progress)
    if changed_versions:
        # A change that shows in one cell may be hidden in another by chance, so those cells go too.
        checkpoint.forget([key for key, series in own.items() if series.own_versions & changed_versions])
        progress.say("your code no longer gives the saved results, so its work is done again")
    return bool(changed_versions)
