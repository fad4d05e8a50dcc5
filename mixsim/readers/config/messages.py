"""This module turns pydantic's validation errors into one message with a remedy."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError

from mixsim.core.errors import quote, suggest_key
from mixsim.core.values import KeyPath, Misplaced

_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}
_TYPE_REMEDIES = {
    "model_type": "Write keys and values here, like {key: value}.",
    "dict_type": "Write keys and values here, like {key: value}.",
    "list_type": "Write a list here, like [a, b].",
    "string_type": "Write text here, in quotes.",
    "bool_type": "Write true or false.",
}


class Explanation(NamedTuple):
    """This says which key is at fault, and why."""

    path: KeyPath
    message: str
    given: Any  # the value that was refused
    takes_list: bool  # whether one value was given where a list may stand


def _model_within(annotation: Any) -> type[BaseModel] | None:
    """Return the first pydantic model in a type annotation, such as Prior in list[Prior], or None."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    for argument in get_args(annotation):
        if model := _model_within(argument):
            return model
    return None


def _keys_beside(schema: type[BaseModel], path: KeyPath) -> list[str]:
    """Return the keys that the schema allows in the mapping where `path` ends."""
    for step in path[:-1]:
        if step in schema.model_fields:
            schema = _model_within(schema.model_fields[str(step)].annotation) or schema
    return list(schema.model_fields)


def _as_written(path: KeyPath, values: Any) -> KeyPath:
    """Drop the positions that were added when a single value was read as a list of one."""
    kept: list[str | int] = []
    for step in path:
        if isinstance(step, str) and isinstance(values, dict):
            values = values.get(step)
        elif isinstance(step, str):
            values = None
        elif isinstance(values, list) and step < len(values):
            values = values[step]
        else:
            continue
        kept.append(step)
    return tuple(kept)


def _message(fault: Mapping[str, Any], schema: type[BaseModel]) -> str:
    """Word one of pydantic's errors for the user."""
    kind = fault["type"]
    context = fault.get("ctx", {})
    given = quote(fault["input"])
    if kind == "extra_forbidden":
        key = str(fault["loc"][-1])
        if fault["input"] is None and re.fullmatch(r"[-+.\d/]+", key):  # YAML's reading of {mean: 0, 3}
            return "this number is read as a key. Write a list as [0, 3], and a number with no comma."
        keys = _keys_beside(schema, fault["loc"])
        if not keys:
            return "unknown key. This method has no options."
        return f"unknown key. {suggest_key(key, keys)}"
    if kind == "missing":
        return "this key is required. Add it."
    if kind == "value_error":
        return str(context["error"])
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"{given} is out of range. It must be {words} {context[bound]:,.10g}."
    if kind == "literal_error":
        return f"{given} is not a choice. Write {context['expected']}."
    if kind == "too_short":
        return f"the wrong number of entries. Give at least {context['min_length']}."
    if kind == "too_long":
        return f"the wrong number of entries. Give at most {context['max_length']}."
    remedy = _TYPE_REMEDIES.get(kind, fault["msg"] + ".")
    return f"{given} does not belong here. {remedy}"


def explain(error: ValidationError, schema: type[BaseModel], values: Any) -> Explanation:
    """Return the key and the message of the most telling fault.

    An unknown key is reported first, because a misspelling also makes the intended key seem to be missing.
    """
    faults = error.errors()
    unknown_keys = [fault for fault in faults if fault["type"] == "extra_forbidden"]
    fault = (unknown_keys or faults)[0]
    path = fault["loc"]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, Misplaced):
        path = (*path, *cause.path)
    written = _as_written(path, values)
    was_made_a_list = written != path and isinstance(path[-1], int)
    takes_list = was_made_a_list or fault["type"] == "list_type"
    return Explanation(written, _message(fault, schema), fault["input"], takes_list)
