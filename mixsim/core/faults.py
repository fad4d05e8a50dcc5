"""Which errors are a replicate's outcome, and which are the machine's."""

import errno
import re
import subprocess
import traceback
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor

from mixsim.core.errors import RunError

_EXHAUSTED = {"ENOSPC", "EDQUOT", "EFBIG", "ENOMEM", "EMFILE", "ENFILE", "EAGAIN", "EIO", "EROFS", "ESTALE"}
# How libraries and other programs say the same, where they give no error number.
_EXHAUSTED_WORDS = re.compile(
    r"out of memory|bad_alloc|(can(no|')t|unable to) allocate|can't start new thread|"
    r"no space left|disk is full|disk quota|no usable temporary directory|\d+ requested and \d+ written",
    re.IGNORECASE,
)
_KILLED = (-9, 137)  # the exit status, direct or through a shell, of a program that the system stopped


def _is_the_machines(error: BaseException) -> bool:
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_tb(error.__traceback__))
    return (
        isinstance(error, MemoryError | BrokenExecutor | ImportError)
        or (isinstance(error, OSError) and errno.errorcode.get(error.errno or 0) in _EXHAUSTED)
        or (isinstance(error, subprocess.CalledProcessError) and error.returncode in _KILLED)
        or bool(_EXHAUSTED_WORDS.search(f"{error} {getattr(error, 'stderr', '')}"))
        or any(file.replace("\\", "/").endswith("numba/core/caching.py") for file in files)
    )


def _causes(error: BaseException) -> Iterator[BaseException]:
    """The error, and every one that it wraps."""
    pending, seen = [error], set()
    while pending:
        if id(cause := pending.pop()) not in seen:
            seen.add(id(cause))
            yield cause
            pending += filter(None, (cause.__cause__, cause.__context__))
            pending += cause.exceptions if isinstance(cause, BaseExceptionGroup) else ()


def outcome_of(error: BaseException) -> str:
    """An error as a replicate's outcome. Raises instead if the machine is at fault, so that none is saved."""
    for cause in _causes(error):
        if isinstance(cause, MemoryError):
            raise MemoryError
        if _is_the_machines(cause):
            raise RunError(
                f"this machine, and not the method, failed ({type(cause).__name__}: {cause}). "
                "Nothing was counted for it. Put that right and run the same command again."
            ) from None
    return f"{type(error).__name__}: {error}"[:300]
