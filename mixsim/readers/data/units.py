"""Find units of measurement, in a row under the names or after each number of a column."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

from mixsim.readers.data.numbers import is_bare, is_missing, is_number, sign_of
from mixsim.readers.data.rows import Row, column_cells, sample_rows
from mixsim.readers.data.unit_names import NUMBER_AND_UNIT, UNIT_IN_NAME, UNITS

_FEWEST_VALUES = 10  # fewer are the levels of a factor, such as doses


def _is_never_a_name(unit: str) -> bool:
    """Return whether a known unit, such as kg or °C, could not also be the name of a column."""
    if not unit.isalpha():
        return True
    return len(unit) in (2, 3) and unit not in ("day", "min", "bar", "in", "yr")


def _is_letter(text: str) -> bool:
    return len(text) == 1 and text.isalpha()


def is_units_row(cells: list[str], names: list[str]) -> bool:
    """Return whether a row gives the units of the columns that the row `names` names."""
    if cells and cells[0].strip(" :").casefold() in ("unit", "units"):
        return len(names) >= len(cells)
    filled = [position for position, cell in enumerate(cells) if not is_missing(cell)]
    if not filled or filled[-1] >= len(names):
        return False
    units = [cells[position].strip() for position in filled]
    names_above = [names[position].strip() for position in filled]
    if not all(names_above) or any(map(is_number, names_above + units)):
        return False
    known_units = [unit for unit in units if UNITS.fullmatch(unit)]
    names_are_distinct = len(set(names_above)) == len(names_above)
    if len(set(units)) < len(units):  # units often repeat, and names seldom do
        return bool(known_units) or names_are_distinct
    if len(units) == len(cells) and all(map(_is_letter, units)):  # single letters may as well be names
        return False
    if len(known_units) == len(units):
        return True
    return names_are_distinct and any(map(_is_never_a_name, known_units))


def _shared_unit(cells: list[str]) -> str | None:
    """Return the unit that follows most of a column's numbers, if they are measurements."""
    if is_bare(cells):
        return None
    filled = [cell for cell in cells if not is_missing(cell)]
    matches = [
        match for match in map(NUMBER_AND_UNIT.fullmatch, filled) if match and is_number(match["number"])
    ]
    if not matches:
        return None
    unit, count = Counter(match["unit"] for match in matches).most_common(1)[0]
    if 2 * count <= len(filled):
        return None
    # Codes such as 12A or 25F are a whole number and a letter.
    if _is_letter(unit) and all(match["number"].isdecimal() and not match["space"] for match in matches):
        return None
    distinct_numbers = {match["number"] for match in matches}
    if len(distinct_numbers) < min(_FEWEST_VALUES, len(matches) // 2 + 1):
        return None
    return unit


def without_units(rows: Iterator[Row]) -> tuple[Iterator[Row], dict[int, str]]:
    """Return the rows without the unit after each number, and those units by column position.

    A cell in another unit than its column's stays as it is, and so is refused later.
    """
    sample = sample_rows(rows)
    filled = [row.cells for row in sample if any(row.cells)]
    # Titles and names are at the top, so the later rows decide.
    later = filled[max(len(filled) // 3, 1) :] or filled
    units = {}
    for position in range(max(map(len, later), default=0)):
        if unit := _shared_unit(column_cells(later, position)):
            units[position] = unit

    def bare_rows() -> Iterator[Row]:
        for line, cells in chain(sample, rows):
            for position, unit in units.items():
                if position < len(cells):
                    number = cells[position].strip().removesuffix(unit)
                    if is_number(number):
                        cells[position] = number.strip()
            yield line, cells

    return bare_rows(), units


def units_in_rows(rows: list[list[str]]) -> dict[int, str]:
    """Return the units that the rows under a header give, by column position."""
    units: dict[int, str] = {}
    for cells in rows:
        for position, cell in enumerate(cells):
            unit = cell.strip().strip("()[]")
            # Of two rows, one may hold a remark such as "(dry)".
            if not is_missing(unit) and (position not in units or UNITS.fullmatch(unit)):
                units[position] = unit
    return units


def column_unit(name: str, cells: list[str], stated: str | None) -> str | None:
    """Return a column's percent or currency sign, else its `stated` unit, else the unit in its name."""
    if not is_bare(cells) and (sign := sign_of("\n".join(cells))):
        return sign
    if stated:
        return stated
    if in_name := UNIT_IN_NAME.fullmatch(name):
        return in_name["unit"]
    return None
