"""A task on its way to another process, with the proof that the same code will run it there."""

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
from mixsim.core.user_code import Inspection, OwnCode, inspect_code
from mixsim.core.user_modules import library_version, temporary_imports
from mixsim.engine.code_transfer import PackedCode, ValuePickler, pack_code, unpack_code
from mixsim.engine.thread_limits import run_limited

_LIBRARIES = ("numpy", "scipy", "numba")
# The user's functions and objects in this process, by the id of their run.
_sources: dict[str, list[Any]] = {}


class Parcel(NamedTuple):
    """One task, with all that a worker needs in order to run it."""

    mixsim: str
    libraries: dict[str, str]
    run: str  # a random id
    code: PackedCode  # a worker unpacks it once a run
    call: bytes  # opened only once the rest is in place


@cache
def _our_digest() -> str:
    return digest(SOURCES)


def _source(run: str, position: int) -> Any:
    return _sources[run][position]


class _TaskPickler(ValuePickler):
    """Writes a reference in place of each of the user's functions and objects, which travel separately."""

    def __init__(self, run: str, found: Inspection) -> None:
        super().__init__(found.digest, found.module_names)
        self._run = run
        self._positions = {id(source): position for position, source in enumerate(_sources[run])}

    def reducer_override(self, thing: Any) -> Any:
        if id(thing) in self._positions:
            return _source, (self._run, self._positions[id(thing)])
        return super().reducer_override(thing)


class Packer:
    """Packs the tasks of one run. The user's code is packed once, as it is when the run starts."""

    def __init__(self, own: OwnCode) -> None:
        self._found = inspect_code(own.sources)
        self._code = pack_code(own.sources, self._found)
        self._libraries = {name: library_version(name) for name in _LIBRARIES}
        self._libraries |= own.libraries | self._found.libraries
        self._libraries.pop("mixsim", None)
        self._run = uuid.uuid4().hex
        _sources[self._run] = own.sources  # a dask worker may be a thread of this very process

    def pack(self, function: Callable[[Any], Any], argument: Any) -> Parcel:
        """Return the parcel that makes a worker call function(argument)."""
        call = _TaskPickler(self._run, self._found).to_bytes((function, argument))
        return Parcel(_our_digest(), self._libraries, self._run, self._code, call)

    def close(self) -> None:
        """Let go of the user's code."""
        del _sources[self._run]


def refusal(problem: str) -> RunError:
    """Return the error for a worker that cannot run the same code as the caller."""
    return RunError(f"a worker {problem}. Install the same there, start it again, and repeat this command.")


def _check_libraries(libraries: dict[str, str]) -> None:
    for name, version in libraries.items():
        import_module(name)
        if library_version(name) != version:
            raise refusal(f"has {name} {library_version(name)}, where this machine has {version}")


class _Worker:
    """Holds one run's modules at a time, since two runs may give one name to different modules."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._running = 0
        self._last_run = ExitStack()
        atexit.register(self._last_run.close)  # while Python can still run the clean-up

    def _switch_to(self, parcel: Parcel) -> None:
        self._last_run.close()
        self._last_run.enter_context(temporary_imports)
        try:
            _check_libraries(parcel.libraries)
            _sources[parcel.run] = unpack_code(parcel.code)
        except ImportError as error:
            raise refusal(f"lacks a module ({error})") from None
        except (RunError, MemoryError):
            raise
        except Exception as error:
            problem = f"a worker cannot load your code ({type(error).__name__}: {error})"
            raise RunError(f"{problem}. Use one job, or threads.") from None
        self._last_run.callback(_sources.pop, parcel.run)

    @contextmanager
    def serving(self, parcel: Parcel) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: parcel.run in _sources or self._running == 0)
            if parcel.run not in _sources:
                self._switch_to(parcel)
            self._running += 1
        try:
            yield
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify_all()


_worker = _Worker()


def unpack_and_run(parcel: Parcel) -> Any:
    """In a worker, run a task and return its result."""
    if parcel.mixsim != _our_digest():
        raise refusal("has another mixsim than this one")
    with _worker.serving(parcel):
        function, argument = pickle.loads(parcel.call)
        return run_limited(function, argument, in_worker=True)
