"""Find values that look like codes for a missing value, such as -999 or 99. Nothing here changes the data."""

import re
from itertools import product
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints

_MOST_CODES_AT_ONE_END = 3  # as in 97, 98 and 99, for three kinds of non-response
_FEWEST_OTHER_ROWS = 8
_FEWEST_STEPS = 3  # a code lies further out than this many of the usual steps between neighbouring values
_RANGES_FOR_ANY_VALUE = 2  # the last of a series of doubled doses lies one range beyond the others
_NINES = re.compile(r"-?9{2,}(\.9+)?")
_USUAL_CODE = re.compile(r"-?(9*[6-9]|7+|8+|9+\.9+)|-[1-5]|0")


class SuspectCode(NamedTuple):
    """A value that lies far outside the rest of some columns."""

    text: str
    columns: list[int]
    cells: int
    is_ordinary_elsewhere: bool  # another column has it too, among its other values


def _text(value: float) -> str:
    return f"{value:.15g}"


def _stands_apart(codes: Floats, repeats: Ints, rest: Floats, rest_counts: Ints) -> bool:
    """Whether the distinct values `codes`, at one end of a column, are too far from the `rest` to be real."""
    texts = [_text(code) for code in codes]
    is_nines = any(map(_NINES.fullmatch, texts))
    if not is_nines and repeats.max() < 2:
        return False
    is_usual = all(map(_USUAL_CODE.fullmatch, texts))
    if len(codes) > 1 and not is_usual:  # they may well be a cluster
        return False
    # A skewed column, such as incomes, has so wide a range that only a run of nines can be told from it.
    is_repeated_nines = is_nines and repeats.max() > 1
    if is_repeated_nines and codes[-1] < 0 <= rest[0]:
        return True
    gap = max(rest[0] - codes[-1], codes[0] - rest[-1])
    if gap <= _FEWEST_STEPS * np.median(np.diff(rest)):
        return False
    shares = np.cumsum(rest_counts) / rest_counts.sum()
    lowest, first_quartile, third_quartile, highest = rest[np.searchsorted(shares, [0.01, 0.25, 0.75, 0.99])]
    if is_repeated_nines:
        return bool(gap > third_quartile - first_quartile)
    if is_usual:
        return bool(gap >= highest - lowest)
    return bool(gap >= _RANGES_FOR_ANY_VALUE * (highest - lowest))


def _may_be_a_code(extreme: float, column: Floats) -> bool:
    return bool(_USUAL_CODE.fullmatch(_text(extreme)) or np.count_nonzero(column == extreme) > 1)


def _codes_in(column: Floats) -> list[float]:
    """Return as many values at the two ends of a column as stand apart from all the others."""
    column = column[~np.isnan(column)]
    if not column.size or not any(
        _may_be_a_code(extreme, column) for extreme in (column.min(), column.max())
    ):
        return []  # which spares most columns a sort
    values, counts = np.unique(column, return_counts=True)
    ends = product(range(_MOST_CODES_AT_ONE_END + 1), repeat=2)
    for below, above in sorted(ends, key=sum, reverse=True):
        stop = len(values) - above
        if stop - below < 2 or counts[below:stop].sum() < _FEWEST_OTHER_ROWS:
            continue
        rest = values[below:stop], counts[below:stop]
        sides = [side for side in (slice(0, below), slice(stop, None)) if values[side].size]
        if all(_stands_apart(values[side], counts[side], *rest) for side in sides):
            return [*values[:below], *values[stop:]]
    return []


def suspect_codes(values: Floats) -> list[SuspectCode]:
    """List each value that looks like a code in some columns of the (n, p) values."""
    columns_by_code: dict[float, list[int]] = {}
    for position, column in enumerate(values.T):
        for code in _codes_in(column):
            columns_by_code.setdefault(code, []).append(position)
    suspects = []
    for code, columns in columns_by_code.items():
        cells = (values == code).sum(axis=0)
        suspects.append(
            SuspectCode(_text(code), columns, int(cells[columns].sum()), cells.sum() > cells[columns].sum())
        )
    return suspects
