"""Calling a user's function with a config's options."""

import copy
import inspect
from collections.abc import Callable
from typing import Any

from mixsim.core.errors import suggest
from mixsim.core.values import KeyPath, Misplaced

# YAML 1.2 reads these as text, and any text is true.
_SWITCHES = dict.fromkeys(["yes", "on", "y", "true"], True) | dict.fromkeys(
    ["no", "off", "n", "false"], False
)


def _with_switches(value: Any, default: Any, path: KeyPath) -> Any:
    if type(value) is dict:
        defaults = default if isinstance(default, dict) else {}
        return {key: _with_switches(item, defaults.get(key), (*path, key)) for key, item in value.items()}
    if type(value) is list:
        like = next(iter(default), None) if isinstance(default, list | tuple) else default
        like = None if isinstance(default, bool) else like
        items = [_with_switches(item, like, (*path, i)) for i, item in enumerate(value)]
        return value if any(isinstance(item, str) for item in items) else items  # [no, some, all] is words
    if not isinstance(value, str) or isinstance(default, str):
        return value
    if value.casefold() in _SWITCHES and (len(value) > 1 or isinstance(default, bool)):
        return _SWITCHES[value.casefold()]
    if isinstance(default, bool):
        raise Misplaced(path, f"'{value}' does not belong here. Write true or false.")
    return value


def checked_options(
    options: dict[str, Any], defaults: dict[str, Any], *, open_ended: bool = False
) -> dict[str, Any]:
    """Refuse unknown names, and read yes, no, on and off as switches unless the default is text."""
    for name in options:
        if name not in defaults and not open_ended:
            raise Misplaced(
                (name,), f"unknown option. {suggest(name, defaults) if defaults else 'It takes none.'}"
            )
    return dict(_with_switches(options, defaults, ()))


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
