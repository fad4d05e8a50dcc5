"""Decide whether a row that holds numbers, such as years or doses, is a header or data.

It weighs two kinds of evidence. The numbers may form a pattern along the row that no row below forms. Or each
number may contrast with the column below it. Throughout, `first` is the row and `rest` are the rows below it.
"""

import math
import re
from collections.abc import Callable
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.readers.data.numbers import is_missing, is_number, last_place, parse_column, sign_of
from mixsim.readers.data.rows import column_cells

_FEWEST_ROWS = 5  # below a row, before it can be called unlike them
_FEWEST_TO_COMPARE_DECIMALS = 20
_MOST_COLUMNS = 100  # further columns add time, but no evidence
_LETTERS = re.compile(r"[^\W\d]+")
_DIGITS = re.compile(r"\d+")


class RowRole(Enum):
    """What a row is judged to be. If the role is unclear, the reader asks the user."""

    HEADER = auto()
    DATA = auto()
    UNCLEAR = auto()


def form_of(cell: str) -> str:
    """Return a cell with "a" for each run of letters and "0" for each run of digits, so ID-42 gives a-0."""
    return _DIGITS.sub("0", _LETTERS.sub("a", cell.strip()))


def _are_years(numbers: list[float], earliest: int = 1900, latest: int = 2100) -> bool:
    return bool(numbers) and all(number.is_integer() and earliest <= number <= latest for number in numbers)


def _are_evenly_spaced(numbers: list[float]) -> bool:
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return bool(steps) and steps[0] != 0 and all(math.isclose(step, steps[0]) for step in steps)


def _are_increasing(numbers: list[float]) -> bool:
    return all(earlier < later for earlier, later in pairwise(numbers))


def _has_odd_label(first: list[str], rest: list[list[str]]) -> bool:
    """Return whether a cell of the first row is unlike the words below it, as "region" is above "North"."""
    for position, cell in enumerate(first):
        label = cell.strip()
        below = [word.strip() for word in column_cells(rest, position)]
        if is_number(cell) or label in below or not below or any(map(is_number, below)):
            continue
        words_repeat = 3 * len(set(below)) <= len(below)
        if not label or words_repeat:
            return True
        if all(word[:1].isupper() != label[0].isupper() for word in below):
            return True
    return False


def _numbers_at(cells: list[str], positions: list[int]) -> list[float]:
    """Read the cells at these positions with whichever decimal mark suits each."""
    chosen = [cells[position] for position in positions if position < len(cells)]
    with_point = parse_column(chosen, ".")
    with_comma = parse_column(chosen, ",")
    return list(np.where(np.isnan(with_point), with_comma, with_point).tolist())


def _role_by_pattern(first: list[str], rest: list[list[str]]) -> RowRole:
    """Judge a row by whether its numbers form a pattern that no row below forms.

    Years, even steps and a long rise are such patterns, even when they lie within the range of the data.
    """
    positions = [position for position, cell in enumerate(first) if is_number(cell)]
    numbers = _numbers_at(first, positions)
    count = len(numbers)
    if not numbers or not rest:
        return RowRole.DATA

    def only_first_row(has_pattern: Callable[[list[float]], bool]) -> bool:
        return has_pattern(numbers) and not any(has_pattern(_numbers_at(row, positions)) for row in rest)

    def are_close_years(values: list[float]) -> bool:
        """Return whether these are years, as close together as the first row's and about a decade at most."""
        return _are_years(values) and 0 < np.ptp(values) <= min(np.ptp(numbers), 10 * (count - 1))

    are_years = _are_years(numbers)
    uniquely_years = only_first_row(_are_years)
    uniquely_even = count >= 3 and only_first_row(_are_evenly_spaced)
    if uniquely_even and (uniquely_years or (are_years and count >= 4)):
        return RowRole.HEADER
    # The fewer the numbers, the likelier it is that an observation forms the pattern by chance.
    if (uniquely_years and count >= 2) or (uniquely_even and count >= 4):
        return RowRole.UNCLEAR
    if len(rest) < _FEWEST_ROWS:
        return RowRole.DATA
    if only_first_row(are_close_years) or (count >= 6 and only_first_row(_are_increasing)):
        return RowRole.UNCLEAR
    is_run_of_years = are_years and (count == 1 or _are_evenly_spaced(numbers))
    if (is_run_of_years or uniquely_even) and _has_odd_label(first, rest):
        return RowRole.UNCLEAR
    return RowRole.DATA


class _Contrast(NamedTuple):
    """How one number of the first row differs from the numbers below it."""

    number: float
    is_far: bool  # it is more than twice their range from their median
    is_outside: bool  # it is more than half their range beyond their smallest or largest
    is_written_otherwise: bool  # it is whole above decimals, or a percentage above plain numbers
    has_fewer_decimals: bool  # than three quarters of them


