"""Load a config as plain values, and remember where each came from for error messages."""

import copy
import re
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from mixsim.core.decode import STDIN, decode, read_bytes, warn_of_guess
from mixsim.core.errors import InputError, quote, suggest
from mixsim.core.values import KeyPath, Misplaced, as_list
from mixsim.readers.config.bundled import locate
from mixsim.readers.config.messages import explain, list_advice, split_thousands_advice
from mixsim.readers.config.yaml_values import YamlFault, parse_value, parse_yaml

MOST_BYTES = 1_000_000
COMMANDS = ("simulate", "compare", "analytic", "darwin", "readings")
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
# Editors and web pages slip in no-break spaces and typographic minus signs.
_TO_ASCII = str.maketrans({"\xa0": " ", "\u2212": "-"})
# These keys take a list too, but the schema accepts any text for them, and a later check refuses it.
_OTHER_LISTS = re.compile(r"methods|measures|by|configs|(only|sweep)\..+|scenarios\..+\.methods")

Schema = TypeVar("Schema", bound=BaseModel)


@dataclass
class Document:
    """A document is a config before validation, with the file and line, or the flag, that set each key."""

    source: str
    values: dict[str, Any]
    name: str = "study"  # of its output folder
    folder: Path = Path()  # the files that it names are relative to this folder
    places: dict[KeyPath, str] = field(default_factory=dict)  # where each key was set, such as study.yaml:3
    from_flags: set[KeyPath] = field(default_factory=set)  # the keys that the command line set
    prefix: KeyPath = ()  # errors put this before the key that they name
    inherited: Set[str] = frozenset()  # top-level keys, which errors name without the prefix
    identity: Path | str = ""  # tells its results from those of another input of the same name
    files: list[Path] = field(default_factory=list)  # that were read for it
    before_flags: dict[str, Any] | None = None  # the values as written, if a flag has changed them
    is_record: bool = False  # it is from a run.json, which states every default too

    def within(self, prefix: KeyPath, inherited: Set[str]) -> "Document":
        """Return a view whose errors name keys under `prefix`, except for the `inherited` top-level keys."""
        return replace(self, prefix=prefix, inherited=inherited)

    def file(self, key: str) -> Path:
        """Return the file that a key names, and record it as an input.

        The name is relative to the config, or to the working folder if a flag gave it.
        """
        name = str(self.values[key])
        path = self.folder / name
        if (key,) in self.from_flags or name == STDIN:
            path = Path(name)
        self.files.append(path)
        return path

    def _list_advice(self, path: KeyPath, value: Any) -> str:
        return list_advice(value, on_command_line=(*self.prefix, *path) in self.from_flags)

    def place_of(self, path: KeyPath) -> str:
        """Return where a key was set, or else where the nearest key that encloses it was set."""
        while path and path not in self.places:
            path = path[:-1]
        return self.places.get(path, self.source)

    def error(self, path: KeyPath, message: str) -> InputError:
        """Return an error whose message begins with a key's place and its dotted name."""
        written, value = _follow(self.values, path)
        if _OTHER_LISTS.fullmatch(".".join(map(str, written))) and (
            advice := self._list_advice(written, value)
        ):
            path = written
            message = f"{quote(value)} is read as one piece of text. {advice}"
        is_inherited = bool(path) and path[0] in self.inherited
        if not is_inherited:
            path = (*self.prefix, *path)
        place = self.place_of(path)
        key = ".".join(map(str, path))
        if not key:
            return InputError(f"{place}: {message}")
        return InputError(f"{place}: {key}: {message}")

    @contextmanager
    def blame(self, *path: str | int) -> Iterator[None]:
        """Report a ValueError raised within as a fault of this key."""
        try:
            yield
        except InputError:
            raise
        except Misplaced as error:
            raise self.error((*path, *error.path), str(error)) from None
        except ValueError as error:
            raise self.error(path, str(error)) from None

    def validate(self, schema: type[Schema], values: Any, path: KeyPath = ()) -> Schema:
        """Check the values found at `path` against a schema, and report a fault at its key."""
        try:
            return schema.model_validate(values)
        except ValidationError as error:
            fault = explain(error, schema, values)
        where = (*path, *fault.path)
        if fault.takes_list and (advice := self._list_advice(where, fault.given)):
            raise self.error(where, f"{quote(fault.given)} is read as one piece of text. {advice}")
        _, enclosing = _follow(values, fault.path[:-1])
        if "at least" in fault.message and (advice := split_thousands_advice(enclosing)):
            raise self.error(where, f"{fault.message} {advice}")
        raise self.error(where, fault.message)

    def _likely_commands(self) -> tuple[str, ...]:
        """Return the commands that a config may be meant for, to judge by its keys."""
        keys = self.values.keys()
        if keys & {"priors", "data"} and "components" not in keys:
            return ("darwin",)
        if keys & {"methods", "scenarios"}:
            return ("simulate", "compare")
        if "components" in keys and not keys & {"n", "replicates"}:
            return ("analytic",)
        return COMMANDS

    def require_study(self, *accepted: str) -> None:
        """Refuse a config that is meant for another command, and name that command."""
        declared = self.values.get("study")
        key: KeyPath = ("study",)
        if declared is None:
            key = ()
            commands = self._likely_commands()
        elif declared in COMMANDS:
            commands = (declared,)
        else:
            raise self.error(key, f"unknown study {quote(declared)}. {suggest(str(declared), COMMANDS)}")
        if set(commands).isdisjoint(accepted):
            raise self.error(key, f"this is a config for {commands[0]}. Run it with `mixsim {commands[0]}`.")

    def assign(self, key: str, value: Any, place: str, *, flag: bool = False) -> None:
        """Set a dotted key, as --set does, and record its `place`. List positions count from 0."""
        if flag and self.before_flags is None:
            self.before_flags = copy.deepcopy(self.values)
        parts = key.split(".")
        where = f"{place}: {key}"
        parent: Any = self.values
        path: KeyPath = ()
        for part, next_part in pairwise(parts):
            step = _key_or_position(parent, part, where)
            path = (*path, step)
            if isinstance(parent, dict):
                parent.setdefault(step, None)
            parent[step] = self._as_container(parent[step], path, next_part, place)
            parent = parent[step]
        step = _key_or_position(parent, parts[-1], where)
        path = (*path, step)
        parent[step] = copy.deepcopy(value)
        # The keys within the old value are gone, and so are their places.
        self.places = {known: at for known, at in self.places.items() if known[: len(path)] != path}
        self.places[path] = place
        if flag:
            self.from_flags.add(path)

    def _as_container(self, value: Any, path: KeyPath, next_part: str, place: str) -> Any:
        """Return the value at `path` as a mapping or list, in which `next_part` can be set.

        The short forms of `methods` are written out. Any other single value gives way to an empty mapping.
        """
        if path == ("methods",) and isinstance(value, list) and not next_part.isdecimal():
            return {str(name): {} for name in value}
        if isinstance(value, dict | list):
            return value
        self.places[path] = place
        if len(path) == 2 and path[0] == "methods" and value:
            return {"method": value}
        return {}

    def override(self, assignment: str) -> None:
        """Apply one --set, which is written as key.path=value."""
        key, equals, text = assignment.partition("=")
        place = f"{self.source}, --set {assignment}"
        if not equals or not key.strip():
            raise InputError(f"{place}: write it as key.path=value, such as --set n=100.")
        try:
            self.assign(key.strip(), parse_value(text), place, flag=True)
        except YamlFault as fault:
            raise InputError(f"{place}: {fault}") from None


