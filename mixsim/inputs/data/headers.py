"""A header that does not look like one, since its names are numbers."""

import math
import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from mixsim.inputs.data.numbers import is_missing, is_number, last_place, parse_column, sign_of

_FEWEST_ROWS = 5  # below a row, before it can be called unlike them
_MOST_COLUMNS = 100  # further columns add time, but no evidence


def shape_of(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", cell.strip()))


def _are_years(numbers: list[float]) -> bool:
    return bool(numbers) and all(number.is_integer() and 1900 <= number <= 2100 for number in numbers)


def _step_evenly(numbers: list[float]) -> bool:
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return bool(steps) and steps[0] != 0 and all(math.isclose(step, steps[0]) for step in steps)


def _rise(numbers: list[float]) -> bool:
    return all(earlier < later for earlier, later in pairwise(numbers))


def _has_odd_label(first: list[str], rest: list[list[str]]) -> bool:
    """Whether a cell of the first row is unlike all the words below it, as "region" is above "North"."""
    for position, cell in enumerate(first):
        below = [cells[position].strip() for cells in rest if position < len(cells)]
        if is_number(cell) or cell.strip() in below or not below or any(map(is_number, below)):
            continue
        if not cell.strip() or 3 * len(set(below)) <= len(below):
            return True
        if all(word[:1].isupper() != cell.strip()[0].isupper() for word in below):
            return True
    return False


def names_by_pattern(first: list[str], rest: list[list[str]]) -> bool | None:
    """Whether a row is a header because its numbers form a pattern that no row below forms.

    Years, even steps and a long rise are such patterns, even when they lie within the range of the data.
    None means that the row may be a header or data.
    """
    positions = [position for position, cell in enumerate(first) if is_number(cell)]

    def numbers(cells: list[str]) -> list[float]:
        chosen = [cells[position] for position in positions if position < len(cells)]
        with_point, with_comma = (parse_column(chosen, mark)[0] for mark in ".,")
        return list(np.where(np.isnan(with_point), with_comma, with_point).tolist())

    def is_alone_in(pattern: Callable[[list[float]], bool]) -> bool:
        return pattern(names) and not any(pattern(numbers(cells)) for cells in rest)

    def are_years_as_close(values: list[float]) -> bool:
        return _are_years(values) and 0 < np.ptp(values) <= min(np.ptp(names), 10 * (len(names) - 1))

    names = numbers(first)
    if not names or not rest:
        return False
    only_years = is_alone_in(_are_years)
    only_even = len(names) >= 3 and is_alone_in(_step_evenly)
    if only_even and (only_years or (_are_years(names) and len(names) >= 4)):
        return True
    # The fewer the numbers, the likelier it is that an observation forms the pattern by chance.
    if (only_years and len(names) >= 2) or (only_even and len(names) >= 4):
        return None
    if len(rest) < _FEWEST_ROWS:
        return False
    if is_alone_in(are_years_as_close) or (len(names) >= 6 and is_alone_in(_rise)):
        return None
    short_run_of_years = _are_years(names) and (len(names) == 1 or _step_evenly(names))
    if (short_run_of_years or only_even) and _has_odd_label(first, rest):
        return None
    return False


def numbers_are_names(first: list[str], rest: list[list[str]]) -> bool | None:
    """Whether a first row with numbers, such as years or doses, is a header. None if it may be either."""
    first = first[:_MOST_COLUMNS]
    answers = (names_by_pattern(first, rest), _names_by_contrast(first, rest))
    if True in answers:
        return True
    if None in answers:
        return None
    return False


def is_row_of_years(first: list[str], rest: list[list[str]]) -> bool:
    """Whether a row under a header looks like a second header, which gives each column's year."""
    years = [cell.strip() for cell in first[:_MOST_COLUMNS] if is_number(cell)]
    if len(set(years)) < 2 or not all(year.isdecimal() for year in years):
        return False
    if not _are_years(list(map(float, years))):
        return False
    answer = names_by_pattern(first[:_MOST_COLUMNS], rest)
    # Below a header, a row is data unless there is more evidence than two numbers can give.
    has_no_label = not first[0].strip()
    return answer is True or (answer is None and (len(years) >= 4 or has_no_label))


def _names_by_contrast(first: list[str], rest: list[list[str]]) -> bool | None:
    """Whether a row is a header because its numbers are unlike those below it in size or in form."""
    names, far, plainer, outside, short, odd_text, unlabelled = [], [], [], [], [], False, False
    for position, cell in enumerate(first):
        below = [
            cells[position] for cells in rest if position < len(cells) and not is_missing(cells[position])
        ]
        readings = {mark: parse_column([cell, *below], mark)[0] for mark in ".,"}
        mark, values = max(readings.items(), key=lambda reading: np.isfinite(reading[1]).sum())
        own, others = values[0], values[1:][np.isfinite(values[1:])]
        if len(below) < _FEWEST_ROWS:
            continue
        if 2 * others.size < len(below) or np.isnan(own):
            shapes = set(map(shape_of, below))
            odd_text |= not is_missing(cell) and len(shapes) == 1 and shape_of(cell) not in shapes
            unlabelled |= not cell.strip() and len(below) == len(rest)
            continue
        names.append(own)
        far.append(abs(own - np.median(others)) > 2 * np.ptp(others))
        plainer.append(
            (cell.strip().isdecimal() and np.mean([text.strip().isdecimal() for text in below]) < 0.05)
            or (sign_of(cell) == "%" and not any(map(sign_of, below)))
        )
        outside.append(max(own - others.max(), others.min() - own) > np.ptp(others) / 2)
        places = [last_place(text, mark) for text in below if is_number(text)]
        short.append(len(places) >= 20 and np.mean(np.array(places) >= last_place(cell, mark)) < 0.25)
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
    if all(outside) and (odd_text or unlabelled or (len(names) > 1 and all(short))):
        return None
    return None if (even and odd_text) or (len(names) > 1 and all(plainer)) else False
