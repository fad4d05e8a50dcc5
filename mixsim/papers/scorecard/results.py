"""Read the papers' results folders back, and name whatever is missing or damaged."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from mixsim.core.errors import InputError
from mixsim.core.exact_csv import read_exactly
from mixsim.papers.scorecard.earlier_release import EarlierRun, find_earlier_run, moved_estimates
from mixsim.readers.config.bundled import PAPERS
from mixsim.report.saved import Saved
from mixsim.study.printed.reading import (
    bundled_printed,
    read_printed,
)
from mixsim.study.printed.values import Printed
from mixsim.study.results.records import Estimate, Verdict
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.checks import NOT_COMPARABLE, Check
from mixsim.study.verdicts.judging import judged
from mixsim.study.verdicts.simulated import unjudged


def paper_table(paper: str, file: str) -> pd.DataFrame:
    """Return a paper's exact values or its claims, which are bundled as CSV files. Digits stay as text."""
    return read_exactly(PAPERS / paper / f"{file}.csv", dtype={"printed": str})


class Unusable(Exception):
    """A result is missing, or the files that hold it disagree. The message names the file and the remedy."""


class _NotInEarlierRun(Exception):
    """A check needs a method that an earlier release's config did not have. The message says which."""


class Results:
    """Reads the folder that `command` wrote for the bundled config `name`."""

    def __init__(self, root: Path, name: str, command: str) -> None:
        self.name = name
        self.command = command
        self.path = root / name
        self._remedy = f"Run `mixsim {command} {name} --out {root}`."
        self._texts: dict[str, str] = {}
        self._frames: dict[str, pd.DataFrame] = {}
        self._indexes: dict[tuple[str, tuple[str, ...]], dict[tuple[object, ...], list[int]]] = {}

    @cached_property
    def earlier_run(self) -> EarlierRun | None:
        """Return the folder's study, if an earlier release ran it from a config other than today's."""
        if self.command not in ("simulate", "compare"):  # the others are exact, and print guards them
            return None
        return find_earlier_run(self.path)

    def unusable(self, file: str, problem: str) -> Unusable:
        """Make the error for a problem with one of the folder's files."""
        return Unusable(f"{self.path / file}: {problem}. {self._remedy}")

    def text(self, file: str) -> str:
        """Read a text file of the folder."""
        if file not in self._texts:
            try:
                self._texts[file] = (self.path / file).read_text(encoding="utf-8-sig")
            except (OSError, UnicodeError):
                raise self.unusable(file, "missing or unreadable") from None
        return self._texts[file]

    def frame(self, file: str) -> pd.DataFrame:
        """Read a CSV file of the folder."""
        if file not in self._frames:
            try:
                self._frames[file] = read_exactly(self.path / file)
            except (OSError, ValueError):
                raise self.unusable(file, "missing or unreadable") from None
        return self._frames[file]

    def _matching(self, file: str, where: dict[str, object]) -> list[int]:
        """Return the positions of the matching rows, from an index, since the checks look up many values."""
        frame = self.frame(file)
        columns = tuple(where)
        if not set(columns) <= set(frame.columns):
            return []
        if (file, columns) not in self._indexes:
            index = defaultdict(list)
            for position, values in enumerate(frame[list(columns)].to_numpy(object)):
                index[tuple(values)].append(position)
            self._indexes[file, columns] = index
        return self._indexes[file, columns].get(tuple(where.values()), [])

    def rows(self, file: str, **where: object) -> pd.DataFrame:
        """Return the rows whose columns have the values in `where`. An absent column matches no row."""
        return self.frame(file).iloc[self._matching(file, where)]

    def number(self, file: str, column: str, **where: object) -> float:
        """Return the one finite number in `column` of the rows that match `where`."""
        self._require_methods(where)
        try:
            cells = self.frame(file)[column].to_numpy()[self._matching(file, where)]
            values = [float(cell) for cell in cells]
        except (KeyError, ValueError):
            values = []
        if len(set(values)) != 1 or not math.isfinite(values[0]):
            place = ", ".join(f"{key} {level}" for key, level in where.items())
            raise self.unusable(file, f"no single {column} for {place}")
        return values[0]

    def _require_methods(self, where: dict[str, object]) -> None:
        """Raise _NotInEarlierRun if `where` names a method that an earlier release's config did not have."""
        if self.earlier_run is None:
            return
        for column in ("method", "versus"):
            if column in where and where[column] not in self.earlier_run.study.config.methods:
                raise _NotInEarlierRun(
                    f"This table is from mixsim {self.earlier_run.version}, "
                    f"whose config had no method {where[column]}."
                )

    @cached_property
    def summary(self) -> StudySummary:
        """Return the folder's study, with a verdict on each value that is bundled under the config's name."""
        frame = self.frame("summary.csv")
        saved = Saved(self.name, {"summary.csv": frame}, self.path)
        try:
            # A paper's note explains a difference from print. It does not excuse a run whose fits failed.
            summary = judged(saved, [replace(row, note="") for row in self.printed])
        except (InputError, LookupError, AttributeError, TypeError, ValueError):
            raise self.unusable("summary.csv", "it or run.json is not as mixsim wrote it") from None
        if len(summary.estimates) < len(frame.drop_duplicates()):
            raise self.unusable("summary.csv", "two rows give different values for one estimate")
        return summary

    @cached_property
    def printed(self) -> list[Printed]:
        """Return the bundled printed values. The folder's own copy could have been edited."""
        path = bundled_printed(self.name)
        if path is None:
            return []
        rows, _ = read_printed(path, ["eta", "n"])
        return rows

    def verdict_on(self, row: Printed) -> Verdict:
        """Return the verdict on one of the `printed` values."""
        self._require_methods({"method": row.method})
        for verdict in self.summary.verdicts:
            if verdict.printed.place == row.place:
                self._with_valid_error("summary.csv", self.summary.estimate_in_print(verdict))
                return verdict
        raise self.unusable("summary.csv", f"no single estimate for {unjudged(row, row.paper).cell}")

    def estimate(self, method: str, measure: str) -> Estimate:
        """Return an estimate of a study that has one cell."""
        self._require_methods({"method": method})
        estimate = self.summary.estimate(0, method, measure)
        if len(self.summary.cells) > 1 or not math.isfinite(estimate.value):
            raise self.unusable("summary.csv", f"no single estimate for method {method}, measure {measure}")
        return self._with_valid_error("summary.csv", estimate)

    def difference(self, **where: object) -> Estimate:
        """Return the paired difference that matches `where`."""
        file = "differences.csv"
        value, mcse, count = (self.number(file, name, **where) for name in ("estimate", "mcse", "replicates"))
        return self._with_valid_error(file, Estimate(value, mcse, int(count)))

    def _with_valid_error(self, file: str, estimate: Estimate) -> Estimate:
        if estimate.replicates < 2 or not 0 <= estimate.mcse < math.inf:
            raise self.unusable(file, "a figure has no valid standard error")
        return estimate

    def require_equal(self, value: float, column: str, **where: object) -> None:
        """Require table.csv to repeat this value of summary.csv, so that an edit to either cannot pass."""
        shown = self.number("table.csv", column, **where)
        if not math.isclose(shown, value, rel_tol=1e-12):
            raise self.unusable("table.csv", f"{column} is {shown:.6g} where summary.csv has {value:.6g}")

    def require_shown(self, *forms: str) -> None:
        """Require table.md to show a value in one of these forms."""
        if not any(form in self.text("table.md") for form in forms):
            raise self.unusable("table.md", f"it does not show {forms[0]}, as the CSV files do")

    def faults_on_running_again(self) -> list[str]:
        """Run an earlier release's config again, and name each stored estimate that it does not give."""
        assert self.earlier_run is not None
        fresh = self.earlier_run.run_again()
        faults = []
        for file, frame in (("summary.csv", fresh.summary), ("differences.csv", fresh.differences)):
            try:
                problems = moved_estimates(self.frame(file), frame)
            except (Unusable, LookupError, TypeError):  # a file or column is absent, or has words for numbers
                problems = ["missing or unreadable"]
            faults += [str(self.unusable(file, problem)) for problem in problems]
        return faults


def attempt(check: Check, complete: Callable[..., Check], results: Results, *arguments: object) -> Check:
    """Return `complete(check, results, *arguments)`, or the check with the reason why it has no value."""
    check = replace(check, config=results.name)
    try:
        return complete(check, results, *arguments)
    except Unusable as error:
        return replace(check, fault=str(error))
    except _NotInEarlierRun as error:
        return replace(check, verdict=NOT_COMPARABLE, reason=str(error))
