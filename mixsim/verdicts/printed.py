"""A paper's printed figures, and the cell of a design that each belongs to."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from mixsim.core.errors import quote, suggest
from mixsim.verdicts.levels import level_key, matching_levels


@dataclass(frozen=True)
class Printed:
    place: str  # the file and line
    method: str  # empty if the design has one
    measure: str
    where: dict[str, str]  # the levels that pick its cell
    value: float
    rounding: float  # a unit of its last digit
    replicates: int | None = None
    mcse: float | None = None
    note: str = ""
    paper: str = ""
    table: str = ""
    statistic: str = ""  # empty for a mean


class NoCell(ValueError):
    """The design has no such figure."""


def _named(name: str, choices: Iterable[str], what: str) -> str:
    choices = list(choices)
    found = [c for c in choices if c == name] or [
        c for c in choices if not name or c.casefold() == name.casefold()
    ]
    if len(found) == 1:
        return found[0]
    if not name:
        raise ValueError(
            f"this row names no {what}. Add a column `{what}`, with one of: {', '.join(choices)}."
        )
    raise NoCell(f"this cell has no {what} {quote(name)}. {suggest(name, choices)}")


class Finder:
    """`figures[i]` holds the measures of each method in the cell whose factors are `cells[i]`.

    Earlier releases saved the level 1.10 as 1.1 in a folder's printed.csv. So if the rows are `stored` ones,
    a row that fits no cell as it is written may take any spelling of its levels.
    """

    def __init__(
        self, cells: list[dict[str, Any]], figures: list[Mapping[str, Iterable[str]]], *, stored: bool = False
    ) -> None:
        self.cells, self.figures, self._stored = cells, figures, stored
        self._meant: dict[tuple[str, str], list[Any]] = {}
        self._keys = [{name: level_key(value) for name, value in cell.items()} for cell in cells]
        self._indexes: dict[tuple[str, ...], dict[tuple[str, ...], list[int]]] = {}

    def _levels_meant(self, name: str, text: str) -> list[Any]:
        if (name, text) not in self._meant:
            self._meant[name, text] = matching_levels(text, (cell.get(name) for cell in self.cells))
        return self._meant[name, text]

    def _matching(self, where: dict[str, str]) -> list[int]:
        """The positions of the cells that have these levels."""
        similar = found = self._similar(where)
        for name, text in where.items():
            found = [i for i in found if self.cells[i].get(name) in self._levels_meant(name, text)]
        if self._stored and not found:
            return similar
        return found

    def _similar(self, where: dict[str, str]) -> list[int]:
        """The positions of the cells that have these levels, in any spelling."""
        if (names := tuple(where)) not in self._indexes:
            self._indexes[names] = defaultdict(list)
            for position, keys in enumerate(self._keys):
                self._indexes[names][tuple(keys.get(name, "") for name in names)].append(position)
        return self._indexes[names].get(tuple(map(level_key, where.values())), [])

    def find(self, row: Printed) -> tuple[int, str, str]:
        """Its cell's position, its method and its measure. Raises ValueError unless there is just one."""
        found = self._matching(row.where)
        if not found:
            for name, value in row.where.items():
                if not self._matching({name: value}):
                    levels = dict.fromkeys(str(cell.get(name)) for cell in self.cells)
                    raise NoCell(
                        f"no cell has {name} = {value}. Correct it, or add it to the design, "
                        f"which has: {', '.join(list(levels)[:20])}."
                    )
            raise NoCell("no cell has these levels together. Correct the row, or add the cell to the design.")
        if len(found) > 1:
            name = next(
                name
                for name in sorted(self.cells[0], key=lambda name: name != "scenario")
                if len({str(self.cells[i][name]) for i in found}) > 1
            )
            raise ValueError(
                f"this row fits {len(found)} cells, which differ in {name}. Give its level in a "
                f"column `{name}`."
            )
        method = _named(row.method, self.figures[found[0]], "method")
        return found[0], method, _named(row.measure, self.figures[found[0]][method], "measure")
