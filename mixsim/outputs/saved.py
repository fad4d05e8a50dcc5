"""A run's files, in memory or read back from its folder. Reports are made from these alone."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim.core.errors import InputError
from mixsim.core.exact_csv import read_exactly
from mixsim.outputs.blocks import Report
from mixsim.outputs.folder import FORMAT_VERSION
from mixsim.outputs.legacy_markdown import read_report
from mixsim.outputs.report_json import report_from_record
from mixsim.outputs.text import csv_text, from_csv_text
from mixsim.verdicts.levels import TextLevels, text_levels

_TEXT_COLUMNS = (
    "method",
    "versus",
    "scenario",
    "weights",
    "counts",
    "partition",
    "reading",
    "flags",
    "note",
    "reason",
    "experiment",
)


def _text_levels_in(config: Mapping[str, Any]) -> TextLevels:
    """Collect the levels that a study's config gives as text, in its factors and its sweep."""
    scenarios = [config, *(config.get("scenarios") or {}).values()]
    given = [scenario.get("factors") or {} for scenario in scenarios]
    for key, values in config.get("sweep", {}).items():
        given += [{key.removeprefix("methods."): value} for value in values]
    return text_levels(given)


def _cell_value(cell: Any, texts: set[str] | None) -> Any:
    """Restore a cell of a text column. A factor that has `texts` may have numbers among its levels too."""
    text = from_csv_text(str(cell))
    if texts and text not in texts:
        for number in (int, float):
            with suppress(ValueError):
                return number(text)
    return text


def read_frame(source: Any, texts: TextLevels | None = None) -> pd.DataFrame:
    """Read a CSV file of ours, in which the factors' levels in `texts` are text, whatever they look like.

    Only an empty cell is missing, since None or NA may be a label.
    """
    texts = texts or {}
    as_text = dict.fromkeys([*_TEXT_COLUMNS, *map(csv_text, texts)], str)
    frame = read_exactly(source, dtype=as_text, keep_default_na=False, na_values=[""])
    frame = frame.rename(columns=from_csv_text)
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            values = {cell: _cell_value(cell, texts.get(str(name))) for cell in column.dropna().unique()}
            frame[name] = column.map(values)
    return frame


class Saved:
    def __init__(self, name: str, files: Mapping[str, Any] | None = None, path: Path | None = None) -> None:
        self.name, self.path, self._files = name, path, dict(files or {})

    @classmethod
    def from_folder(cls, path: Path) -> "Saved":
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

    def has(self, file: str) -> bool:
        return self._files.get(file) is not None or bool(self.path and (self.path / file).is_file())

    def add(self, files: Mapping[str, Any]) -> None:
        self._files |= files

    def _get(self, file: str, read: Any) -> Any:
        if self._files.get(file) is None:
            path = (self.path or Path(self.name)) / file
            try:
                self._files[file] = read(path)
            except (OSError, ValueError):
                raise InputError(
                    f"{path}: missing or unreadable. Run the command that wrote it again."
                ) from None
        return self._files[file]

    def content(self, file: str) -> bytes:
        return self._get(file, Path.read_bytes)

    def text(self, file: str) -> str:
        return self._get(file, lambda path: path.read_text(encoding="utf-8-sig"))

    def frame(self, file: str) -> pd.DataFrame:
        return self._get(file, lambda path: read_frame(path, _text_levels_in(self.config)))

    def record(self, file: str) -> Any:
        return self._get(file, lambda path: json.loads(path.read_bytes()))

    def report(self) -> Report:
        """Return the run's report. A folder from an earlier release has it only as table.md."""
        if self.has("report.json"):
            return self._get("report.json", lambda path: report_from_record(json.loads(path.read_bytes())))
        return read_report(self.text("table.md"))

    @property
    def config(self) -> dict[str, Any]:
        return self.record("run.json")["config"]