def _follow(values: Any, path: KeyPath) -> tuple[KeyPath, Any]:
    """Follow a path through nested mappings as far as it goes, and return that part and the value there."""
    for depth, step in enumerate(path):
        if not isinstance(values, dict) or step not in values:
            return path[:depth], values
        values = values[step]
    return path, values


def _key_or_position(parent: Any, part: str, where: str) -> str | int:
    """Return one part of a dotted key as a mapping's key, or as a position if `parent` is a list."""
    if isinstance(parent, dict):
        return part
    if not part.isdecimal() or int(part) >= len(parent):
        raise InputError(f"{where}: '{part}' is no position in that list. Use 0 to {len(parent) - 1}.")
    return int(part)


def _read(path: Path, source: str) -> Document:
    """Read a YAML config, or the config that a run.json records."""
    raw = read_bytes(path, MOST_BYTES + 1)
    if len(raw) > MOST_BYTES:
        raise InputError(f"{source}: larger than {MOST_BYTES:,} bytes. Keep data in a file of its own.")
    text, guessed_encoding = decode(raw, source)
    try:
        values, lines = parse_yaml(text.translate(_TO_ASCII))
    except YamlFault as fault:
        message = f"{source}:{fault.line}: {fault}"
        if guessed_encoding:
            message += " Save the file as UTF-8."
        raise InputError(message) from None
    if guessed_encoding:
        warn_of_guess(source)
    if not isinstance(values, dict):
        raise InputError(f"{source}:1: a config is lines of `key: value`. `mixsim configs` lists examples.")
    places = {key: f"{source}:{line}" for key, line in lines.items()}
    name = folder_name(path)
    is_record = "format_version" in values and isinstance(values.get("config"), dict)
    if is_record:  # a run.json repeats its run
        values = values["config"]
        name = path.resolve().parent.name or name
        places = {key[1:]: place for key, place in places.items() if key[:1] == ("config",)}
    return Document(
        source, values, name, path.parent, places, identity=path, files=[path], is_record=is_record
    )


def folder_name(path: Path) -> str:
    """Return the name of the output folder for an input file, which is its name without the suffix."""
    if str(path) == STDIN:
        return "stdin"
    if path.suffix in _COMPRESSED_SUFFIXES:
        path = path.with_suffix("")
    if not path.stem.strip(". "):
        return "study"
    return path.stem


def _note_overrides(document: Document, overrides: tuple[str, ...]) -> None:
    """Add a note that --set may have made the title and notes untrue. `only` just selects cells."""
    changes_study = any(not text.startswith("only") for text in overrides)
    is_described = document.values.get("title") or document.values.get("notes")
    if changes_study and is_described:
        note = f"Changed with --set, which the title and other notes do not reflect: {'; '.join(overrides)}."
        document.values["notes"] = [note, *as_list(document.values.get("notes", []))]


def load(
    config: str | Path | Mapping[str, Any], overrides: tuple[str, ...] = (), seed: int | None = None
) -> Document:
    """Load a config from a path, a bundled config's name or a mapping, and apply --set and --seed."""
    if isinstance(config, Mapping):
        document = Document("config", copy.deepcopy(dict(config)))
    else:
        document = _read(locate(config), str(config))
    for assignment in overrides:
        document.override(assignment)
    _note_overrides(document, overrides)
    if seed is not None:
        document.assign("seed", seed, f"{document.source}, --seed", flag=True)
    return document
