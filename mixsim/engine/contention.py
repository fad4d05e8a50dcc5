"""Notice when threads keep waiting for one another, so that a run can move to processes.

Only one thread at a time runs Python code, because of the GIL. A method that spends much of its time between
compiled calls gains nothing from threads. Processes have no such limit, but they take time to start.
"""

from collections import deque
from statistics import median
from typing import NamedTuple

from mixsim.engine.tasks import Scores

_RECENT_TASKS = 5
_SHORTEST_TASK = 0.01  # seconds. Sending a shorter task to a process would cost more than it gains
_SHARE_LOST_BY_PROCESSES = 0.03  # of their time, to pickling and to the parent
_SECONDS_TO_START_PROCESSES = 1.5


class _Task(NamedTuple):
    waiting_share: float  # of its time, for which its thread was not running
    seconds_per_work: float


class Contention:
    """Watches the tasks of some threads. Medians keep a pause for compiling from counting."""

    def __init__(self, threads: int) -> None:
        self.favours_processes = False  # once it is true, it stays so
        self._threads = threads
        self._recent: deque[_Task] = deque(maxlen=_RECENT_TASKS)

    def record(self, results: list[Scores], work_left: int) -> None:
        """Take in one task's results, and judge whether the waits to come would cost more than a move."""
        seconds = sum(result.seconds for result in results)
        if seconds < _SHORTEST_TASK:
            return
        running = sum(result.processor_seconds for result in results)
        work = sum(result.work for result in results)
        self._recent.append(_Task(1 - running / seconds, seconds / work))
        if len(self._recent) < _RECENT_TASKS:
            return
        waiting_share = median(task.waiting_share for task in self._recent)
        seconds_left = median(task.seconds_per_work for task in self._recent) * work_left / self._threads
        if (waiting_share - _SHARE_LOST_BY_PROCESSES) * seconds_left > _SECONDS_TO_START_PROCESSES:
            self.favours_processes = True
