"""Notice when threads keep waiting for one another, so that a long run can move to processes.

Only one thread at a time runs Python code, because of the GIL. A method that spends much of its time between
compiled calls gains nothing from threads. Processes have no such limit, but take a second or two to start.
"""

from collections import deque
from statistics import median
from typing import NamedTuple

from mixsim.engine.tasks import Scores

_RECENT_TASKS = 6
_SHORTEST_TASK = 0.02  # seconds. Sending a shorter task to a process would cost more than it gains
_LEAST_RUNNING_SHARE = 0.85
_SECONDS_WORTH_MOVING = 4.0


class ThreadsAreWaiting(Exception):
    """The rest of the run would finish sooner in processes."""


class _Task(NamedTuple):
    running_share: float  # of its time, for which its thread was running
    seconds_per_work: float


class Contention:
    """This watches the tasks of some threads. Medians keep a pause for compiling from counting."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._recent: deque[_Task] = deque(maxlen=_RECENT_TASKS)

    def check(self, results: list[Scores], work_left: int) -> None:
        """Take in one task's results. Raise ThreadsAreWaiting if processes would now be quicker."""
        seconds = sum(result.seconds for result in results)
        if seconds < _SHORTEST_TASK:
            return
        running = sum(result.processor_seconds for result in results)
        work = sum(result.work for result in results)
        self._recent.append(_Task(running / seconds, seconds / work))
        if len(self._recent) < _RECENT_TASKS:
            return
        running_share = median(task.running_share for task in self._recent)
        seconds_left = median(task.seconds_per_work for task in self._recent) * work_left / self._threads
        if running_share < _LEAST_RUNNING_SHARE and seconds_left > _SECONDS_WORTH_MOVING:
            raise ThreadsAreWaiting
