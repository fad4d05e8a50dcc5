"""A task on its way to another process, with the proof that the same code will run it there."""

import pickle
import threading
from collections.abc import Callable
from functools import cache
from importlib import import_module
from sys import modules
from typing import Any, NamedTuple

import cloudpickle
from threadpoolctl import threadpool_limits

from mixsim.core.errors import RunError
from mixsim.core.fingerprint import SOURCES, digest
from mixsim.core.live_code import OwnCode, library_version
from mixsim.core.own_modules import Snapshot, install

_LIBRARIES = ("numpy", "scipy", "numba")
_lock = threading.Lock()


class Parcel(NamedTuple):
    mixsim: str
    libraries: dict[str, str]
    snapshot: Snapshot
    call: bytes  # opened only once the rest is in place


@cache
def _our_digest() -> str:
    return digest(SOURCES)


def pack(function: Callable[[Any], Any], argument: Any, own: OwnCode) -> Parcel:
    whole = [
        modules[name]
        for name in own.in_memory - own.snapshot.keys() - cloudpickle.list_registry_pickle_by_value()
        if name in modules
    ]
    with _lock:
        for module in whole:
            cloudpickle.register_pickle_by_value(module)
        try:
            call = cloudpickle.dumps((function, argument))
        except (pickle.PicklingError, TypeError) as error:
            raise RunError(
                f"your code cannot be sent to workers ({error}). Use one job, or threads."
            ) from None
        finally:
            for module in whole:
                cloudpickle.unregister_pickle_by_value(module)
    libraries = {name: library_version(name) for name in _LIBRARIES} | own.libraries
    return Parcel(
        _our_digest(), {k: v for k, v in libraries.items() if v and k != "mixsim"}, own.snapshot, call
    )


@cache
def limit_library_threads(thread: int, loaded_modules: int) -> None:
    """OpenMP's limit is each thread's own, and a library that loads later brings a pool of its own."""
    threadpool_limits(1)


def in_this_thread(function: Callable[[Any], Any], argument: Any) -> Any:
    limit_library_threads(threading.get_native_id(), len(modules))
    return function(argument)


def refusal(problem: str) -> RunError:
    return RunError(f"a worker {problem}. Install the same there, start it again, and repeat this command.")


def unpack_and_run(parcel: Parcel) -> Any:
    if parcel.mixsim != _our_digest():
        raise refusal("has another mixsim than this one")
    try:
        with _lock:
            for name, version in parcel.libraries.items():
                import_module(name)
                if library_version(name) != version:
                    raise refusal(f"has {name} {library_version(name)}, where this machine has {version}")
            install(parcel.snapshot)
            function, argument = pickle.loads(parcel.call)
    except ImportError as error:
        raise refusal(f"lacks a module ({error})") from None
    return in_this_thread(function, argument)
