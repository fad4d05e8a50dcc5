"""Read a study's cells, estimates and verdicts from its saved files."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError
from mixsim.engine.estimands import Target
from mixsim.engine.margins import By, cells_by_levels, levels_of, name_of
from mixsim.engine.statistics import estimate_statistic
from mixsim.inputs.as_stated import with_verdict_as_stated
from mixsim.inputs.margins import margin_tables
from mixsim.inputs.printed import bundled_printed, placed, read_printed
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import level
from mixsim.studies.measure_names import MeasureNames
from mixsim.verdicts.checks import Check, word_for_theirs
from mixsim.verdicts.levels import text_levels
from mixsim.verdicts.margins import CellResult, judge_margin
from mixsim.verdicts.printed import Finder, Printed
from mixsim.verdicts.simulated import judge
from mixsim.verdicts.z_tests import Estimate as TestedEstimate

VERDICT_COLUMNS = ["paper", "table", "cell", "published", "ours", "z", "verdict", "mcse", "outcome", "reason"]
PRINTED_ROWS = "printed rows"  # the name under which a run in memory keeps its printed values in `Saved`
MARGINS_FILE = "margins.csv"
SCORES_FILE = "scores.json"  # the scores that printed statistics other than the mean are judged against
_ESTIMATE_COLUMNS = ("method", "measure", "estimate", "mcse", "replicates", "failures")
_SYMBOLS = {"eta": "η", "n": "N"}


class Key(NamedTuple):
    """Which estimate is meant: the position of its cell, the label of its method, and its measure."""

    cell: int
    method: str
    measure: str


class Estimate(NamedTuple):
    """A mean or another statistic over replicates, with its Monte Carlo standard error."""

    value: float
    mcse: float
    replicates: int


class Verdict(NamedTuple):
    """A printed value, and the outcome of checking it against our estimate."""

    key: Key  # for a mean over factors, its cell is a position in the `Margins` of those factors
    printed: Printed
    check: Check
    cells: tuple[int, ...]  # the positions of the cells that the estimate rests on


@dataclass
class Margins:
    """This holds the means for each combination of some factors' levels, as the summary holds its cells."""

    shown: list[str]  # the factors that are kept apart
    is_listed: bool  # the config's `by` asks for them, and not only a printed value
    cells: list[dict[str, Any]]  # the levels of each combination
    groups: list[list[int]]  # the positions of the design's cells that have each combination
    estimates: dict[Key, Estimate] = field(default_factory=dict)  # their `replicates` are not known
    counts: dict[Key, int] = field(default_factory=dict)  # of the cells that have a value
    in_print: dict[Key, Verdict] = field(default_factory=dict)


_NO_ESTIMATE = Estimate(math.nan, math.nan, 0)


def symbol(factor: str) -> str:
    """Return the papers' symbol for a factor, or its name if it has no symbol."""
    return _SYMBOLS.get(factor, factor)


def describe(factors: dict[str, Any]) -> str:
    """Name a cell by its levels, as in "η = 0.1, N = 50"."""
    return ", ".join(f"{symbol(name)} = {level(value)}" for name, value in factors.items() if level(value))


