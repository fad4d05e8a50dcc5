"""What mixsim offers to programs, as plain values. Run this file to record a release."""

import dataclasses
import inspect
import json
from typing import Literal, get_args, get_origin

import click
from pydantic import BaseModel

import mixsim
from mixsim.cli.main import cli
from mixsim.methods.registry import BUILT_IN
from mixsim.papers.qiu_tamhane.readings.run import ReadingsConfig
from mixsim.papers.symons.config import DarwinConfig
from mixsim.readers.config.bundled import ROOT, bundled_files
from mixsim.sklearn import NormalMixture
from mixsim.study.config.schema import StudyConfig


def schemas():
    configs = {"study": StudyConfig, "darwin": DarwinConfig, "readings": ReadingsConfig}
    return configs | {f"method {name}": method.options for name, method in BUILT_IN.items()}


def _within(annotation):
    yield annotation
    for part in get_args(annotation):
        yield from _within(part)


def fields_of(schema, prefix=""):
    """Every key by its dotted path."""
    for name, field in schema.model_fields.items():
        yield prefix + name, field
        for part in _within(field.annotation):
            if isinstance(part, type) and issubclass(part, BaseModel):
                yield from fields_of(part, f"{prefix}{name}.")


def _key(field):
    choices = [c for part in _within(field.annotation) if get_origin(part) is Literal for c in get_args(part)]
    simple = isinstance(field.default, str | int | float)
    return {"required": field.is_required(), "default": field.default if simple else None, "choices": choices}


def _flags(command):
    flags = {}
    for position, flag in enumerate(command.params):
        about = {"required": flag.required, "choices": list(getattr(flag.type, "choices", []))}
        if isinstance(flag, click.Argument):
            flags[f"argument {position + 1}"] = about | {"many": flag.nargs == -1}
        else:
            about |= {"many": flag.multiple, "switch": flag.is_flag}
            flags |= dict.fromkeys([*flag.opts, *flag.secondary_opts], about)
    return flags


def _arguments(thing):
    if isinstance(thing, type) and not dataclasses.is_dataclass(thing):
        return {"bases": [base.__name__ for base in thing.__mro__[1:]]}
    parameters = inspect.signature(thing).parameters.values()
    return {
        p.name: {
            "position": position if p.kind == p.POSITIONAL_OR_KEYWORD else None,
            "required": p.default is p.empty,
            "default": None if p.default is p.empty else repr(p.default),
        }
        for position, p in enumerate(parameters)
    }


def _estimator():
    fitted = NormalMixture(random_state=0).fit([[0.0], [1.0], [3.0]])
    names = [name for name in dir(fitted) if not name.startswith("_")]
    return {"arguments": _arguments(NormalMixture.__init__), "names": names}


def describe():
    return {
        "commands": {name: _flags(command) for name, command in cli.commands.items()},
        "keys": {name: {key: _key(f) for key, f in fields_of(schema)} for name, schema in schemas().items()},
        "bundled": {name: path.relative_to(ROOT).as_posix() for name, path in bundled_files().items()},
        "python": {name: _arguments(getattr(mixsim, name)) for name in mixsim.__all__},
        "estimator": _estimator(),
    }


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