def _contrast(cell: str, number: float, below: list[str], values: Floats, decimal: str) -> _Contrast:
    """Compare a cell and its `number` with the cells `below` it, whose finite numbers are `values`."""
    spread = np.ptp(values)
    share_whole = np.mean([text.strip().isdecimal() for text in below])
    is_whole_above_decimals = cell.strip().isdecimal() and share_whole < 0.05
    is_only_percentage = sign_of(cell) == "%" and not any(map(sign_of, below))
    places = np.array([last_place(text, decimal) for text in below if is_number(text)])
    has_fewer_decimals = False
    if len(places) >= _FEWEST_TO_COMPARE_DECIMALS:
        has_fewer_decimals = bool(np.mean(places >= last_place(cell, decimal)) < 0.25)
    return _Contrast(
        number=number,
        is_far=bool(abs(number - np.median(values)) > 2 * spread),
        is_outside=bool(max(number - values.max(), values.min() - number) > spread / 2),
        is_written_otherwise=bool(is_whole_above_decimals or is_only_percentage),
        has_fewer_decimals=has_fewer_decimals,
    )


def _role_by_contrast(first: list[str], rest: list[list[str]]) -> RowRole:
    """Judge a row by whether its cells are unlike those below it, in size or in form."""
    contrasts = []
    has_odd_text = False
    lacks_label = False
    for position, cell in enumerate(first):
        below = [text for text in column_cells(rest, position) if not is_missing(text)]
        if len(below) < _FEWEST_ROWS:
            continue
        readings = {mark: parse_column([cell, *below], mark) for mark in ".,"}
        decimal = max(readings, key=lambda mark: np.isfinite(readings[mark]).sum())
        number = readings[decimal][0]
        values = readings[decimal][1:]
        values = values[np.isfinite(values)]
        if 2 * values.size >= len(below) and not np.isnan(number):
            contrasts.append(_contrast(cell, number, below, values, decimal))
            continue
        forms = set(map(form_of, below))
        if not is_missing(cell) and len(forms) == 1 and form_of(cell) not in forms:
            has_odd_text = True
        if not cell.strip() and len(below) == len(rest):
            lacks_label = True
    return _weigh_contrasts(contrasts, has_odd_text, lacks_label)


def _weigh_contrasts(contrasts: list[_Contrast], has_odd_text: bool, lacks_label: bool) -> RowRole:
    """Judge a row by the contrasts of its numbers, and by its other cells.

    The row `has_odd_text` if a cell breaks the one form of its column. It `lacks_label` if a cell is blank
    in a column that every other row fills.
    """
    numbers = [contrast.number for contrast in contrasts]
    if not numbers or len(set(numbers)) < len(numbers):  # names would not repeat
        return RowRole.DATA
    are_several = len(numbers) > 1
    are_years = _are_years(numbers, earliest=1800, latest=2200)
    steps = np.diff(numbers)
    can_show_steps = len(numbers) >= 3 or (are_years and are_several)
    are_even = can_show_steps and bool(np.allclose(steps, steps[0]))
    all_far = all(contrast.is_far for contrast in contrasts)
    all_outside = all(contrast.is_outside for contrast in contrasts)
    all_written_otherwise = all(contrast.is_written_otherwise for contrast in contrasts)
    all_unlike = all(contrast.is_far or contrast.is_written_otherwise for contrast in contrasts)
    all_fewer_decimals = all(contrast.has_fewer_decimals for contrast in contrasts)

    if are_years and (all_far or (are_even and has_odd_text)):
        return RowRole.HEADER
    if all_unlike and (are_even or has_odd_text):
        return RowRole.HEADER
    if all_far and (are_several or all_written_otherwise):
        return RowRole.UNCLEAR
    if all_outside and (has_odd_text or lacks_label or (are_several and all_fewer_decimals)):
        return RowRole.UNCLEAR
    if (are_even and has_odd_text) or (are_several and all_written_otherwise):
        return RowRole.UNCLEAR
    return RowRole.DATA


def role_of_first_row(first: list[str], rest: list[list[str]]) -> RowRole:
    """Judge whether a first row that holds numbers is a header. Either kind of evidence is enough."""
    first = first[:_MOST_COLUMNS]
    roles = (_role_by_pattern(first, rest), _role_by_contrast(first, rest))
    if RowRole.HEADER in roles:
        return RowRole.HEADER
    if RowRole.UNCLEAR in roles:
        return RowRole.UNCLEAR
    return RowRole.DATA


def is_row_of_years(first: list[str], rest: list[list[str]]) -> bool:
    """Return whether a row under a header looks like a second header, which gives each column's year."""
    first = first[:_MOST_COLUMNS]
    years = [cell.strip() for cell in first if is_number(cell)]
    if len(set(years)) < 2 or not all(year.isdecimal() for year in years):
        return False
    if not _are_years([float(year) for year in years]):
        return False
    role = _role_by_pattern(first, rest)
    if role is RowRole.UNCLEAR:
        # Below a header, a row is data unless there is more evidence than two numbers can give.
        has_no_label = not first[0].strip()
        return len(years) >= 4 or has_no_label
    return role is RowRole.HEADER
