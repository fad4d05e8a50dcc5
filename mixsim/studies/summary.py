"""A study as its saved files tell it: its cells, figures and verdicts."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd

from mixsim.inputs.printed import bundled_printed, placed, read_printed
from mixsim.measures.registry import BUILT_IN
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import level
from mixsim.verdicts.checks import Check
from mixsim.verdicts.levels import text_levels
from mixsim.verdicts.printed import Finder, Printed
from mixsim.verdicts.scoring import scoring_of
from mixsim.verdicts.simulated import judge

Key = tuple[int, str, str]  # a cell's position, a method's label and a measure
_FIGURE_COLUMNS = ("method", "measure", "estimate", "mcse", "replicates", "failures")
_SYMBOLS = {"eta": "η", "n": "N"}
VERDICT_COLUMNS = ["paper", "table", "cell", "published", "ours", "z", "verdict", "mcse", "outcome", "reason"]


def symbol(factor: str) -> str:
    return _SYMBOLS.get(factor, factor)


def describe(factors: dict[str, Any]) -> str:
    return ", ".join(f"{symbol(name)} = {level(value)}" for name, value in factors.items() if level(value))


class StudySummary:
    def __init__(
        self, name: str, config: dict[str, Any], summary: pd.DataFrame, own_shares: Iterable[str] = ()
    ) -> None:
        self.name, self.config = name, config
        self._shares = set(own_shares)
        for entry in config.get("measures", []):
            if isinstance(entry, dict):
                self._shares.update(entry)
        self._failures: dict[Key, int] = {}
        self.factors = [str(name) for name in summary if name not in _FIGURE_COLUMNS]
        self.cells: list[dict[str, Any]] = []
        self.figures: dict[Key, tuple[float, float, int]] = {}  # the estimate, its error and its replicates
        self.verdicts: list[tuple[Key, Printed, Check]] = []
        self._positions: dict[str, int] = {}
        for row in summary.to_dict("records"):
            key = (self.position(row), str(row["method"]), str(row["measure"]))
            self.figures[key] = (float(row["estimate"]), float(row["mcse"]), int(row["replicates"]))
            self._failures[key] = int(row["failures"])
        self.methods = list(dict.fromkeys(method for _, method, _ in self.figures))

    def position(self, row: Any) -> int:
        """Of the cell that a row of the summary or of the differences belongs to."""
        levels = {name: row[name] for name in self.factors}
        position = self._positions.setdefault(
            repr([str(v) if level(v) else "" for v in levels.values()]), len(self.cells)
        )
        self.cells += [levels] * (position == len(self.cells))
        return position

    def set_against(self, rows: list[Printed], *, stored: bool = False) -> None:
        """Judge each printed row. If the rows are the folder's `stored` copy, each must fit a cell."""
        measures: list[Any] = [defaultdict(list) for _ in self.cells]
        for cell, method, measure in self.figures:
            measures[cell][method].append(measure)
        keyed = [
            ((cell, row.method, row.measure), row)
            for cell, row in placed(rows, Finder(self.cells, measures, stored=stored), strict=stored)
        ]
        self.verdicts = [(key, row, self._judge(key, row)) for key, row in keyed]

    def _judge(self, key: Key, row: Printed) -> Check:
        cell, _, measure = key
        scoring = scoring_of(measure, self.cells[cell]["n"], self._shares)
        return judge(row, self.name, *self.figures[key], failures=self._failures[key], scoring=scoring)

    def figure(self, cell: int, method: str, measure: str) -> tuple[float, float]:
        return self.figures.get((cell, method, measure), (math.nan, math.nan, 0))[:2]

    @cached_property
    def in_print(self) -> dict[Key, tuple[Printed, Check]]:
        """Of a figure that is printed twice, the one further from ours."""
        return {
            key: (row, check)
            for key, row, check in sorted(self.verdicts, key=lambda verdict: abs(verdict[2].z))
        }

    def levels(self, factor: str) -> list[str]:
        return list(dict.fromkeys(level(cell[factor]) for cell in self.cells))

    @cached_property
    def shown(self) -> list[str]:
        """The factors to name a cell by. Named scenarios lose those that the others make needless."""
        shown = [name for name in self.factors if self.levels(name) != [""]]
        if "scenario" not in shown:
            return [name for name in shown if name != "eta" or not {"weights", "counts"} & set(shown)]
        given = {
            name
            for keys in [self.config, *self.config["scenarios"].values()]
            for name in keys.get("factors", {})
        }
        for name in (
            name for name in ("counts", "weights", "eta", "scenario") if name in shown and name not in given
        ):
            rest = [other for other in shown if other != name]
            if len({tuple(level(cell[other]) for other in rest) for cell in self.cells}) == len(
                self.cells
            ) and (name != "scenario" or given):
                shown = rest
        return shown

    @cached_property
    def varying(self) -> list[str]:
        fixed_by_counts = "counts" in self.shown and "scenario" not in self.shown
        return [
            name
            for name in self.shown
            if len(self.levels(name)) > 1 and not (name == "n" and fixed_by_counts)
        ]

    @cached_property
    def measures(self) -> list[str]:
        """Those that get a table: what is printed, or else mcr, and then what the config asks for."""
        asked = [
            name
            for entry in self.config.get("measures", [])
            for name in ([entry] if isinstance(entry, str) else entry)
        ]
        first = [row.measure for _, row, _ in self.verdicts] or ["mcr"]
        present = {measure for _, _, measure in self.figures}
        return [name for name in dict.fromkeys(first + asked) if name in present]

    def title(self, measure: str) -> str:
        for entry in self.config.get("measures", []):
            if share := isinstance(entry, dict) and entry.get(measure):
                limits = " and ".join(
                    f"{word} {share[word]:g}" for word in ("above", "below") if word in share
                )
                return f"{measure}: the share of replicates with {share['measure']} {limits}"
        return BUILT_IN[measure].title if measure in BUILT_IN else measure

    def verification(self) -> pd.DataFrame:
        return pd.DataFrame(
            {name: getattr(check, name) for name in VERDICT_COLUMNS}
            | {"reason": check.explanation, "method": method, "measure": measure}
            | self.cells[cell]
            for (cell, method, measure), _, check in self.verdicts
        )


@lru_cache(2)
def summary_of(saved: Saved) -> StudySummary:
    """A run in memory gives its printed rows. A folder from before they were saved has a table's number."""
    config = saved.config
    view = StudySummary(
        saved.name, config, saved.frame("summary.csv"), saved.record("run.json").get("shares", [])
    )
    if saved.path is None:
        view.set_against(saved.record("printed rows") if saved.has("printed rows") else [])
    elif saved.has("printed.csv") and config.get("published"):
        rows, _ = read_printed(saved.path / "printed.csv", view.factors, text_levels(view.cells), stored=True)
        view.set_against(rows, stored=True)
    elif (path := bundled_printed(f"table{config.get('published')}")) and not config.get("sweep"):
        was_shown = saved.frame("table.csv").columns.str.endswith("_published").any()
        view.set_against(read_printed(path, view.factors)[0] if was_shown else [])
    return view
