"""A config as plain values that remember where each came from, so that errors can point there."""

import copy
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from mixsim.core.errors import InputError, quote, suggest
from mixsim.core.values import KeyPath, Misplaced, as_list
from mixsim.inputs.config.bundled import locate
from mixsim.inputs.config.messages import explain
from mixsim.inputs.config.yaml_values import YamlFault, parse_value, parse_yaml
from mixsim.inputs.data.decode import STDIN, decode, read_bytes, warn_of_guess

MOST_BYTES = 1_000_000
COMMANDS = ("simulate", "compare", "analytic", "darwin", "readings")

M = TypeVar("M", bound=BaseModel)


@dataclass
class Document:
    source: str
    values: dict[str, Any]
    name: str = "study"  # of its output folder
    folder: Path = Path()  # that the files it names are relative to
    places: dict[KeyPath, str] = field(default_factory=dict)
    from_flags: set[KeyPath] = field(default_factory=set)  # the keys that the command line set
    prefix: KeyPath = ()  # of the keys that errors name, but for the inherited ones
    inherited: Set[str] = frozenset()
    identity: Path | str = ""  # tells its results from those of another input of the same name
    files: list[Path] = field(default_factory=list)  # that were read for it

    def within(self, prefix: KeyPath, inherited: Set[str]) -> "Document":
        """For errors in a part of the config that also takes some keys from the top level."""
        return replace(self, prefix=prefix, inherited=inherited)

    def file(self, key: str) -> Path:
        """The file that a key names: relative to the config, or to the working folder if a flag named it."""
        name = str(self.values[key])
        self.files.append(Path(name) if (key,) in self.from_flags or name == STDIN else self.folder / name)
        return self.files[-1]

    def error(self, path: KeyPath, message: str) -> InputError:
        path = path if path and path[0] in self.inherited else (*self.prefix, *path)
        known = (path[:length] for length in range(len(path), 0, -1) if path[:length] in self.places)
        place = self.places.get(next(known, ()), self.source)
        key = ".".join(map(str, path))
        return InputError(f"{place}: {key}: {message}" if key else f"{place}: {message}")

    @contextmanager
    def blame(self, *path: str | int) -> Iterator[None]:
        """Report a ValueError raised within as a fault of this key."""
        try:
            yield
        except InputError:
            raise
        except ValueError as error:
            raise self.error(
                (*path, *(error.path if isinstance(error, Misplaced) else ())), str(error)
            ) from None

    def validate(self, schema: type[M], values: Any, path: KeyPath = ()) -> M:
        try:
            return schema.model_validate(values)
        except ValidationError as error:
            where, message = explain(error, schema, values)
            raise self.error((*path, *where), message) from None

    def require_study(self, *accepted: str) -> None:
        """Refuse a config that is meant for another command, and name that one."""
        keys = self.values.keys()
        declared = self.values.get("study")
        if declared is not None and declared not in COMMANDS:
            raise self.error(
                ("study",), f"unknown study {quote(declared)}. {suggest(str(declared), COMMANDS)}"
            )
        likely: tuple[str, ...] = COMMANDS
        if declared:
            likely = (declared,)
        elif keys & {"priors", "data"} and "components" not in keys:
            likely = ("darwin",)
        elif keys & {"methods", "scenarios"}:
            likely = ("simulate", "compare")
        elif "components" in keys and not keys & {"n", "replicates"}:
            likely = ("analytic",)
        if not set(likely) & set(accepted):
            remedy = f"Run it with `mixsim {likely[0]}`."
            raise self.error(("study",) if declared else (), f"this is a config for {likely[0]}. {remedy}")

    def assign(self, key: str, value: Any, place: str, *, flag: bool = False) -> None:
        """Set a dotted key, as --set does. List positions count from 0."""
        parts, path = key.split("."), ()
        holder: Any = self.values
        for position, part in enumerate(parts):
            step: Any = self._step(holder, part, f"{place}: {key}")
            path = (*path, step)  # type: ignore[assignment]
            if position == len(parts) - 1:
                holder[step] = copy.deepcopy(value)
                break
            child = holder[step] if isinstance(holder, list) else holder.get(step)
            if path == ("methods",) and isinstance(child, list) and not parts[position + 1].isdecimal():
                child = {str(name): {} for name in child}
            if not isinstance(child, dict | list):
                child = {"method": child} if parts[0] == "methods" and position == 1 and child else {}
                self.places[path] = place
            holder[step] = holder = child
        self.places = {known: at for known, at in self.places.items() if known[: len(path)] != path}
        self.places[path] = place
        self.from_flags |= {path} if flag else set()

    @staticmethod
    def _step(holder: Any, part: str, where: str) -> str | int:
        if isinstance(holder, dict):
            return part
        if not part.isdecimal() or int(part) >= len(holder):
            raise InputError(f"{where}: '{part}' is no position in that list. Use 0 to {len(holder) - 1}.")
        return int(part)

    def override(self, assignment: str) -> None:
        key, equals, text = assignment.partition("=")
        place = f"{self.source}, --set {assignment}"
        if not equals or not key.strip():
            raise InputError(f"{place}: write it as key.path=value, such as --set n=100.")
        try:
            self.assign(key.strip(), parse_value(text), place, flag=True)
        except YamlFault as fault:
            raise InputError(f"{place}: {fault}") from None


def _read(path: Path, source: str) -> Document:
    raw = read_bytes(path, MOST_BYTES + 1)
    if len(raw) > MOST_BYTES:
        raise InputError(f"{source}: larger than {MOST_BYTES:,} bytes. Keep data in a file of its own.")
    text, guessed = decode(raw, source)
    try:
        # Editors and web pages slip in no-break spaces and typographic minus signs.
        values, lines = parse_yaml(text.translate({0xA0: " ", 0x2212: "-"}))
    except YamlFault as fault:
        raise InputError(f"{source}:{fault.line}: {fault}" + " Save the file as UTF-8." * guessed) from None
    if guessed:
        warn_of_guess(source)
    if not isinstance(values, dict):
        raise InputError(f"{source}:1: a config is lines of `key: value`. `mixsim configs` lists examples.")
    places, name = {key: f"{source}:{line}" for key, line in lines.items()}, folder_name(path)
    if "format_version" in values and isinstance(values.get("config"), dict):  # a run.json repeats its run
        values, name = values["config"], path.resolve().parent.name or name
        places = {key[1:]: place for key, place in places.items() if key[:1] == ("config",)}
    return Document(source, values, name, path.parent, places, identity=path, files=[path])


def folder_name(path: Path) -> str:
    if str(path) == STDIN:
        return "stdin"
    path = path.with_suffix("") if path.suffix in (".gz", ".bz2", ".xz", ".zip") else path
    return path.stem if path.stem.strip(". ") else "study"


def load(
    config: str | Path | Mapping[str, Any], overrides: tuple[str, ...] = (), seed: int | None = None
) -> Document:
    """From a path, a bundled config's name, or a mapping."""
    if isinstance(config, Mapping):
        document = Document("config", copy.deepcopy(dict(config)))
    else:
        document = _read(locate(config), str(config))
    for assignment in overrides:
        document.override(assignment)
    if any(not text.startswith("only") for text in overrides) and (
        document.values.get("title") or document.values.get("notes")
    ):
        changed = (
            f"Changed with --set, which the title and other notes do not reflect: {'; '.join(overrides)}."
        )
        document.values["notes"] = [changed, *as_list(document.values.get("notes", []))]
    if seed is not None:
        document.assign("seed", seed, f"{document.source}, --seed", flag=True)
    return document
