"""This module holds a paper's printed values, and finds the cell of a design that each belongs to."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mixsim.core.errors import quote, suggest
from mixsim.core.levels import level_key, matching_levels

_MOST_LEVELS_LISTED = 20

# For one choice of factors, an index maps the keys of their levels to the positions of the cells.
_Index = dict[tuple[str, ...], list[int]]


@dataclass(frozen=True)
class Printed:
    """One row of a file of printed values gives a value, and says which of our estimates it belongs to."""

    place: str  # the file and line
    method: str  # may be empty if the design has only one method
    measure: str
    where: dict[str, str]  # the level of each factor that picks its cell
    value: float
    rounding: float  # one unit of its last digit
    replicates: int | None = None
    mcse: float | None = None
    note: str = ""
    paper: str = ""
    table: str = ""
    statistic: str = ""  # empty for a mean
    over: tuple[str, ...] = ()  # the factors whose level is `all`, if the value is a mean over their levels

    @property
    def by(self) -> frozenset[str]:
        """Return the factors of which the row gives one level."""
        return frozenset(self.where) - set(self.over)


class Location(NamedTuple):
    """A location names the estimate that a printed value belongs to."""

    cells: tuple[int, ...]  # positions among the design's cells; only a mean over factors has several
    method: str
    measure: str


class NoCell(ValueError):
    """The design has no estimate for a printed value."""


def _choose_name(name: str, choices: Iterable[str], column: str, place: str) -> str:
    """Return the choice that `name` means, in any case. An empty name means the only choice."""
    choices = list(choices)
    if name in choices:
        return name
    if not name:
        if len(choices) == 1:
            return choices[0]
        raise ValueError(
            f"this row names no {column}. Add a column `{column}`, with one of: {', '.join(choices)}."
        )
    similar = [choice for choice in choices if choice.casefold() == name.casefold()]
    if len(similar) == 1:
        return similar[0]
    raise NoCell(f"{place} has no {column} {quote(name)}. {suggest(name, choices)}")


class Finder:
    """A finder locates printed values in a design.

    `cells[i]` holds the factors of a cell, and `figures[i]` the measures of each method in that cell.
    Earlier releases saved the level 1.10 as 1.1 in a folder's printed.csv. So if the rows are `stored` ones,
    a row that fits no cell as it is written may take any spelling of its levels.
    """

    def __init__(
        self, cells: list[dict[str, Any]], figures: list[Mapping[str, Iterable[str]]], *, stored: bool = False
    ) -> None:
        self._cells = cells
        self._measures = figures
        self._stored = stored
        # A paper may print thousands of values, so the searches are cached.
        self._meanings: dict[tuple[str, str], list[Any]] = {}
        self._indexes: dict[tuple[str, ...], _Index] = {}

    def find(self, row: Printed) -> Location:
        """Return the row's cells, method and measure. Raise ValueError if any is absent or ambiguous."""
        where = {factor: text for factor, text in row.where.items() if factor not in row.over}
        positions = self._matching_cells(where)
        if not positions:
            raise NoCell(self._why_no_cell(where))
        self._require_one_cell_a_level(row, positions)
        method = row.method
        measure = row.measure
        place = "this cell"
        if row.over:
            place = "a cell of this mean"
        for cell in positions:
            method = _choose_name(method, self._measures[cell], "method", place)
            measure = _choose_name(measure, self._measures[cell][method], "measure", place)
        return Location(tuple(positions), method, measure)

    def _require_one_cell_a_level(self, row: Printed, positions: list[int]) -> None:
        """Refuse cells that differ in a factor which the row neither gives nor averages over."""
        by_levels = defaultdict(list)
        for position in positions:
            by_levels[tuple(str(self._cells[position][factor]) for factor in row.over)].append(position)
        for group in by_levels.values():
            if len(group) > 1:
                factor = self._factor_that_differs(group)
                raise ValueError(
                    f"this row fits {len(group)} cells, which differ in {factor}. Give its level in a "
                    f"column `{factor}`, or `all` for the mean over its levels."
                )

    def _matching_cells(self, where: dict[str, str]) -> list[int]:
        """Return the positions of the cells that have these levels."""
        similar = self._similar_cells(where)
        matching = similar
        for factor, text in where.items():
            meant = self._levels_meant(factor, text)
            matching = [position for position in matching if self._cells[position].get(factor) in meant]
        if self._stored and not matching:
            return similar
        return matching

    def _similar_cells(self, where: dict[str, str]) -> list[int]:
        """Return the positions of the cells that have these levels, in any spelling."""
        factors = tuple(where)
        if factors not in self._indexes:
            index: _Index = defaultdict(list)
            for position, cell in enumerate(self._cells):
                keys = tuple(level_key(cell.get(factor)) for factor in factors)
                index[keys].append(position)
            self._indexes[factors] = index
        wanted = tuple(level_key(text) for text in where.values())
        return self._indexes[factors].get(wanted, [])

    def _levels_meant(self, factor: str, text: str) -> list[Any]:
        """Return the levels of a factor that `text` could mean."""
        if (factor, text) not in self._meanings:
            levels = (cell.get(factor) for cell in self._cells)
            self._meanings[factor, text] = matching_levels(text, levels)
        return self._meanings[factor, text]

    def _why_no_cell(self, where: dict[str, str]) -> str:
        """Name a level of the row that the design lacks, or else blame the combination of levels."""
        for factor, text in where.items():
            if not self._matching_cells({factor: text}):
                levels = list(dict.fromkeys(str(cell.get(factor)) for cell in self._cells))
                return (
                    f"no cell has {factor} = {text}. Correct it, or add it to the design, "
                    f"which has: {', '.join(levels[:_MOST_LEVELS_LISTED])}."
                )
        return "no cell has these levels together. Correct the row, or add the cell to the design."

    def _factor_that_differs(self, positions: list[int]) -> str:
        """Return a factor in which these cells differ. The scenario is preferred, as it implies others."""
        differing = []
        for factor in self._cells[0]:
            levels = {str(self._cells[position][factor]) for position in positions}
            if len(levels) > 1:
                differing.append(factor)
        if "scenario" in differing:
            return "scenario"
        return differing[0]
