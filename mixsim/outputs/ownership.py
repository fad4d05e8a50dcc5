"""Which files in a results folder are ours to replace: those that we wrote, unedited, for the same input."""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mixsim.core.fingerprint import digest
from mixsim.inputs.config.bundled import ROOT
from mixsim.inputs.config.document import Document

LEDGER = ".mixsim/written.json"
# What a folder may hold that was written before there was a ledger.
_UNLISTED = (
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
        return cls(command, document.identity, tuple(document.files), not document.from_flags)

    def reads(self, path: Path) -> bool:
        return path.exists() and any(file.exists() and path.samefile(file) for file in self.inputs)

    def repeats(self, folder: Path) -> bool:
        """Whether its config is this folder's own record."""
        return isinstance(self.source, Path) and self.source.resolve() == (folder / "run.json").resolve()

    def owner(self, folder: Path) -> str:
        """It holds no path, and stays the same when a project is moved or cloned."""
        source = self.source
        if isinstance(source, Path):
            source = source.resolve()
            with suppress(ValueError):  # Windows has no path between two drives
                source = (
                    f"bundled {source.name}"
                    if source.is_relative_to(ROOT.resolve())
                    else os.path.relpath(source, folder.resolve())
                )
        return f"{self.command} {digest(Path(source).as_posix())[:16]}"


def file_digest(path: Path) -> str | None:
    """None for anything but a plain file."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


@dataclass(frozen=True)
class Ledger:
    owner: str  # empty if unknown, and the command alone for results that had no ledger
    files: dict[str, str]

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads((folder / LEDGER).read_bytes())
            # A name that leads out of the folder was never ours.
            return cls(
                str(stored["owner"]),
                {n: d for n, d in dict(stored["files"]).items() if Path(n).name == n != ".."},
            )
        with suppress(OSError, ValueError, KeyError, TypeError):
            command = json.loads((folder / "run.json").read_bytes())["config"]["study"]
            return cls(str(command), dict.fromkeys(_UNLISTED.split(), ""))
        return cls("", {})

    def is_anothers(self, owner: str) -> bool:
        return self.owner not in ("", owner, owner.partition(" ")[0])

    def is_unedited(self, path: Path) -> bool:
        return bool(self.files.get(path.name)) and self.files[path.name] == file_digest(path)

    def text(self) -> str:
        return json.dumps({"owner": self.owner, "files": dict(sorted(self.files.items()))}, indent=1) + "\n"


def keep_aside(folder: Path, names: Iterable[str]) -> Path:
    """Into earlier/NAME-1, or the next number that is free."""
    number, shelf = 1, folder / "earlier"
    while os.path.lexists(shelf) and not shelf.is_dir():  # a file of the user's has that name
        shelf = shelf.with_name(f"{shelf.name}_")
    while os.path.lexists(place := shelf / f"{folder.resolve().name}-{number}"):
        number += 1
    place.mkdir(parents=True)
    for name in names:
        (folder / name).rename(place / name)
    return place
