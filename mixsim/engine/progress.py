"""Progress on stderr: a bar on a terminal, and an occasional plain line in a log."""

import sys
import threading
import time
from collections.abc import Callable

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 15


class Progress:
    def __init__(self, name: str, *, quiet: bool = False, patient: bool = False) -> None:
        """A `patient` one shows nothing for work that ends within a second or two."""
        self._name, self._quiet, self._delay, self._lock = name, quiet, 2 * patient, threading.Lock()
        self._done = self._total = 0
        self._first: tuple[float, int] | None = None  # (when, work done)
        self._last_line = 0.0
        self._bar: tqdm | None = None

    def expect(self, work: int) -> None:
        """`work` remains, besides what is done."""
        self._total = self._done + work
        if work and self._bar is None and not self._quiet and sys.stderr.isatty():
            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
            self._bar = tqdm(
                desc=self._name, total=work, bar_format=layout, leave=False, smoothing=0.02, delay=self._delay
            )
        if self._bar is not None:
            self._bar.total = self._total

    def advance(self, work: int) -> None:
        self._done += work
        now = time.monotonic()
        if self._bar is not None:
            self._bar.update(work)
        elif self._first is None:  # the pace is taken from the first result on, which leaves out compiling
            self._first, self._last_line = (now, self._done), now
        elif now - self._last_line >= _SECONDS_BETWEEN_LINES:
            (then, done_then), self._last_line = self._first, now
            left = tqdm.format_interval((now - then) * (self._total - self._done) / (self._done - done_then))
            self.say(f"{self._done / self._total:.0%} done, about {left} left")

    def follow(self, work: int) -> Callable[[int], None]:
        """The function for threads to tell of their parts of the work."""
        self.expect(work)

        def advance(part: int) -> None:
            with self._lock:
                self.advance(part)

        return advance

    def say(self, message: str) -> None:
        if not self._quiet:
            tqdm.write(f"{self._name}: {message}", file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
