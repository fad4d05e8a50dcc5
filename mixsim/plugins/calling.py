"""Check a config's options against a user's function, and call the function with them."""

import copy
import inspect
from collections.abc import Callable
from typing import Any

from mixsim.core.errors import suggest
from mixsim.core.fractions import with_fraction_read
from mixsim.core.values import KeyPath, Misplaced

# YAML 1.2 reads these words as text, and Python would take any text as true.
_TRUE_WORDS = ("yes", "on", "y", "true")
_FALSE_WORDS = ("no", "off", "n", "false")


def _booleans_in_text(text: str, default: Any, path: KeyPath) -> str | bool:
    """Return True or False for a word such as "yes" or "off", unless the option's default is text."""
    if isinstance(default, str):
        return text
    expects_boolean = isinstance(default, bool)
    if len(text) > 1 or expects_boolean:  # a lone y or n may well be a name
        if text.casefold() in _TRUE_WORDS:
            return True
        if text.casefold() in _FALSE_WORDS:
            return False
    if expects_boolean:
        raise Misplaced(path, f"'{text}' does not belong here. Write true or false.")
    return text


def _booleans_in_list(items: list[Any], default: Any, path: KeyPath) -> list[Any]:
    """Convert the items of a list, unless some item is an ordinary word, as in [no, some, all]."""
    if isinstance(default, list | tuple):
        item_default = next(iter(default), None)
    elif isinstance(default, bool):
        item_default = None
    else:
        item_default = default
    converted = [_with_booleans(item, item_default, (*path, i)) for i, item in enumerate(items)]
    if any(isinstance(item, str) for item in converted):
        return items
    return converted


def _with_booleans(value: Any, default: Any, path: KeyPath) -> Any:
    """Read "yes" as a boolean and 1/3 as a number, at any depth. The default shows which type is expected."""
    if type(value) is dict:
        if not isinstance(default, dict):
            default = {}
        return {key: _with_booleans(item, default.get(key), (*path, key)) for key, item in value.items()}
    if type(value) is list:
        return _booleans_in_list(value, default, path)
    if type(default) in (int, float):
        value = with_fraction_read(value)
    if isinstance(value, str):
        return _booleans_in_text(value, default, path)
    return value


def checked_options(
    options: dict[str, Any], defaults: dict[str, Any], *, open_ended: bool = False
) -> dict[str, Any]:
    """Return the options with yes, no, on and off as booleans. Refuse unknown names unless `open_ended`."""
    for name in options:
        if name not in defaults and not open_ended:
            remedy = "It takes none."
            if defaults:
                remedy = suggest(name, defaults)
            raise Misplaced((name,), f"unknown option. {remedy}")
    return dict(_with_booleans(options, defaults, ()))


def _default_of(parameter: inspect.Parameter) -> Any:
    """Return a parameter's default, or some text if the parameter is annotated as text."""
    if parameter.annotation in (str, "str"):
        return ""
    return parameter.default


def bind(
    function: Callable[..., Any], options: dict[str, Any], offered: tuple[str, ...], form: str
) -> Callable[..., Any]:
    """Return `call(first, **values)`, which calls a user's function with a config's options.

    `offered` names the values that we can supply, such as `rng`. The function gets only those that it has
    parameters for. `form` describes the expected signature, and is shown if the function does not fit it.
    """
    signature = inspect.signature(function)
    parameters = dict(list(signature.parameters.items())[1:])
    defaults = {name: _default_of(parameter) for name, parameter in parameters.items() if name not in offered}
    open_ended = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())
    options = checked_options(options, defaults, open_ended=open_ended)
    placeholders = dict.fromkeys(parameters.keys() & offered)
    try:
        signature.bind(None, **(options | placeholders))
    except TypeError as error:
        raise ValueError(f"{error}. {form}") from None

    def call(first: Any, **values: Any) -> Any:
        accepted = {name: value for name, value in values.items() if name in parameters}
        keywords = copy.deepcopy(options) | accepted  # a copy, in case the function changes an option
        return function(first, **keywords)

    return call
