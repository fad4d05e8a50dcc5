"""What a worker process on this machine does beside its tasks: follow its parent, and hand results over.

joblib's backend loky starts the processes, and notices when one dies. It has one blind spot. If a worker dies
part of the way through sending a long message, the parent waits for the rest for ever. So a result travels
in a file, and the message holds only the file's name.
"""

import gc
import os
import pickle
import shutil
import signal
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from mixsim.engine.pickled_tasks import PickledTask, unpack_and_run

_SECONDS_BETWEEN_LOOKS = 0.2
_folders_used: set[str] = set()  # a killed parent cannot remove them, so its workers do


class ResultFile(NamedTuple):
    """The file that holds a task's pickled result."""

    path: str


def _exit_with(parent_id: int) -> None:
    """End this process once its parent has ended. On Windows, `getppid` would never show that."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    for folder in list(_folders_used):
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def prepare_worker(parent_id: int, surroundings: str) -> None:
    """Make a new worker leave Ctrl-C to its parent, and exit if the parent is killed.

    joblib keeps its workers from one run to the next, and starts new ones when these arguments change.
    That is the only purpose of `surroundings`.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # at the default, collections take a noticeable share of the start-up
    gc.freeze()  # joblib collects every second
    threading.Thread(target=_exit_with, args=(parent_id,), daemon=True).start()


def run_to_file(task: PickledTask, folder: str) -> Any:
    """In a worker, run a task and leave its result in `folder`. If that disk is full, return the result."""
    _folders_used.add(folder)
    result = unpack_and_run(task)
    try:
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            cloudpickle.dump(result, file)
    except OSError:
        return result
    return ResultFile(file.name)


def collected(answer: Any) -> Any:
    """In the parent, return the result that a worker's answer stands for."""
    if not isinstance(answer, ResultFile):
        return answer
    path = Path(answer.path)
    result = pickle.loads(path.read_bytes())
    path.unlink()
    return result