class StudySummary:
    """The contents of summary.csv, arranged for tables and plots.

    `cells` holds the levels of each cell, and a cell is known by its position in that list.
    """

    def __init__(self, saved: Saved) -> None:
        summary = saved.frame("summary.csv")
        record = saved.record("run.json")
        self._saved = saved
        self.passed_over = int(record.get("passed_over", 0))  # how many of the paper's values were left out
        self.name = saved.name
        self.config = saved.config
        self.names = MeasureNames(saved.config, record.get("shares", []), record.get("replaced", []))
        self.factors = [str(column) for column in summary if column not in _ESTIMATE_COLUMNS]
        self.cells: list[dict[str, Any]] = []
        self.estimates: dict[Key, Estimate] = {}
        self.verdicts: list[Verdict] = []
        self.margins: list[Margins] = []
        self._failures: dict[Key, int] = {}
        self._positions: dict[tuple[str, ...], int] = {}
        for row in summary.to_dict("records"):
            key = Key(self.position(row), str(row["method"]), str(row["measure"]))
            self.estimates[key] = Estimate(float(row["estimate"]), float(row["mcse"]), int(row["replicates"]))
            self._failures[key] = int(row["failures"])
        self.methods = list(dict.fromkeys(key.method for key in self.estimates))

    @property
    def is_compare(self) -> bool:
        """Return whether `compare` ran the study, and not `simulate`."""
        return bool(self.config["study"] == "compare")

    @property
    def departures(self) -> list[str]:
        """Return the config's sentences on how the study departs from the paper as stated."""
        return [text.strip() for text in self.config.get("departures") or [] if text.strip()]

    @property
    def source(self) -> str:
        """Return where the paper's values come from, or "" if the paper prints them."""
        return str(self.config.get("published_source") or "").strip()

    @property
    def theirs(self) -> str:
        """Return the word for the paper's values, which is "printed" or "reference"."""
        return word_for_theirs(verdict.check for verdict in self.verdicts[:1])

    def position(self, row: Any) -> int:
        """Return the position of the cell that a row of a CSV file belongs to. A new cell is added."""
        levels = {name: row[name] for name in self.factors}
        identity = tuple(map(_exact_text, levels.values()))
        if identity not in self._positions:
            self._positions[identity] = len(self.cells)
            self.cells.append(levels)
        return self._positions[identity]

    def estimate(self, cell: int, method: str, measure: str) -> Estimate:
        """Return an estimate, whose value is NaN if the study does not have it."""
        return self.estimates.get(Key(cell, method, measure), _NO_ESTIMATE)

    def set_against(self, rows: list[Printed], *, stored: bool = False) -> None:
        """Judge each printed row, and read the margins. Each row of a folder's `stored` copy must fit."""
        measures: list[Any] = [defaultdict(list) for _ in self.cells]
        for key in self.estimates:
            measures[key.cell][key.method].append(key.measure)
        finder = Finder(self.cells, measures, stored=stored)
        listed = [tuple(by) for by in self.config.get("by") or []]
        tables = margin_tables(listed, rows, self.factors)
        self.margins = [self._read_margins(by, is_listed=by in listed) for by in tables]
        self.verdicts = [self._judge(cells, row) for cells, row in placed(rows, finder, strict=stored)]
        for margins in self.margins:
            own = [verdict for verdict in self.verdicts if self._margins_of(verdict.printed) is margins]
            margins.in_print = _furthest_by_key(own)

    def _read_margins(self, by: By, *, is_listed: bool) -> Margins:
        groups = cells_by_levels(self.cells, by)
        cells = [{factor: self.cells[group[0]][factor] for factor in by} for group in groups]
        margins = Margins(list(by), is_listed, cells, groups)
        positions = {levels_of(cell, by): position for position, cell in enumerate(cells)}
        frame = self._saved.frame(MARGINS_FILE)
        for row in frame[frame.by.astype(str) == name_of(by)].to_dict("records"):
            key = Key(positions[levels_of(row, by)], str(row["method"]), str(row["measure"]))
            margins.estimates[key] = Estimate(float(row["estimate"]), float(row["mcse"]), 0)
            margins.counts[key] = int(row["cells"])
        return margins

    def _margins_of(self, row: Printed) -> Margins | None:
        """Return the table that a printed mean over factors belongs to, or None for a value of one cell."""
        if not row.over:
            return None
        return next(margins for margins in self.margins if set(margins.shown) == row.by)

    @cached_property
    def _scores(self) -> dict[Key, Floats]:
        """Return the scores in scores.json, by the measure that they are scores of."""
        if not self._saved.has(SCORES_FILE):
            return {}
        scores = {}
        for entry in self._saved.record(SCORES_FILE):
            scores[Key(entry["cell"], entry["method"], entry["measure"])] = np.array(entry["scores"], float)
        return scores

    def _scores_behind(self, key: Key, target: Target) -> Floats | None:
        """Return the scores of which an estimate is a statistic, if the run has them."""
        if not target.statistic or key not in self.estimates:
            return None
        scores = self._scores.get(key._replace(measure=target.measure))
        if scores is None:
            return None
        value = estimate_statistic(target.statistic, scores).value
        if not np.isclose(value, self.estimates[key].value, rtol=1e-9, atol=0, equal_nan=True):
            raise InputError(
                f"{self._saved.path}: {SCORES_FILE} does not give the {target.name} of {key.method} that "
                "summary.csv has. Run the study again."
            )
        return scores

    def _cell_result(self, cell: int, row: Printed, target: Target) -> CellResult:
        key = Key(cell, row.method, target.name)
        scores = self._scores_behind(key, target)
        if key not in self.estimates:  # an earlier release estimated only means
            key = key._replace(measure=row.measure)
        scoring = self.names.scoring(target.measure, self.cells[cell]["n"])
        return CellResult(TestedEstimate(*self.estimates[key]), self._failures[key], scoring, scores)

    def _judge(self, cells: tuple[int, ...], row: Printed) -> Verdict:
        target = self.names.target(row)
        asked = replace(row, measure=target.measure, statistic=target.statistic)
        results = [self._cell_result(cell, row, target) for cell in cells]
        margins = self._margins_of(row)
        if margins is None:
            key = Key(cells[0], row.method, target.name)
            estimate, failures, scoring, scores = results[0]
            check = judge(asked, self.name, *estimate, failures=failures, scoring=scoring, scores=scores)
        else:
            key = Key(margins.groups.index(list(cells)), row.method, target.name)
            mcse = margins.estimates[key].mcse
            on_same_samples = self._most_on_same_samples(cells)
            check = judge_margin(asked, self.name, mcse, results, on_same_samples=on_same_samples)
        check = replace(check, source=self.source)
        if self.departures:
            check = with_verdict_as_stated(check)
        return Verdict(key, row, check, cells)

    @property
    def factors_on_shared_samples(self) -> list[str]:
        """Return the factors whose levels all see the same samples: methods' options, and the categories."""
        swept = {name.removeprefix("methods.") for name in self.config.get("sweep", {})}
        swept = {name for name in swept if name.rpartition(".")[0] in self.config["methods"]}
        return [name for name in self.factors if name == "categories" or name in swept]

    def _most_on_same_samples(self, cells: tuple[int, ...]) -> int:
        shared = tuple(self.factors_on_shared_samples)
        return len({levels_of(self.cells[cell], shared) for cell in cells})

    def estimate_in_print(self, verdict: Verdict) -> Estimate:
        """Return our estimate of a printed value, even if it rests on too few replicates for a verdict."""
        table = self._margins_of(verdict.printed) or self
        return table.estimates.get(verdict.key, _NO_ESTIMATE)

    def levels_in_print(self, verdict: Verdict) -> dict[str, Any]:
        """Return the level of each factor for a printed value. It is `all` where the value is a mean."""
        levels = dict(self.cells[verdict.cells[0]])
        for factor in self.factors:
            varies = len({levels_of(self.cells[cell], (factor,)) for cell in verdict.cells}) > 1
            if varies or factor in verdict.printed.over:
                levels[factor] = "all"
        return levels

    @property
    def checks(self) -> list[Check]:
        """Return the check of each printed value."""
        return [verdict.check for verdict in self.verdicts]

    @cached_property
    def in_print(self) -> dict[Key, Verdict]:
        """Return the verdicts on single cells, by key."""
        return _furthest_by_key([verdict for verdict in self.verdicts if not verdict.printed.over])

    def levels(self, factor: str) -> list[str]:
        """Return the distinct levels of a factor, as text."""
        return list(dict.fromkeys(level(cell[factor]) for cell in self.cells))

    def is_numeric(self, factor: str) -> bool:
        """Return whether the factor is a number in every cell."""
        return all(type(cell[factor]) in (int, float) and level(cell[factor]) for cell in self.cells)

    @cached_property
    def shown(self) -> list[str]:
        """Return the factors by which tables and plots name a cell."""
        factors = [name for name in self.factors if self.levels(name) != [""]]
        if "eta" in factors and self.levels("eta") == ["1"]:  # one component has no weight worth showing
            factors.remove("eta")
        if "scenario" in factors:
            return self._without_redundant(factors)
        if "weights" in factors or "counts" in factors:  # each of these gives eta too
            return [name for name in factors if name != "eta"]
        return factors

    @property
    def sample_factors(self) -> list[str]:
        """Return the shown factors that leave the population as it is. Tables put them after the others."""
        return [name for name in self.shown if name == "n" or name in self.factors_on_shared_samples]

    def _without_redundant(self, factors: list[str]) -> list[str]:
        """Drop each built-in factor that is not needed to tell the cells of named scenarios apart."""
        users_factors: set[str] = set()
        for scenario in [self.config, *self.config["scenarios"].values()]:
            users_factors.update(scenario.get("factors", {}))
        candidates = ["counts", "weights", "eta"]
        if users_factors:  # only these can stand in for a scenario's name
            candidates.append("scenario")
        for name in candidates:
            others = [other for other in factors if other != name]
            if name not in users_factors and self._tell_cells_apart(others):
                factors = others
        return factors

    def _tell_cells_apart(self, factors: list[str]) -> bool:
        combinations = set()
        for cell in self.cells:
            combinations.add(tuple(level(cell[name]) for name in factors))
        return len(combinations) == len(self.cells)

    @cached_property
    def varying(self) -> list[str]:
        """Return the shown factors that have several levels."""
        factors = [name for name in self.shown if len(self.levels(name)) > 1]
        if "counts" in self.shown and "scenario" not in self.shown:  # n is then the sum of the counts
            return [name for name in factors if name != "n"]
        return factors

    @cached_property
    def measures(self) -> list[str]:
        """Return the measures that get a table: those in print, or else mcr, and then those requested."""
        first = self.measures_in_print or ["mcr"]
        return [name for name in dict.fromkeys(first + self.names.requested) if self.rows_of(name)]

    @property
    def measures_in_print(self) -> list[str]:
        """Return the measures whose tables have a printed value."""
        return list(dict.fromkeys(self.names.table_of(verdict.key.measure) for verdict in self.verdicts))

    @cached_property
    def _row_names(self) -> list[str]:
        return list(dict.fromkeys(key.measure for key in self.estimates))

    def rows_of(self, measure: str) -> list[str]:
        """Return the names that a measure has in summary.csv: its own, or chose_1, chose_2 and so on."""
        names = [name for name in self._row_names if self.names.table_of(name) == measure]
        return sorted(names, key=lambda name: self.names.clusters_chosen(name) or 0)

    @property
    def main_measure(self) -> str:
        """Return the measure that the finding is about."""
        if self.is_compare:
            return "norms"
        return self.measures[0]

    def title(self, measure: str) -> str:
        """Return a measure's name in words, with its definition if the config defines it."""
        return self.names.title(measure)

    def short_title(self, measure: str) -> str:
        """Return a measure's name in words, without its definition."""
        return self.title(measure).partition(":")[0]

    def verification(self) -> pd.DataFrame:
        """Return verification.csv, which has a row for each printed value."""
        rows = []
        for verdict in self.verdicts:
            key, check = verdict.key, verdict.check
            row = {name: getattr(check, name) for name in VERDICT_COLUMNS}
            row |= {"reason": check.explanation, "method": key.method, "measure": key.measure}
            rows.append(row | self.levels_in_print(verdict))
        return pd.DataFrame(rows)


