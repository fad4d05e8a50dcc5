"""A results folder, read back for verification."""

import math
from pathlib import Path

import pandas as pd

from mixsim.core.exact_csv import read_exactly
from mixsim.verdicts.checks import Unusable


class Results:
    """One config's folder."""

    def __init__(self, root: Path, name: str, command: str) -> None:
        self.path, self._remedy = root / name, f"Run `mixsim {command} {name} --out {root}`."
        self.command = command
        self._texts: dict[str, str] = {}
        self._frames: dict[str, pd.DataFrame] = {}

    def unusable(self, file: str, problem: str) -> Unusable:
        return Unusable(f"{self.path / file}: {problem}. {self._remedy}")

    def text(self, file: str) -> str:
        try:
            if file not in self._texts:
                self._texts[file] = (self.path / file).read_text(encoding="utf-8-sig")
            return self._texts[file]
        except (OSError, UnicodeError):
            raise self.unusable(file, "missing or unreadable") from None

    def frame(self, file: str) -> pd.DataFrame:
        if file not in self._frames:
            try:
                self._frames[file] = read_exactly(self.path / file)
            except (OSError, ValueError):
                raise self.unusable(file, "missing or unreadable") from None
        return self._frames[file]

    def number(self, file: str, column: str, **where: object) -> float:
        """The one finite number in `column` of the rows that match `where`."""
        frame = self.frame(file)
        try:
            rows = frame[(frame[list(where)] == pd.Series(where)).all(axis=1)]
            (value,) = set(map(float, rows[column]))
        except (KeyError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            place = ", ".join(f"{key} {level}" for key, level in where.items())
            raise self.unusable(file, f"no single {column} for {place}")
        return value

    def estimate(self, file: str, **where: object) -> tuple[float, float, int]:
        """A simulated figure, its standard error and its replicates."""
        value, mcse, count = (self.number(file, name, **where) for name in ("estimate", "mcse", "replicates"))
        if count < 2 or mcse < 0:
            raise self.unusable(file, "a figure has no valid standard error")
        return value, mcse, int(count)

    def require_equal(self, value: float, column: str, **where: object) -> None:
        """table.csv repeats figures of summary.csv, and an edit to either must not pass."""
        shown = self.number("table.csv", column, **where)
        if not math.isclose(shown, value, rel_tol=1e-12):
            raise self.unusable("table.csv", f"{column} is {shown:.6g} where summary.csv has {value:.6g}")

    def require_shown(self, *forms: str) -> None:
        if not any(form in self.text("table.md") for form in forms):
            raise self.unusable("table.md", f"it does not show {forms[0]}, as the CSV files do")
