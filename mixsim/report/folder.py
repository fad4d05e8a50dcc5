"""Write a results folder: one run at a time, and each file whole or not at all."""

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

from filelock import BaseFileLock, FileLock, Timeout

from mixsim import __version__
from mixsim.core.errors import InputError, RunError
from mixsim.core.locks import has_locks
from mixsim.report.ownership import DIGEST_LENGTH, LEDGER, Ledger, Origin, file_digest, keep_aside

FORMAT_VERSION = 1
_DISK_FULL = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "joblib", "matplotlib")

# A file's content: text, bytes, bytes in pieces, or None for a file that this run does not have.
Content = str | bytes | Iterable[bytes] | None


class Folder:
    """A results folder. Its subfolder .mixsim holds the lock, the ledger and the saved work."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.private = path / ".mixsim"
        self.staging = self.private / "staging"
        self.checkpoint = self.private / "checkpoint.sqlite"

    def publish(self, files: Mapping[str, Content], origin: Origin, *, partial: bool = False) -> None:
        """Replace our earlier files, or with `partial` only those named. What is not ours is kept.

        Everything is written to the staging folder first, so that a failure leaves the results as they were.
        """
        ledger = Ledger.read(self.path)
        owner = ledger.owner
        if not partial and not origin.repeats(self.path):
            owner = origin.owner(self.path)
        try:
            staged = self._stage(files, origin)
            in_the_way = self._files_in_the_way(staged, ledger, origin, partial=partial)
            if ledger.is_anothers(owner):
                self._keep_aside(in_the_way, "the results of another input")
                self._move_in(staged, replacing=[])
                self._write_ledger(Ledger(owner, staged))
            else:
                self._replace_own_files(in_the_way, staged, ledger)
                remaining = {
                    name: digest for name, digest in ledger.files.items() if (self.path / name).exists()
                }
                self._write_ledger(Ledger(owner, remaining | staged))
        except OSError as error:
            remedy = "Close the file or allow writing there"
            if error.errno in _DISK_FULL:
                remedy = "Free some space"
            raise RunError(
                f"{self.path}: cannot write the results ({error.strerror}). {remedy}, and run the "
                "same command again."
            ) from None
        finally:
            shutil.rmtree(self.staging, ignore_errors=True)

    def _stage(self, files: Mapping[str, Content], origin: Origin) -> dict[str, str]:
        """Write every file to the staging folder, and return the digest of each."""
        self.staging.mkdir(exist_ok=True)
        staged = {}
        for name, content in files.items():
            if content is None:
                continue
            if name == "run.json" and origin.as_stored and origin.repeats(self.path):
                continue  # it is this run's config, and stays as it is
            staged[name] = _write(self.staging / name, content)
            target = self.path / name
            if origin.reads(target) and staged[name] != file_digest(target):
                raise InputError(f"{target}: the results would replace this input. Choose another --out.")
        return staged

    def _files_in_the_way(
        self, staged: dict[str, str], ledger: Ledger, origin: Origin, *, partial: bool
    ) -> list[str]:
        """Return the files in the folder that this run would replace or clear. An input is never one."""
        names = list(staged)
        if not partial:
            names += [name for name in ledger.files if name not in staged]
        return [
            name for name in names if os.path.lexists(self.path / name) and not origin.reads(self.path / name)
        ]

    def _replace_own_files(self, in_the_way: list[str], staged: dict[str, str], ledger: Ledger) -> None:
        """Replace or delete the files that we wrote and nobody edited. Keep every other file."""
        unedited = []
        edited = []
        for name in in_the_way:
            if name in staged and staged[name] == file_digest(self.path / name):
                continue  # it has the new content already
            if ledger.is_unedited(self.path / name):
                unedited.append(name)
            elif name in staged:
                edited.append(name)
        self._keep_aside(edited, f"the earlier {', '.join(edited)}")
        for name in unedited:
            if name not in staged:
                (self.path / name).unlink()
        self._move_in(staged, replacing=unedited)

    def _keep_aside(self, names: list[str], description: str) -> None:
        if names:
            place = keep_aside(self.path, names)
            print(f"{self.path}: kept {description} in {place}", file=sys.stderr)

    def _move_in(self, staged: Iterable[str], replacing: list[str]) -> None:
        """Move staged files into the folder. Of the files already there, only `replacing` are overwritten."""
        for name in staged:
            if name in replacing or not os.path.lexists(self.path / name):
                (self.staging / name).replace(self.path / name)

    def _write_ledger(self, ledger: Ledger) -> None:
        _write(self.staging / "ledger", ledger.text())
        (self.staging / "ledger").replace(self.path / LEDGER)


def _write(path: Path, content: str | bytes | Iterable[bytes]) -> str:
    """Write a file through to the disk, and return its digest."""
    if isinstance(content, str):
        content = content.encode(errors="backslashreplace")
    if isinstance(content, bytes):
        content = [content]
    digest = hashlib.sha256()
    with path.open("wb") as file:
        for piece in content:
            file.write(piece)
            digest.update(piece)
        file.flush()
        os.fsync(file.fileno())
    return digest.hexdigest()[:DIGEST_LENGTH]


@contextmanager
def open_folder(path: Path) -> Iterator[Folder]:
    """Create and lock a results folder. The system drops the lock of a run that was killed."""
    folder = Folder(path)
    lock = FileLock(folder.private / "lock")
    try:
        folder.private.mkdir(parents=True, exist_ok=True)
        _wait_for_lock(lock, folder)
    except OSError as error:
        raise InputError(f"{path}: cannot write there ({error.strerror}). Choose another --out.") from None
    try:
        yield folder
    finally:
        lock.release()


def _wait_for_lock(lock: BaseFileLock, folder: Folder) -> None:
    path = folder.path
    if not has_locks(folder.private):
        print(f"{path}: this disk has no file locks, so start only one run at a time in it", file=sys.stderr)
        return
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print(f"{path}: waiting for another run that is using this folder", file=sys.stderr)
        lock.acquire()


def to_json(value: Any) -> str:
    """Return a value as the text of a JSON file."""
    return json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def run_record(config: dict[str, Any], **more: Any) -> dict[str, Any]:
    """Return the contents of run.json, with each value in `more` that is not empty.

    The record holds no time and no path, so a second run writes the same bytes.
    """
    versions = {"mixsim": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _PACKAGES}
    record = {
        "format_version": FORMAT_VERSION,
        "seed": config.get("seed"),
        "config": config,
        "versions": versions,
        "platform": f"{platform.system()} {platform.machine()}",
    }
    return record | {key: value for key, value in more.items() if value}
