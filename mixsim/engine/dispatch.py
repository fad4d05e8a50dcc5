"""Hand tasks to the workers, and carry on if a worker dies."""

from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, CancelledError

from mixsim.core.errors import RunError
from mixsim.engine.progress import Progress
from mixsim.engine.tasks import Piece, Scores, run_task
from mixsim.engine.workers import ParallelMap

_RESTARTS_WITHOUT_PROGRESS = 2


def run_tasks(
    list_tasks: Callable[[], Iterable[list[Piece]]],
    on_results: Callable[[list[Scores]], None],
    parallel_map: ParallelMap,
    progress: Progress,
) -> None:
    """Run the tasks, and pass each task's results to `on_results` as they arrive.

    A dead worker breaks joblib's whole pool. A new pool then runs what `list_tasks` says is left.
    """
    restarts = 0  # since the last result
    while True:
        try:
            with parallel_map(run_task, list_tasks()) as finished:
                for results in finished:
                    on_results(results)
                    restarts = 0
            return
        except BrokenExecutor:
            restarts += 1
            if restarts > _RESTARTS_WITHOUT_PROGRESS:
                remedy = "Look for a crash in a plugin or too little memory, then run the same command again."
                raise RunError(f"worker processes keep dying. Finished work is saved. {remedy}") from None
            progress.say("a worker died; carrying on with new ones")
        except CancelledError:
            raise RunError(
                "the cluster went away. Finished work is saved; run the same command again."
            ) from None
