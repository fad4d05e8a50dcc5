"""This module finds the one cell of a design that the --cell flags choose."""

import re

from mixsim.core.errors import InputError, suggest
from mixsim.core.levels import matching_levels, require_one_level
from mixsim.engine.design import Cell, Design
from mixsim.report.text import level

# A level may itself hold commas, so a comma starts a new choice only if `FACTOR=` follows it.
_BETWEEN_CHOICES = re.compile(r",(?=[^,=]+=)")


def _narrow(design: Design, cells: list[Cell], choice: str) -> list[Cell]:
    """Keep the cells that fit one choice, such as n=50."""
    factor, _, text = choice.partition("=")
    factor = factor.strip()
    text = text.strip()
    if factor not in cells[0].factors:
        raise InputError(
            f"--cell {choice}: the design has no such factor. {suggest(factor, cells[0].factors)}"
        )
    meant = matching_levels(text, (cell.factors[factor] for cell in design.cells))
    kept = [cell for cell in cells if cell.factors[factor] in meant]
    if not kept:
        levels = ", ".join(dict.fromkeys(level(cell.factors[factor]) for cell in cells))
        raise InputError(f"--cell {choice}: the design has no such level. Choose from: {levels}.")
    try:
        require_one_level(text, list(dict.fromkeys(cell.factors[factor] for cell in kept)))
    except ValueError as error:
        raise InputError(f"--cell {choice}: {error}") from None
    return kept


def _choice_of(design: Design, cell: Cell) -> str:
    """Write the --cell value that chooses this cell, by the factors that vary in the design."""
    choices = []
    for factor, value in cell.factors.items():
        levels = {str(other.factors[factor]) for other in design.cells}
        if len(levels) > 1:
            choices.append(f"{factor}={level(value)}")
    return ",".join(choices)


def choose_cell(design: Design, flags: tuple[str, ...]) -> Cell:
    """Return the cell that fits every --cell flag. Raise InputError unless there is just one."""
    cells = design.cells
    for flag in flags:
        for choice in _BETWEEN_CHOICES.split(flag):
            cells = _narrow(design, cells, choice)
    if len(cells) > 1:
        example = _choice_of(design, cells[0])
        raise InputError(f"{design.name}: {len(cells)} cells match. Choose one, such as --cell '{example}'.")
    return cells[0]