def _furthest_by_key(verdicts: list[Verdict]) -> dict[Key, Verdict]:
    """Return the verdicts by key. Of a value that is printed twice, the one further from ours is kept."""
    nearest_first = sorted(verdicts, key=lambda verdict: abs(verdict.check.z))
    return {verdict.key: verdict for verdict in nearest_first}


def _exact_text(value: Any) -> str:
    """Return a level with all its digits, or "" for a missing level, which may be None or NaN."""
    if not level(value):
        return ""
    return str(value)


@lru_cache(2)
def summary_of(saved: Saved) -> StudySummary:
    """Return the summary of a saved run, with a verdict on each of its printed values."""
    config = saved.config
    summary = StudySummary(saved)
    if saved.path is None:
        summary.set_against(saved.record(PRINTED_ROWS))
    elif saved.has("printed.csv") and config.get("published"):
        levels = text_levels(summary.cells)
        rows, _ = read_printed(saved.path / "printed.csv", summary.factors, levels, stored=True)
        skipped = set(saved.record("run.json").get("rows_passed_over", []))
        summary.set_against([row for number, row in enumerate(rows) if number not in skipped], stored=True)
    else:
        summary.set_against(_bundled_rows(saved, summary.factors))
    return summary


def _bundled_rows(saved: Saved, factors: list[str]) -> list[Printed]:
    """Return the printed values for a folder from before printed.csv, whose config has a table's number."""
    path = bundled_printed(f"table{saved.config.get('published')}")
    if not path or saved.config.get("sweep"):
        return []
    showed_printed_values = saved.frame("table.csv").columns.str.endswith("_published").any()
    if not showed_printed_values:
        return []
    rows, _ = read_printed(path, factors)
    return rows
