"""Tell a method's own errors, which count as failed fits, from the machine's, which end the run."""

import errno
import re
import subprocess
import traceback
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from typing import NamedTuple

from mixsim.core.errors import RunError

_EXHAUSTED = {"ENOSPC", "EDQUOT", "EFBIG", "ENOMEM", "EMFILE", "ENFILE", "EAGAIN", "EIO", "EROFS", "ESTALE"}
# Libraries and other programs use these words when a resource runs out and they give no error number.
_EXHAUSTED_WORDS = re.compile(
    r"out of memory|bad_alloc|(can(no|')t|unable to) allocate|can't start new thread|"
    r"no space left|disk is full|disk quota|no usable temporary directory|\d+ requested and \d+ written",
    re.IGNORECASE,
)
_KILLED = (-9, 137)  # the exit status, direct or through a shell, of a program that the system stopped
_LONGEST_OUTCOME = 300  # characters


def _is_machine_fault(error: BaseException) -> bool:
    """Say whether an error comes from a lack of memory, disk space or modules, or from a killed process."""
    if isinstance(error, MemoryError | BrokenExecutor | ImportError):
        return True
    if isinstance(error, OSError) and errno.errorcode.get(error.errno or 0) in _EXHAUSTED:
        return True
    if isinstance(error, subprocess.CalledProcessError) and error.returncode in _KILLED:
        return True
    if _EXHAUSTED_WORDS.search(f"{error} {getattr(error, 'stderr', '')}"):
        return True
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_tb(error.__traceback__))
    return any(file.replace("\\", "/").endswith("numba/core/caching.py") for file in files)


def _causes(error: BaseException) -> Iterator[BaseException]:
    """Yield the error and every error that it wraps."""
    pending = [error]
    seen = set()
    while pending:
        cause = pending.pop()
        if id(cause) in seen:
            continue
        seen.add(id(cause))
        yield cause
        pending += [wrapped for wrapped in (cause.__cause__, cause.__context__) if wrapped]
        if isinstance(cause, BaseExceptionGroup):
            pending += cause.exceptions


class Fault(NamedTuple):
    """An error that a method or a measure raised."""

    kind: str  # the name of its class
    text: str
    in_measure: bool = False

    def __str__(self) -> str:
        if self.in_measure:
            return f"in a measure, {self.text}"
        return self.text


def fault_of(error: BaseException, *, in_measure: bool = False) -> Fault:
    """Return what to save for a failed replicate. Raise if the machine is at fault, so that nothing is."""
    for cause in _causes(error):
        if isinstance(cause, MemoryError):
            raise MemoryError
        if _is_machine_fault(cause):
            raise RunError(
                f"this machine, and not the method, failed ({type(cause).__name__}: {cause}). "
                "Nothing was counted for it. Put that right and run the same command again."
            ) from None
    kind = type(error).__name__
    return Fault(kind, f"{kind}: {error}"[:_LONGEST_OUTCOME], in_measure)
