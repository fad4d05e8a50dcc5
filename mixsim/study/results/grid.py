"""Hold the cells of a saved study, and choose the factors by which a report names them."""

import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from mixsim.report.text import level

_MANY_FACTORS = 3
_SYMBOLS = {"eta": "η", "n": "N"}
# These keys of a named scenario either leave its samples as they are, or show in the cell's own levels.
_NOT_IN_DEFINITION = ("factors", "categories", "n", "scenarios")


def symbol(factor: str) -> str:
    """Return the papers' symbol for a factor, or its name if it has no symbol."""
    return _SYMBOLS.get(factor, factor)


def describe(factors: dict[str, Any]) -> str:
    """Name a cell by its levels, as in "η = 0.1, N = 50"."""
    return ", ".join(f"{symbol(name)} = {level(value)}" for name, value in factors.items() if level(value))


class Grid:
    """The cells of a study. `cells` holds the levels of each, and a cell is known by its position there."""

    def __init__(self, config: dict[str, Any], factors: list[str]) -> None:
        self.config = config
        self.factors = factors
        self.cells: list[dict[str, Any]] = []
        self._positions: dict[tuple[str, ...], int] = {}

    def position(self, row: Any) -> int:
        """Return the position of the cell that a row of a CSV file belongs to. A new cell is added."""
        levels = {name: row[name] for name in self.factors}
        identity = tuple(map(_exact_text, levels.values()))
        if identity not in self._positions:
            self._positions[identity] = len(self.cells)
            self.cells.append(levels)
        return self._positions[identity]

    @property
    def factors_on_shared_samples(self) -> list[str]:
        """Return the factors whose levels all see the same samples: methods' options, and the categories."""
        swept = {name.removeprefix("methods.") for name in self.config.get("sweep", {})}
        swept = {name for name in swept if name.rpartition(".")[0] in self.config["methods"]}
        return [name for name in self.factors if name == "categories" or name in swept]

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
        if "layout" in factors and not any(map(self.config.get, ("eta", "weights", "counts"))):
            return [name for name in factors if name not in ("eta", "weights")]  # the weights are equal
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
    def distinguishing(self) -> list[str]:
        """Return the varying factors, without any whose level follows from the levels of the others."""
        factors = list(self.varying)
        for name in reversed(self.varying):
            others = [other for other in factors if other != name]
            if name != "n" and self._tell_cells_apart(others):
                factors = others
        return factors

    @property
    def has_many_factors(self) -> bool:
        """Return whether the design has too many factors for a reader to take in its cells one by one."""
        return len(self.distinguishing) >= _MANY_FACTORS

    def ordered_levels(self, factor: str) -> list[str]:
        """Return a factor's levels: numbers from low to high, and words in the config's order."""
        if self.is_numeric(factor):
            return sorted(self.levels(factor), key=float)
        return self.levels(factor)

    def grouped(self, cells: Iterable[int], factors: list[str]) -> dict[tuple[str, ...], list[int]]:
        """Group some cells by their levels of `factors`."""
        groups: dict[tuple[str, ...], list[int]] = {}
        for cell in cells:
            groups.setdefault(tuple(level(self.cells[cell][name]) for name in factors), []).append(cell)
        return groups

    def _scenario_of(self, cell: int) -> dict[str, Any]:
        return (self.config.get("scenarios") or {}).get(str(self.cells[cell].get("scenario")), {})

    def true_clusters(self, cell: int) -> int | None:
        """Return the true number of clusters in a cell, or None if only the user's generator knows it."""
        scenario = self._scenario_of(cell)
        for settings in (scenario, self.config):
            if settings.get("generator"):
                return None
            if settings.get("components"):
                return len(settings["components"])
            if settings.get("layout") and level(self.cells[cell].get("clusters")):
                return int(self.cells[cell]["clusters"])
        return None

    @cached_property
    def samples(self) -> list[str]:
        """Identify each cell's samples. Two scenarios that differ only in their names draw the same ones."""
        shared = self.factors_on_shared_samples
        identities = []
        for position, cell in enumerate(self.cells):
            scenario = self._scenario_of(position)
            settings = self.config | scenario
            definition = {key: value for key, value in settings.items() if key not in _NOT_IN_DEFINITION}
            labels = {"scenario", *shared, *self.config.get("factors", {}), *scenario.get("factors", {})}
            levels = {name: value for name, value in cell.items() if name not in labels}
            identities.append(json.dumps([definition, levels], sort_keys=True, default=str))
        return identities


def _exact_text(value: Any) -> str:
    """Return a level with all its digits, or "" for a missing level, which may be None or NaN."""
    if not level(value):
        return ""
    return str(value)
