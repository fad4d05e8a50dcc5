"""Decide which files in a results folder we may replace: those we wrote for the same input, unedited."""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mixsim.core.fingerprint import digest
from mixsim.readers.config.bundled import ROOT
from mixsim.readers.config.document import Document

LEDGER = ".mixsim/written.json"
DIGEST_LENGTH = 32  # in hexadecimal digits
# What a folder may hold that was written before there was a ledger.
_FILES_BEFORE_LEDGERS = (
    "table.md table.csv run.json summary.csv differences.csv replicates.csv errors.png sample.png "
    "accuracy-time.png fixed_points.csv landmarks.csv thresholds.png densities.png partitions.csv "
    "observations.csv outliers.png fit.json labels.csv fit.png cells.csv"
)


@dataclass(frozen=True)
class Origin:
    """The run that results come from."""

    command: str
    source: Path | str = ""  # the input that names the folder, or a digest of one that is no file
    inputs: tuple[Path, ...] = ()  # every file that it read
    as_stored: bool = False  # no flag changed the source's values

    @classmethod
    def of(cls, command: str, document: Document) -> "Origin":
        """Return the origin of a run of a config."""
        return cls(command, document.identity, tuple(document.files), not document.from_flags)

    def reads(self, path: Path) -> bool:
        """Return whether a file is one of the run's inputs, under any name."""
        return path.exists() and any(file.exists() and path.samefile(file) for file in self.inputs)

    def repeats(self, folder: Path) -> bool:
        """Return whether the run's config is this folder's own run.json."""
        return isinstance(self.source, Path) and self.source.resolve() == (folder / "run.json").resolve()

    def owner(self, folder: Path) -> str:
        """Return the command with a digest of its input, which stays the same when a project is moved."""
        source = self.source
        if isinstance(source, Path):
            source = _portable_name(source.resolve(), folder.resolve())
        return f"{self.command} {digest(Path(source).as_posix())[:16]}"


def _portable_name(source: Path, folder: Path) -> str:
    """Name an input in a way that does not depend on where the project or mixsim is."""
    if source.is_relative_to(ROOT.resolve()):
        return f"bundled {source.name}"
    try:
        return os.path.relpath(source, folder)
    except ValueError:  # Windows has no path between two drives
        return str(source)


def file_digest(path: Path) -> str | None:
    """Return the digest of a file's bytes, or None for anything but a plain file."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:DIGEST_LENGTH]


@dataclass(frozen=True)
class Ledger:
    """The list of files that we wrote in a folder, and the run that they came from."""

    owner: str  # from `Origin.owner`; empty if unknown, and the command alone for results that had no ledger
    files: dict[str, str]  # the digest of each, by name

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        """Read a folder's ledger. If it has none, infer one from run.json, or else return an empty one."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads((folder / LEDGER).read_bytes())
            files = dict(stored["files"])
            return cls(str(stored["owner"]), {name: files[name] for name in files if _is_plain_name(name)})
        with suppress(OSError, ValueError, KeyError, TypeError):
            command = json.loads((folder / "run.json").read_bytes())["config"]["study"]
            return cls(str(command), dict.fromkeys(_FILES_BEFORE_LEDGERS.split(), ""))
        return cls("", {})

    def is_anothers(self, owner: str) -> bool:
        """Return whether the files are known to come from another command or input than `owner`."""
        command = owner.partition(" ")[0]
        return self.owner not in ("", owner, command)

    def is_unedited(self, path: Path) -> bool:
        """Return whether we wrote a file, and it still has the bytes that we wrote."""
        recorded = self.files.get(path.name)
        return bool(recorded) and recorded == file_digest(path)

    def text(self) -> str:
        """Return the ledger as the text of its file."""
        return json.dumps({"owner": self.owner, "files": dict(sorted(self.files.items()))}, indent=1) + "\n"


def _is_plain_name(name: str) -> bool:
    """Return whether a name stays within its folder. A name that leads elsewhere was never ours."""
    return name != ".." and Path(name).name == name


def keep_aside(folder: Path, names: Iterable[str]) -> Path:
    """Move files into earlier/NAME-1, or the next number that is free, and return that folder."""
    earlier = folder / "earlier"
    while os.path.lexists(earlier) and not earlier.is_dir():  # a file of the user's has that name
        earlier = earlier.with_name(f"{earlier.name}_")
    stem = folder.resolve().name
    number = 1
    while os.path.lexists(earlier / f"{stem}-{number}"):
        number += 1
    place = earlier / f"{stem}-{number}"
    place.mkdir(parents=True)
    for name in names:
        (folder / name).rename(place / name)
    return place
