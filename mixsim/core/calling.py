"""Calling a user's function with a config's options."""

import copy
import errno
import inspect
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import Any

from mixsim.core.errors import RunError, suggest
from mixsim.core.values import Misplaced

# YAML 1.2 reads these as text, and any text is true.
_SWITCHES = dict.fromkeys(["yes", "on", "y", "true"], True) | dict.fromkeys(
    ["no", "off", "n", "false"], False
)
_EXHAUSTED = {"ENOSPC", "EDQUOT", "EFBIG", "ENOMEM", "EMFILE", "ENFILE", "EAGAIN", "EIO", "EROFS", "ESTALE"}


def checked_options(
    options: dict[str, Any], defaults: dict[str, Any], *, open_ended: bool = False
) -> dict[str, Any]:
    """Refuse unknown names, and read yes, no, on and off as switches unless the default is text."""
    checked = dict(options)
    for name, value in options.items():
        if name not in defaults and not open_ended:
            raise Misplaced(
                (name,), f"unknown option. {suggest(name, defaults) if defaults else 'It takes none.'}"
            )
        default = defaults.get(name)
        if not isinstance(value, str) or isinstance(default, str):
            continue
        if value.casefold() in _SWITCHES and (len(value) > 1 or isinstance(default, bool)):
            checked[name] = _SWITCHES[value.casefold()]
        elif isinstance(default, bool):
            raise Misplaced((name,), f"'{value}' does not belong here. Write true or false.")
    return checked


def bind(
    function: Callable[..., Any], options: dict[str, Any], offered: tuple[str, ...], form: str
) -> Callable[..., Any]:
    """call(first argument, **offered values), which passes on those that the function names."""
    signature = inspect.signature(function)
    parameters = dict(list(signature.parameters.items())[1:])
    defaults = {
        name: "" if p.annotation in (str, "str") else p.default
        for name, p in parameters.items()
        if name not in offered
    }
    open_ended = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())
    options = checked_options(options, defaults, open_ended=open_ended)
    try:
        signature.bind(None, **options | dict.fromkeys(parameters.keys() & offered))
    except TypeError as error:
        raise ValueError(f"{error}. {form}") from None

    def call(first: Any, **values: Any) -> Any:
        return function(
            first, **copy.deepcopy(options) | {k: v for k, v in values.items() if k in parameters}
        )

    return call


def _is_the_machines(error: BaseException) -> bool:
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_tb(error.__traceback__))
    return (
        isinstance(error, MemoryError | BrokenExecutor | ImportError)
        or (isinstance(error, OSError) and errno.errorcode.get(error.errno or 0) in _EXHAUSTED)
        or "can't start new thread" in str(error)
        or any(file.replace("\\", "/").endswith("numba/core/caching.py") for file in files)
    )


def outcome_of(error: BaseException) -> str:
    """An error as a replicate's outcome. Raises instead if the machine is at fault, so that none is saved."""
    for cause in filter(None, (error, error.__cause__, error.__context__)):
        if isinstance(cause, MemoryError):
            raise MemoryError
        if _is_the_machines(cause):
            raise RunError(
                f"this machine, and not the method, failed ({type(cause).__name__}: {cause}). "
                "Nothing was counted for it. Put that right and run the same command again."
            ) from None
    return f"{type(error).__name__}: {error}"[:300]
