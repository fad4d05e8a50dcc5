"""Headers that do not look like one: numbers for names, and a row of units under the names."""

import re

import numpy as np

from mixsim.inputs.data.numbers import is_missing, is_number, parse_column

_UNIT = (
    r"[kcmµμunpdMG]?(?:m|g|s|l|L|mol|M|Hz|Pa|V|A|W|Wh|J|N|bar|B|U|IU|cal)|%|‰|°\s?[CFK]?|deg\w*|K|C|F|min|h|hrs?|d|yrs?|"
    r"secs?|in|ft|yd|mi|lbs?|oz|t|ha|mmHg|pp[mb]|[br]pm|psi|dB|mph|[$€£¥]|USD|EUR|GBP|1|counts?|"
    r"(?:second|minute|hour|day|week|month|year|gram|point|pixel|metre|meter)s?|percent"
)
_UNITS = re.compile(
    rf"[(\[].*[)\]]|(?:{_UNIT})(?:\^?-?[123²³])?(?:\s?[/·*. ]\s?(?:{_UNIT})(?:\^?-?[123²³])?)*"
)


def is_units_row(cells: list[str], above: list[str]) -> bool:
    """`above` must name every column that has a unit. Single letters may as well be names."""
    units = {i: cell.strip() for i, cell in enumerate(cells) if not is_missing(cell)}
    if cells and cells[0].strip(" :").casefold() in ("unit", "units"):
        return len(above) >= len(cells)
    named = all(i < len(above) and above[i].strip() and not is_number(above[i]) for i in units)
    known = [bool(_UNITS.fullmatch(unit)) and not is_number(unit) for unit in units.values()]
    repeated = len(set(units.values())) < len(units) and not any(map(is_number, units.values()))
    letters = all(len(unit) == 1 and unit.isalpha() for unit in units.values())
    if letters and not repeated and (len(cells) == 1 or len(units) == len(cells)):
        return False
    return named and any(known) and (all(known) or repeated) and not any(map(is_number, units.values()))


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", cell.strip()))


def numbers_are_names(first: list[str], rest: list[list[str]]) -> bool | None:
    """Whether a first row with numbers, such as years or doses, is a header. None if it may be either."""
    names, far, plainer, odd_text = [], [], [], False
    for position, cell in enumerate(first):
        below = [
            cells[position] for cells in rest if position < len(cells) and not is_missing(cells[position])
        ]
        values = max(
            (parse_column([cell, *below], mark)[0] for mark in ".,"), key=lambda v: np.isfinite(v).sum()
        )
        own, others = values[0], values[1:][np.isfinite(values[1:])]
        if len(below) < 5:
            continue
        if 2 * others.size < len(below) or np.isnan(own):
            shapes = set(map(_shape, below))
            odd_text |= not is_missing(cell) and len(shapes) == 1 and _shape(cell) not in shapes
            continue
        names.append(own)
        far.append(abs(own - np.median(others)) > 2 * np.ptp(others))
        plainer.append(
            cell.strip().isdecimal() and np.mean([text.strip().isdecimal() for text in below]) < 0.05
        )
    if not names or len(set(names)) < len(names):
        return False
    years = all(name.is_integer() and 1800 <= name <= 2200 for name in names)
    steps = np.diff(names)
    even = len(names) > 2 - years and bool(np.allclose(steps, steps[0]))
    unlike = all(a or b for a, b in zip(far, plainer, strict=True))
    if (years and all(far)) or (unlike and (even or odd_text)) or (years and even and odd_text):
        return True
    if all(far) and (len(names) > 1 or all(plainer)):
        return None
    return None if (even and odd_text) or (len(names) > 1 and all(plainer)) else False
