"""Pickle a task for another process, and check there that the same code will run it."""

import atexit
import pickle
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from mixsim.core.errors import RunError
from mixsim.core.fingerprint import SOURCES, digest
from mixsim.engine.thread_limits import run_limited
from mixsim.plugins.inspection import Inspection, OwnCode, inspect_code
from mixsim.plugins.modules import library_version, temporary_imports
from mixsim.plugins.transfer import PackedCode, ValuePickler, pack_code, unpack_code

_LIBRARIES = ("numpy", "scipy", "numba")
# The user's functions and objects in this process, by the id of their run.
_sources_by_run: dict[str, list[Any]] = {}


class PickledTask(NamedTuple):
    """One task, with all that a worker needs in order to run it."""

    mixsim_digest: str
    libraries: dict[str, str]  # the version of each
    run: str  # a random id
    code: PackedCode  # the user's code, which a worker unpacks once a run
    call: bytes  # the function and its argument, which are unpickled only after the checks


@cache
def _our_digest() -> str:
    return digest(SOURCES)


def _source(run: str, position: int) -> Any:
    return _sources_by_run[run][position]


class _TaskPickler(ValuePickler):
    """Writes a reference in place of each of the user's objects, since they travel separately."""

    def __init__(self, run: str, found: Inspection) -> None:
        super().__init__(found.digest, found.module_names)
        self._run = run
        self._positions = {id(source): position for position, source in enumerate(_sources_by_run[run])}

    def reducer_override(self, thing: Any) -> Any:
        """Replace one of the user's objects by a call that looks it up in the worker."""
        if id(thing) in self._positions:
            return _source, (self._run, self._positions[id(thing)])
        return super().reducer_override(thing)


class Packer:
    """A packer pickles the tasks of one run. It packs the user's code once, when the run starts."""

    def __init__(self, own: OwnCode) -> None:
        self._found = inspect_code(own.sources)
        self._code = pack_code(own.sources, self._found)
        self._libraries = {name: library_version(name) for name in _LIBRARIES}
        self._libraries |= own.libraries | self._found.libraries
        self._libraries.pop("mixsim", None)
        self._run = uuid.uuid4().hex
        _sources_by_run[self._run] = own.sources  # a dask worker may be a thread of this very process

    def pack(self, function: Callable[[Any], Any], argument: Any) -> PickledTask:
        """Return the task that makes a worker call function(argument)."""
        call = _TaskPickler(self._run, self._found).to_bytes((function, argument))
        return PickledTask(_our_digest(), self._libraries, self._run, self._code, call)

    def close(self) -> None:
        """Let go of the user's code."""
        del _sources_by_run[self._run]


def refusal(problem: str) -> RunError:
    """Return the error for a worker that cannot run the same code as the caller."""
    return RunError(f"a worker {problem}. Install the same there, start it again, and repeat this command.")


def _check_libraries(libraries: dict[str, str]) -> None:
    """Refuse to work with other versions of the libraries than the caller has."""
    for name, version in libraries.items():
        import_module(name)
        if library_version(name) != version:
            raise refusal(f"has {name} {library_version(name)}, where this machine has {version}")


class _Worker:
    """A worker holds one run's modules at a time, since two runs may give one name to different modules."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._running = 0
        self._last_run = ExitStack()
        atexit.register(self._last_run.close)  # while Python can still run the clean-up

    def _switch_to(self, task: PickledTask) -> None:
        """Unload the previous run's code, and load the code of this task's run."""
        self._last_run.close()
        self._last_run.enter_context(temporary_imports)
        try:
            _check_libraries(task.libraries)
            _sources_by_run[task.run] = unpack_code(task.code)
        except ImportError as error:
            raise refusal(f"lacks a module ({error})") from None
        except (RunError, MemoryError):
            raise
        except Exception as error:
            problem = f"a worker cannot load your code ({type(error).__name__}: {error})"
            raise RunError(f"{problem}. Use one job, or threads.") from None
        self._last_run.callback(_sources_by_run.pop, task.run)

    @contextmanager
    def serving(self, task: PickledTask) -> Iterator[None]:
        """Keep the task's code loaded while it runs. First wait for any other run's tasks to end."""
        with self._changed:
            self._changed.wait_for(lambda: task.run in _sources_by_run or self._running == 0)
            if task.run not in _sources_by_run:
                self._switch_to(task)
            self._running += 1
        try:
            yield
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify_all()


_worker = _Worker()


def unpack_and_run(task: PickledTask) -> Any:
    """In a worker, run a task and return its result."""
    if task.mixsim_digest != _our_digest():
        raise refusal("has another mixsim than this one")
    with _worker.serving(task):
        function, argument = pickle.loads(task.call)
        return run_limited(function, argument, in_worker=True)
