"""An output folder: one run at a time, and files that appear whole or not at all."""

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

FORMAT_VERSION = 1
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "joblib", "matplotlib")

# A file's content: text, bytes, bytes in pieces, or None for a file that an earlier run may have left.
Content = str | bytes | Iterable[bytes] | None


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.private = path / ".mixsim"
        self.checkpoint = self.private / "checkpoint.sqlite"

    def publish(self, files: Mapping[str, Content]) -> None:
        """Write every file aside first, so that a failure leaves the earlier ones as they were."""
        staging = self.private / "staging"
        try:
            staging.mkdir(exist_ok=True)
            for name, content in files.items():
                if content is not None:
                    _write(staging / name, content)
            for name, content in files.items():
                if content is None:
                    (self.path / name).unlink(missing_ok=True)
                else:
                    (staging / name).replace(self.path / name)
        except OSError as error:
            remedy = "Free some space or close the file, and run the same command again."
            raise RunError(f"{self.path}: cannot write the results ({error.strerror}). {remedy}") from None
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _write(path: Path, content: str | bytes | Iterable[bytes]) -> None:
    if isinstance(content, str):
        content = content.encode(errors="backslashreplace")
    with path.open("wb") as file:
        file.writelines([content] if isinstance(content, bytes) else content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def open_folder(path: Path) -> Iterator[Folder]:
    """Waits for another run in the same folder. The system drops the lock of one that was killed."""
    folder = Folder(path)
    lock = FileLock(folder.private / "lock")
    try:
        folder.private.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            print(f"{path}: waiting for another run that is using this folder", file=sys.stderr)
            lock.acquire()
    except OSError as error:
        raise InputError(f"{path}: cannot write there ({error.strerror}). Choose another --out.") from None
    try:
        yield folder
    finally:
        lock.release()


def to_json(value: Any) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def run_record(config: dict[str, Any]) -> str:
    """run.json. It holds no time and no path, so a second run writes the same bytes."""
    versions = {"mixsim": __version__, "python": platform.python_version()}
    return to_json(
        {
            "format_version": FORMAT_VERSION,
            "seed": config.get("seed"),
            "config": config,
            "versions": versions | {name: metadata.version(name) for name in _PACKAGES},
            "platform": f"{platform.system()} {platform.machine()}",
        }
    )
