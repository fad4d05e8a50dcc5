"""Show progress on stderr, as a bar on a terminal and as an occasional plain line in a log."""

import sys
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 15
_PATIENT_SECONDS = 2


class _FirstResult(NamedTuple):
    """The pace is measured from the first result on, which leaves out the time spent compiling."""

    time: float
    done: int


class Progress:
    """Reports how much of a named job is done. A `patient` one shows no bar for a very short job."""

    def __init__(self, name: str, *, quiet: bool = False, patient: bool = False) -> None:
        self._name = name
        self._quiet = quiet
        self._delay = 0
        if patient:
            self._delay = _PATIENT_SECONDS
        self._lock = threading.Lock()
        self._done = 0
        self._total = 0
        self._first: _FirstResult | None = None
        self._last_line_time = 0.0
        self._bar: tqdm | None = None

    def expect(self, work: int) -> None:
        """Announce that `work` more units remain, besides those that are done."""
        self._total = self._done + work
        if work and self._bar is None and not self._quiet and sys.stderr.isatty():
            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
            self._bar = tqdm(
                desc=self._name, total=work, bar_format=layout, leave=False, smoothing=0.02, delay=self._delay
            )
        if self._bar is not None:
            self._bar.total = self._total

    def advance(self, work: int) -> None:
        """Record that `work` more units are done."""
        self._done += work
        now = time.monotonic()
        if self._bar is not None:
            self._bar.update(work)
        elif self._first is None:
            self._first = _FirstResult(now, self._done)
            self._last_line_time = now
        elif now - self._last_line_time >= _SECONDS_BETWEEN_LINES:
            self._last_line_time = now
            elapsed = now - self._first.time
            seconds_left = elapsed * (self._total - self._done) / (self._done - self._first.done)
            self.say(f"{self._done / self._total:.0%} done, about {tqdm.format_interval(seconds_left)} left")

    def follow(self, work: int) -> Callable[[int], None]:
        """Announce `work` units, and return a callback that any thread may call to advance the bar."""
        self.expect(work)

        def advance(part: int) -> None:
            with self._lock:
                self.advance(part)

        return advance

    def say(self, message: str) -> None:
        """Write a line on stderr without disturbing the bar."""
        if not self._quiet:
            tqdm.write(f"{self._name}: {message}", file=sys.stderr)

    def close(self) -> None:
        """Remove the bar."""
        if self._bar is not None:
            self._bar.clear()  # a notice may have drawn a patient bar early, and `close` would leave that
            self._bar.close()
