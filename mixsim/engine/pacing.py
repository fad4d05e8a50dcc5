"""Make tasks of about equal duration from blocks of replicates, and put their results back in order.

Short tasks keep every core busy, the progress bar moving and Ctrl-C prompt. Only speed depends on where the
cuts fall: a replicate's sample, seed and scores do not, and neither does what is saved.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mixsim.engine.design import Series
from mixsim.engine.tasks import Piece, Scores

# Tasks begin short, so that threads which wait are soon noticed. They end short, so that no core waits long.
_SHARE_OF_TIME_SO_FAR = 1 / 8
_TASKS_LEFT_FOR_EACH_CORE = 6
_SHORTEST_TASK = 0.03  # seconds
_LONGEST_TASK = 0.25
_MOST_GROWTH = 8  # a task has at most this many times the replicates that its method has been timed on
_GUESS_MARGIN = 3  # a method may be this much slower in a new cell than in the last one


class _Timing(NamedTuple):
    """How long a method took in the latest task."""

    seconds: float  # for one replicate
    numbers: int  # in one sample


def _numbers_in_sample(series: Series) -> int:
    return series.scenario.n * series.scenario.population.dimension


class Pace:
    """Learns how long replicates take from the tasks that have finished, and sizes the next tasks."""

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._by_series: dict[str, float] = {}  # seconds for one replicate
        self._by_method: dict[str, _Timing] = {}  # a method with its options is known by its stream
        self._replicates_timed: Counter[str] = Counter()  # by method
        self._seconds_so_far = 0.0
        self._work_so_far = 0
        self.work_left = 0  # in observations to fit. The caller sets this, and `record` counts it down

    def record(self, series: Series, result: Scores) -> None:
        """Learn from one finished piece of a series."""
        self._seconds_so_far += result.seconds
        self._work_so_far += result.work
        self.work_left -= result.work
        seconds = result.seconds / result.replicates
        self._by_series[series.key] = seconds
        self._by_method[series.stream] = _Timing(seconds, _numbers_in_sample(series))
        self._replicates_timed[series.stream] += result.replicates

    @property
    def _seconds_per_task(self) -> float:
        seconds_left = self._seconds_so_far * self.work_left / max(self._work_so_far, 1)
        near_the_start = _SHARE_OF_TIME_SO_FAR * self._seconds_so_far
        near_the_end = seconds_left / (_TASKS_LEFT_FOR_EACH_CORE * self._cores)
        return min(max(min(near_the_start, near_the_end), _SHORTEST_TASK), _LONGEST_TASK)

    def _seconds_each(self, series: Series) -> float:
        """Return the expected time of one replicate, erring on the long side for a cell not yet timed."""
        if series.key in self._by_series:
            return self._by_series[series.key]
        latest = self._by_method[series.stream]
        growth = max(1.0, _numbers_in_sample(series) / latest.numbers)
        return _GUESS_MARGIN * latest.seconds * growth

    def _replicates_for(self, pieces: list[Piece]) -> int:
        """Return how many replicates of these pieces the next task should have."""
        timed = min(self._replicates_timed[piece.series.stream] for piece in pieces)
        if timed == 0:
            return 1
        most = _MOST_GROWTH * timed
        seconds = sum(self._seconds_each(piece.series) for piece in pieces)
        if seconds * most <= self._seconds_per_task:
            return most
        return max(1, round(self._seconds_per_task / seconds))

    def _parts(self, block: list[Piece]) -> Iterator[list[Piece]]:
        """Cut the pieces of one block into parts, none of which is too long for a task."""
        while block:
            cut = min(piece.first for piece in block) + self._replicates_for(block)
            yield [piece._replace(stop=min(piece.stop, cut)) for piece in block if piece.first < cut]
            block = [piece._replace(first=max(piece.first, cut)) for piece in block if piece.stop > cut]

    def _has_room_for_more(self, task: list[Piece]) -> bool:
        """Say whether a task is known to be short. A guess about a new cell is too rough for that."""
        seconds = 0.0
        for series, first, stop in task:
            seconds += self._by_series.get(series.key, math.inf) * (stop - first)
        return seconds < self._seconds_per_task / 2

    def tasks(self, blocks: Iterable[list[Piece]]) -> Iterator[list[Piece]]:
        """Cut slow blocks, and join quick ones. A task is sized only when a worker is nearly ready for it."""
        task: list[Piece] = []
        for block in blocks:
            for part in self._parts(block):
                task += part
                if not self._has_room_for_more(task):
                    yield task
                    task = []
        if task:
            yield task


class Sequencer:
    """A block is saved from its start with no gaps, so this holds back results that finish early."""

    def __init__(self, saved: dict[str, dict[int, int]]) -> None:
        self._saved = saved  # the number of replicates by series and block, which this keeps up to date
        self._waiting: dict[tuple[str, int, int], Scores] = {}

    def ready(self, results: list[Scores]) -> list[Scores]:
        """Take in a task's results, and return in order all those that can now be saved."""
        ready = []
        for result in results:
            self._waiting[result.key, result.block, result.offset] = result
            counts = self._saved[result.key]
            offset = counts.get(result.block, 0)
            while (result.key, result.block, offset) in self._waiting:
                following = self._waiting.pop((result.key, result.block, offset))
                ready.append(following)
                offset += following.replicates
                counts[result.block] = offset
        return ready

    def discard_waiting(self) -> None:
        """Drop what is held back, because the unsaved work is about to be cut into tasks afresh."""
        self._waiting.clear()
