"""Units of measurement: in a row under the names, or after each number of a column."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

from mixsim.inputs.data.numbers import is_bare, is_missing, is_number, sign_of
from mixsim.inputs.data.rows import Row, sample_rows
from mixsim.inputs.data.unit_names import NUMBER_AND_UNIT, UNIT_IN_NAME, UNITS

_FEWEST_VALUES = 10  # fewer are the levels of a factor, such as doses


def _is_never_a_name(unit: str) -> bool:
    return not unit.isalpha() or (len(unit) in (2, 3) and unit not in ("day", "min", "bar", "in", "yr"))


def is_units_row(cells: list[str], names: list[str]) -> bool:
    """`names` must name every column that has a unit. Single letters may as well be names."""
    units = {i: cell.strip() for i, cell in enumerate(cells) if not is_missing(cell)}
    if cells and cells[0].strip(" :").casefold() in ("unit", "units"):
        return len(names) >= len(cells)
    above = [names[i].strip() if i < len(names) else "" for i in units]
    if not units or not all(above) or any(map(is_number, [*above, *units.values()])):
        return False
    known = [unit for unit in units.values() if UNITS.fullmatch(unit)]
    distinct = len(set(above)) == len(above)
    if len(set(units.values())) < len(units):
        return bool(known) or distinct
    letters = all(len(unit) == 1 and unit.isalpha() for unit in units.values())
    if letters and len(units) == len(cells):
        return False
    return len(known) == len(units) or (distinct and any(map(_is_never_a_name, known)))


def _shared_unit(cells: list[str]) -> str | None:
    """The unit that follows most of a column's numbers, if they are measurements."""
    if is_bare(cells):
        return None
    known = [cell for cell in cells if not is_missing(cell)]
    found = [match for cell in known if (match := NUMBER_AND_UNIT.fullmatch(cell)) and is_number(match[1])]
    if len(found) <= len(known) / 2:
        return None
    unit, count = Counter(match[3] for match in found).most_common(1)[0]
    # Codes such as 12A or 25F are a whole number and a letter.
    is_code = len(unit) == 1 and unit.isalpha() and all(m[1].isdecimal() and not m[2] for m in found)
    varied = len({match[1] for match in found}) >= min(_FEWEST_VALUES, len(found) // 2 + 1)
    return unit if 2 * count > len(known) and varied and not is_code else None


def without_units(rows: Iterator[Row]) -> tuple[Iterator[Row], dict[int, str]]:
    """Return the rows without the unit after each number, and those units by column position.

    A cell in another unit than its column's stays as it is, and so is refused later.
    """
    sample = sample_rows(rows)
    filled = [cells for _, cells in sample if any(cells)]
    # Titles and names are at the top, so the later rows decide.
    later = filled[max(len(filled) // 3, 1) :] or filled
    units = {}
    for position in range(max(map(len, later), default=0)):
        if unit := _shared_unit([cells[position] for cells in later if position < len(cells)]):
            units[position] = unit

    def bare_rows() -> Iterator[Row]:
        for line, cells in chain(sample, rows):
            for position, unit in units.items():
                if position < len(cells) and is_number(bare := cells[position].strip().removesuffix(unit)):
                    cells[position] = bare.strip()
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
        return in_name[1]
    return None
