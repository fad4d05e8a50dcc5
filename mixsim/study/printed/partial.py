"""Pass over the printed values whose cells or methods a run leaves out, with `only` or with --set."""

from dataclasses import dataclass
from typing import NamedTuple

from mixsim.engine.design import Cell
from mixsim.study.printed.values import Finder, Location, NoCell, Printed


class Layout(NamedTuple):
    """These are the cells of a design, and the means of finding printed values among them."""

    cells: list[Cell]
    finder: Finder

    def levels_averaged(self, row: Printed, location: Location) -> set[tuple[object, ...]]:
        """Return the combinations of levels that a printed margin is the mean over."""
        return {tuple(self.cells[cell].factors.get(name) for name in row.over) for cell in location.cells}


@dataclass(frozen=True)
class PartialCheck:
    """This finds printed values in the design that runs, which --set may have made from another."""

    design: Layout
    is_changed: bool  # by --set
    original: Layout | None  # the design without --set, unless the config cannot stand without it

    def _in_original(self, row: Printed) -> Location | None:
        if self.original is None:
            return None
        try:
            return self.original.finder.find(row)
        except ValueError:
            return None

    def locate(self, row: Printed) -> Location | None:
        """Return where a row belongs, or None if --set left out what it needs.

        Raise ValueError for a row that is at fault with or without --set.
        """
        if not self.is_changed:
            return self.design.finder.find(row)
        cannot_tell = self.original is None
        before = self._in_original(row)
        try:
            location = self.design.finder.find(row)
        except NoCell:
            if before is not None or cannot_tell:
                return None
            raise
        if row.over and cannot_tell:
            return None
        if row.over and self.original is not None and before is not None:
            lost = self.original.levels_averaged(row, before) - self.design.levels_averaged(row, location)
            if lost:
                return None
        return location


def passed_over_note(count: int) -> str:
    """Say how many of the paper's values were not checked."""
    if count == 1:
        return (
            "1 of the paper's values is passed over, since this run leaves out its cell, method or measure."
        )
    return (
        f"{count:,} of the paper's values are passed over, since this run leaves out their cells, methods or "
        "measures."
    )
