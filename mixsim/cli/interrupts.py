"""Make Ctrl-C and SIGTERM stop a command promptly, even inside a long compiled call.

Python runs a signal's handler in the main thread, and only between two of its own instructions. It writes
the signal's number to a socket at once, though, and a second thread can wait there.
"""

import os
import signal
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from types import FrameType

EXIT_CODE = 130
_STDERR = 2  # its file descriptor
_SECONDS_TO_NOTICE = 0.5
_SECONDS_TO_TIDY_UP = 5.0


@dataclass
class Running:
    """The command that is running, so that the message on an early end is true of it."""

    saves_work: bool = False
    is_fresh: bool = False

    def how_to_resume(self) -> str:
        """Return a sentence on carrying on, with a space before it, or "" if the command saves no work."""
        if not self.saves_work:
            return ""
        if self.is_fresh:
            return " Finished work is saved. To carry on, run the command again without --fresh."
        return " Finished work is saved. To carry on, run the command again."

    def interrupted(self) -> str:
        """Return the message for Ctrl-C."""
        return f"Interrupted.{self.how_to_resume()}"


running = Running()


def _watch(reader: socket.socket, writer: socket.socket, noticed: threading.Event) -> None:
    """Wait for Ctrl-C or SIGTERM, and end the process if the main thread does not end it in time.

    An abrupt end is safe: saved work survives it, and worker processes follow their parent.
    """
    with reader, writer:
        received = None
        while received not in (signal.SIGINT, signal.SIGTERM):
            received = reader.recv(1)[0]
        if noticed.wait(_SECONDS_TO_NOTICE):
            time.sleep(_SECONDS_TO_TIDY_UP)
        else:
            with suppress(OSError):
                # The main thread may hold sys.stderr's lock.
                os.write(_STDERR, f"\n{running.interrupted()}\n".encode())
        os._exit(EXIT_CODE)


def stop_on_signals() -> None:
    """Turn Ctrl-C and SIGTERM into KeyboardInterrupt, and exit anyway if the main thread is too busy."""
    noticed = threading.Event()

    def interrupt(number: int, frame: FrameType | None) -> None:
        noticed.set()
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # a shell's background job ignores Ctrl-C
        signal.signal(signal.SIGINT, interrupt)
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    if hasattr(os, "register_at_fork"):
        # A plugin may fork workers and later terminate them. Their signals are not meant for us.
        os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))
    threading.Thread(target=_watch, args=(reader, writer, noticed), daemon=True).start()
