"""An output folder: one run at a time, and files that appear whole or not at all."""

import errno
import hashlib
import json
import os
import platform
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mixsim import __version__
from mixsim.core.errors import InputError, RunError
from mixsim.core.locks import has_locks
from mixsim.outputs.ownership import LEDGER, Ledger, Origin, file_digest, keep_aside

FORMAT_VERSION = 1
_FULL = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "joblib", "matplotlib")

# A file's content: text, bytes, bytes in pieces, or None for a file that this run does not have.
Content = str | bytes | Iterable[bytes] | None


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.private = path / ".mixsim"
        self.staging = self.private / "staging"
        self.checkpoint = self.private / "checkpoint.sqlite"

    def _stage(self, files: Mapping[str, Content], origin: Origin) -> dict[str, str]:
        """Write every file aside, and return the digest of each."""
        staged = {}
        for name, content in files.items():
            target = self.path / name
            if content is None or (name == "run.json" and origin.as_stored and origin.repeats(self.path)):
                continue
            staged[name] = _write(self.staging / name, content)
            if origin.reads(target) and staged[name] != file_digest(target):
                raise InputError(f"{target}: the results would replace this input. Choose another --out.")
        return staged

    def publish(self, files: Mapping[str, Content], origin: Origin, *, partial: bool = False) -> None:
        """Replace our earlier files, or with `partial` only those named. What is not ours is kept.

        Everything is written aside first, so that a failure leaves the folder as it was.
        """
        ledger = Ledger.read(self.path)
        owner = ledger.owner if partial or origin.repeats(self.path) else origin.owner(self.path)
        foreign = ledger.is_anothers(owner)
        try:
            self.staging.mkdir(exist_ok=True)
            staged = self._stage(files, origin)
            names = dict.fromkeys([*staged, *(() if partial else ledger.files)])
            present = [n for n in names if os.path.lexists(self.path / n) and not origin.reads(self.path / n)]
            differing = [
                n for n in present if foreign or n not in staged or staged[n] != file_digest(self.path / n)
            ]
            ours = [n for n in differing if not foreign and ledger.is_unedited(self.path / n)]
            if kept := [n for n in differing if n not in ours and (foreign or n in staged)]:
                what = "the results of another input" if foreign else f"the earlier {', '.join(kept)}"
                print(f"{self.path}: kept {what} in {keep_aside(self.path, kept)}", file=sys.stderr)
            for name in ours:
                if name not in staged:
                    (self.path / name).unlink()
            for name in staged:
                if name in ours or not os.path.lexists(self.path / name):
                    (self.staging / name).replace(self.path / name)
            remaining = {n: d for n, d in ledger.files.items() if (self.path / n).exists() and not foreign}
            _write(self.staging / "ledger", Ledger(owner, remaining | staged).text())
            (self.staging / "ledger").replace(self.path / LEDGER)
        except OSError as error:
            remedy = "Free some space" if error.errno in _FULL else "Close the file or allow writing there"
            raise RunError(
                f"{self.path}: cannot write the results ({error.strerror}). {remedy}, and run the "
                "same command again."
            ) from None
        finally:
            shutil.rmtree(self.staging, ignore_errors=True)


def _write(path: Path, content: str | bytes | Iterable[bytes]) -> str:
    if isinstance(content, str):
        content = content.encode(errors="backslashreplace")
    written = hashlib.sha256()
    with path.open("wb") as file:
        for piece in [content] if isinstance(content, bytes) else content:
            file.write(piece)
            written.update(piece)
        file.flush()
        os.fsync(file.fileno())
    return written.hexdigest()[:32]


@contextmanager
def open_folder(path: Path) -> Iterator[Folder]:
    """Waits for another run in the same folder. The system drops the lock of one that was killed."""
    folder = Folder(path)
    lock = FileLock(folder.private / "lock")
    try:
        folder.private.mkdir(parents=True, exist_ok=True)
        if has_locks(folder.private):
            try:
                lock.acquire(timeout=0)
            except Timeout:
                print(f"{path}: waiting for another run that is using this folder", file=sys.stderr)
                lock.acquire()
        else:
            print(
                f"{path}: this disk has no file locks, so start only one run at a time in it", file=sys.stderr
            )
    except OSError as error:
        raise InputError(f"{path}: cannot write there ({error.strerror}). Choose another --out.") from None
    try:
        yield folder
    finally:
        lock.release()


def to_json(value: Any) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def run_record(config: dict[str, Any], **more: Any) -> dict[str, Any]:
    """run.json. It holds no time and no path, so a second run writes the same bytes."""
    versions = {"mixsim": __version__, "python": platform.python_version()}
    return {
        "format_version": FORMAT_VERSION,
        "seed": config.get("seed"),
        "config": config,
        "versions": versions | {name: metadata.version(name) for name in _PACKAGES},
        "platform": f"{platform.system()} {platform.machine()}",
    } | {key: value for key, value in more.items() if value}
