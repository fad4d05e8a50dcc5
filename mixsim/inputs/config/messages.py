"""pydantic's findings as one message with a remedy."""

from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from mixsim.core.errors import quote, suggest
from mixsim.core.values import KeyPath, Misplaced

_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}
_SHAPES = {
    "model_type": "Write keys and values here, like {key: value}.",
    "dict_type": "Write keys and values here, like {key: value}.",
    "list_type": "Write a list here, like [a, b].",
    "string_type": "Write text here, in quotes.",
    "bool_type": "Write true or false.",
}


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, get_args(annotation))), None)


def _keys_beside(schema: type[BaseModel], path: KeyPath) -> list[str]:
    for step in path[:-1]:
        if step in schema.model_fields:
            schema = _model_within(schema.model_fields[str(step)].annotation) or schema
    return list(schema.model_fields)


def _as_written(path: KeyPath, values: Any) -> KeyPath:
    """Drop the positions that were added when a single value was read as a list of one."""
    kept: list[str | int] = []
    for step in path:
        if isinstance(step, str):
            values = values.get(step) if isinstance(values, dict) else None
        elif isinstance(values, list) and step < len(values):
            values = values[step]
        else:
            continue
        kept.append(step)
    return tuple(kept)


def explain(error: ValidationError, schema: type[BaseModel], values: Any) -> tuple[KeyPath, str]:
    """The key and message of the most telling fault. A misspelt key leads the missing one it causes."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    kind, path, context, given = fault["type"], fault["loc"], fault.get("ctx", {}), quote(fault["input"])
    bound = next((name for name in _BOUNDS if name in context), None)
    if kind == "extra_forbidden":
        keys = _keys_beside(schema, path)
        message = f"unknown key. {suggest(str(path[-1]), keys) if keys else 'This method has no options.'}"
    elif kind == "missing":
        message = "this key is required. Add it."
    elif kind == "value_error":
        cause = context["error"]
        path, message = (*path, *(cause.path if isinstance(cause, Misplaced) else ())), str(cause)
    elif bound:
        message = f"{given} is out of range. It must be {_BOUNDS[bound]} {context[bound]:,.10g}."
    elif kind == "literal_error":
        message = f"{given} is not a choice. Write {context['expected']}."
    elif kind in ("too_short", "too_long"):
        limit = (
            f"at least {context['min_length']}" if kind == "too_short" else f"at most {context['max_length']}"
        )
        message = f"the wrong number of entries. Give {limit}."
    else:
        message = f"{given} does not belong here. {_SHAPES.get(kind, fault['msg'] + '.')}"
    return _as_written(path, values), message
