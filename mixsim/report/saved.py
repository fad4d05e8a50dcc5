"""Give access to a run's files, in memory or in its folder. Reports are made from these files alone."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim.core.errors import InputError
from mixsim.core.levels import TextLevels, text_levels
from mixsim.report.blocks import Report
from mixsim.report.csv_files import read_frame
from mixsim.report.earlier_releases import read_report, with_facts
from mixsim.report.folder import FORMAT_VERSION
from mixsim.report.report_json import report_from_record


class Saved:
    """The files of the run `name`. A file that is not among `files` is read from the folder `path`, once."""

    def __init__(self, name: str, files: Mapping[str, Any] | None = None, path: Path | None = None) -> None:
        self.name = name
        self.path = path
        self._files = dict(files or {})

    @classmethod
    def from_folder(cls, path: Path) -> "Saved":
        """Open a results folder, or raise InputError if it has no run.json that we can read."""
        if not (path / "run.json").is_file():
            raise InputError(
                f"{path}: there is no run.json. Name a folder that mixsim wrote, such as results/table2."
            )
        saved = cls(path.resolve().name, path=path)
        record = saved.record("run.json")
        if not isinstance(record, dict) or not isinstance(record.get("config"), dict):
            raise InputError(f"{path / 'run.json'}: this is not a record of ours. Run its command again.")
        if record.get("format_version") not in range(1, FORMAT_VERSION + 1):
            raise InputError(f"{path / 'run.json'}: written by a newer mixsim. Upgrade.")
        return saved

    @property
    def config(self) -> dict[str, Any]:
        """Return the resolved config in run.json."""
        return self.record("run.json")["config"]

    def has(self, file: str) -> bool:
        """Return whether the run has a file, in memory or in its folder."""
        if self._files.get(file) is not None:
            return True
        return self.path is not None and (self.path / file).is_file()

    def add(self, files: Mapping[str, Any]) -> None:
        """Add or replace files in memory. Nothing is written."""
        self._files |= files

    def content(self, file: str) -> bytes:
        """Return the bytes of a file."""
        return self._get(file, Path.read_bytes)

    def text(self, file: str) -> str:
        """Return the text of a file."""
        return self._get(file, lambda path: path.read_text(encoding="utf-8-sig"))

    def frame(self, file: str) -> pd.DataFrame:
        """Return a CSV file as a frame."""
        return self._get(file, lambda path: read_frame(path, _text_levels_in(self.config)))

    def record(self, file: str) -> Any:
        """Return the value in a JSON file."""
        return self._get(file, _read_json)

    def report(self) -> Report:
        """Return the run's report. A folder from an earlier release may have it only as table.md."""
        return self._get("report.json", self._read_report)

    def _read_report(self, path: Path) -> Report:
        if path.is_file():
            record = _read_json(path)
            report = report_from_record(record)
            if "note_facts" in record:
                return report
        else:
            report = read_report(self.text("table.md"))
        config = {}
        if self.has("run.json"):
            config = self.config
        return with_facts(report, config, is_replay=self.has("fits.json"))

    def _get(self, file: str, read: Callable[[Path], Any]) -> Any:
        if self._files.get(file) is None:
            path = (self.path or Path(self.name)) / file
            try:
                self._files[file] = read(path)
            except (OSError, ValueError):
                raise InputError(
                    f"{path}: missing or unreadable. Run the command that wrote it again."
                ) from None
        return self._files[file]


def _read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def _text_levels_in(config: Mapping[str, Any]) -> TextLevels:
    """Collect the levels that a study's config gives as text, in its factors and its sweep."""
    scenarios = [config, *(config.get("scenarios") or {}).values()]
    given = [scenario.get("factors") or {} for scenario in scenarios]
    for key, values in config.get("sweep", {}).items():
        given += [{key.removeprefix("methods."): value} for value in values]
    return text_levels(given)


def runs_in(folder: Path) -> list[Path]:
    """Return the folders of the runs in `folder`, or `folder` itself if it is a run or holds none."""
    runs = sorted(path.parent for path in folder.glob("*/run.json"))
    if not runs or (folder / "run.json").exists():
        return [folder]
    return runs


@contextmanager
def reading(path: Path) -> Iterator[Saved]:
    """Open a run's folder, and turn any error from a damaged file in the `with` block into one message."""
    try:
        yield Saved.from_folder(path)
    except InputError:
        raise
    except (LookupError, AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: its files are not as mixsim wrote them ({type(error).__name__}: {error}). "
            "Run its command again."
        ) from None
