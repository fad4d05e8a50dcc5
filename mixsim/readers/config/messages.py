"""Turn pydantic's validation errors into one message with a remedy."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError

from mixsim.core.errors import quote, suggest_key
from mixsim.core.values import KeyPath, Misplaced

_ROUND_BRACKETS = re.compile(r"(?:c|list)?\((?P<inside>.*)\)")  # as in R, or a tuple in Python
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[, ]\d{3})+")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_NUMERIC = re.compile(r"[-+]?\.?\d[-+\d.eE/]*")
_MOST_ENTRIES_SHOWN = 12
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}
_TYPE_REMEDIES = {
    "model_type": "Write keys and values here, like {key: value}.",
    "dict_type": "Write keys and values here, like {key: value}.",
    "list_type": "Write a list here, like [a, b].",
    "string_type": "Write text here, in quotes.",
    "bool_type": "Write true or false.",
}


def _is_one_number(text: str) -> bool:
    """Say whether a comma or space can only mark thousands, since no list has an entry such as 000."""
    return bool(_THOUSANDS.fullmatch(text) and re.search(r"[, ]0", text))


def _as_one_number(text: str) -> str:
    """Return text such as 1,000 or 0,5 as YAML writes the number, or "" if the text is not one number."""
    if _THOUSANDS.fullmatch(text):
        return re.sub(r"[, ]", "", text)
    if _DECIMAL_COMMA.fullmatch(text):
        return text.replace(",", ".")
    return ""


def _entries(text: str) -> list[str]:
    """Split text at its commas or semicolons, or at the spaces between numbers."""
    parts = re.split(r";\s*|,\s+", text)
    if len(parts) > 1:  # a comma without a space then belongs to a number, as in 500, 1,000
        return [_as_one_number(part) or part for part in parts if part]
    if all(_NUMERIC.fullmatch(part) for part in text.split()):
        return text.split()
    return [part.strip() for part in text.split(",") if part]


def list_advice(value: Any, *, on_command_line: bool) -> str:
    """Return advice on how to write text such as `50, 100` or `1,000`, or "" for any other value."""
    if not isinstance(value, str):
        return ""
    text = value.strip()
    if bracketed := _ROUND_BRACKETS.fullmatch(text):
        text = bracketed["inside"].strip()
    number = _as_one_number(text)
    if _is_one_number(text):
        return f"Write the number as {number}."
    entries = _entries(text)
    if len(entries) < 2 or not text.isprintable():
        return ""
    if len(entries) > _MOST_ENTRIES_SHOWN:
        entries = [*entries[:_MOST_ENTRIES_SHOWN], "..."]
    advice = f"For several values, write a list in square brackets: [{', '.join(entries)}]."
    if on_command_line:
        advice += " Put the whole KEY=VALUE in quotes."
    if number:
        return f"For one number, write {number}. {advice}"
    return advice


def split_thousands_advice(entries: Any) -> str:
    """Return advice if a list looks like [500, 1,000], which YAML reads as 500, 1 and 0. Else return ""."""
    is_whole_numbers = isinstance(entries, list) and all(type(entry) is int for entry in entries)
    if is_whole_numbers and 0 in entries[1:]:
        return "In a list every comma starts a new entry, so write 1000 rather than 1,000."
    return ""


class KeyFault(NamedTuple):
    """Which key is at fault, and why."""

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


def explain(error: ValidationError, schema: type[BaseModel], values: Any) -> KeyFault:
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
    return KeyFault(written, _message(fault, schema), fault["input"], takes_list)
