"""Rows at the foot of a table that summarise those above, and so are no observations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.headers import shape_of
from mixsim.inputs.data.layout import Layout
from mixsim.inputs.data.numbers import NO_VALUE, is_missing, is_number, last_place
from mixsim.inputs.data.row_labels import (
    is_clearly_a_summary,
    is_word,
    label_of,
    mentions_statistic,
    names_a_statistic,
)
from mixsim.inputs.data.rows import SAMPLE_ROWS

MOST_ROWS = 12
_FEWEST_ALIKE = 20  # rows of one form, before a row of another is remarkable
# The chance that an observation would look so much like a summary. Between these the file is in doubt.
_SURE, _POSSIBLE = 1e-4, 5e-3


@dataclass(frozen=True)
class Parsed:
    values: Floats
    decimal: str


def _statistics(values: Floats) -> tuple[Floats, Floats]:
    """The moments, and the order statistics, with which the last row of a sorted column may well tie."""
    sds, quantiles = (
        np.array([values.std(), values.std(ddof=1)]),
        np.quantile(values, [0, 0.25, 0.5, 0.75, 1]),
    )
    moments = [values.sum(), values.mean(), *sds, *sds**2, sds[1] / np.sqrt(values.size), values.size]
    return np.array(moments), np.array([*quantiles, np.ptp(values), quantiles[3] - quantiles[1]])


def _chance(above: Floats, statistics: Floats, value: float, slack: float) -> float:
    """That an observation would equal a statistic as rare as this value's. NaN if it equals none."""
    matched = np.abs(statistics - value) <= slack
    if not matched.any():
        return np.nan
    slack = max(slack, 0.5 * (value.is_integer() and (above == np.floor(above)).all()))
    if slack > above.std() / 10 and np.abs(above - value).min() <= np.ptp(above):
        return 1.0  # among so few possible values, a match says nothing
    reach, gaps = max(above.std() / 4, slack), [np.abs(above - each) for each in statistics]
    # Beyond the data the density falls with the square of the distance.
    near = np.array(
        [np.count_nonzero(gap <= reach) + 0.5 / (1 + gap.min() / (4 * reach)) ** 2 for gap in gaps]
    )
    ties = np.array([np.count_nonzero(gap <= slack) for gap in gaps])
    masses = np.maximum(near * slack / reach, ties) / above.size
    return float(min(masses[masses <= masses[matched].min()].sum(), 1))


def _chances(above: Floats, values: Floats, units: list[float]) -> Floats:
    """For each value, the chance that an observation would look so like a statistic; NaN if it is none."""
    (moments, ranks), steps = _statistics(above), np.diff(above)
    is_sorted, chances = (steps >= 0).all() or (steps <= 0).all(), np.full(len(values), np.nan)
    for i, (value, unit) in enumerate(zip(values.tolist(), units, strict=True)):
        slack = 0.51 * unit + 1e-12 * abs(value)
        by_rank = _chance(above, ranks, value, slack)
        chances[i] = np.fmin(_chance(above, moments, value, slack), np.maximum(by_rank, is_sorted))
        if np.isnan(chances[i]):
            break
    return chances


def _chance_of_block(layout: Layout, columns: dict[int, Parsed], count: int) -> tuple[float, bool]:
    """That the last `count` rows would begin with such statistics of the others, and whether all are."""
    chances, filled = np.ones(count), np.zeros(count, bool)
    for position, column in columns.items():
        cells, above, below = layout.columns[position], column.values[:-count], column.values[-count:]
        rows = [row for row in range(count) if not (np.isnan(below[row]) or is_word(cells, row - count))]
        if np.count_nonzero(known := np.isfinite(above)) < 3:
            return np.nan, False
        units = [last_place(cells[row - count], column.decimal) for row in rows]
        with np.errstate(all="ignore"):
            chances[rows] *= _chances(above[known], below[rows], units)
        filled[rows] = True
        if np.isnan(chances[0]):
            return np.nan, False
    matched = int(np.append(np.isnan(chances), True).argmax())
    chances, rows = chances[:matched], list(range(-count, matched - count))
    named = [names_a_statistic(label_of(layout, row)) for row in rows]
    # Copies of one row are tied observations. Two statistics may agree, but then count as one.
    before, *block = (tuple(str(c.values[row]) for c in columns.values()) for row in [-count - 1, *rows])
    unnamed = [row for row, has_name in zip(block, named, strict=True) if not has_name]
    if not filled[0] or before in unnamed or any(unnamed.count(row) > 2 for row in unnamed):
        return np.nan, False
    chances[[i for i, row in enumerate(block) if row in block[:i]]] = 1
    # An observation before the block may tie with an extreme, so the first row needs evidence of its own.
    chance = np.nan if chances[0] > 0.01 and not named[0] else float(chances.prod() * 1e-5 ** sum(named))
    chance *= 100 if _is_numbered_like_the_rest(layout, columns, -count) else 1
    if not chance <= _POSSIBLE and _stands_apart(layout, columns, -count):
        chance = _POSSIBLE
    return chance, matched == count


def _is_numbered_like_the_rest(layout: Layout, columns: dict[int, Parsed], row: int) -> bool:
    """As P42 follows P41."""
    labels = (cells[row - 3 :][:4] for i, cells in enumerate(layout.columns) if i not in columns)
    return any(
        len(set(cells)) == 4 and len(shapes := set(map(shape_of, cells))) == 1 and "0" in shapes.pop()
        for cells in labels
    )


def _stands_apart(layout: Layout, columns: dict[int, Parsed], row: int) -> bool:
    """Whether it alone follows a gap, has a label of another form, or has so few decimals."""
    lines, above = layout.lines, slice(max(row - SAMPLE_ROWS, -len(layout.lines)), row)
    if len(lines[above]) < _FEWEST_ALIKE:
        return False
    if lines[row] - lines[row - 1] > 1 and (np.diff(lines[above]) == 1).all():
        return True
    for position, cells in enumerate(layout.columns):
        if position not in columns:
            shapes = set(map(shape_of, cells[above]))
            if shape_of(cells[row]) not in shapes and (len(shapes) == 1 or not cells[row].strip()):
                return True
    if len(columns) < 2 or not all(float(column.values[row]).is_integer() for column in columns.values()):
        return False
    as_coarse = np.ones(len(lines[above]), bool)
    for position, column in columns.items():
        cells = layout.columns[position]
        places = [last_place(c, column.decimal) if is_number(c) else 0 for c in [*cells[above], cells[row]]]
        as_coarse &= np.array(places[:-1]) >= places[-1]
    return not as_coarse.any()


def _has_numbers(columns: dict[int, Parsed], row: int) -> bool:
    return any(not np.isnan(column.values[row]) for column in columns.values())


def _is_remark(layout: Layout, columns: dict[int, Parsed], row: int) -> bool:
    """A source, a count of rows, or statistics in words, with no number to use."""
    filled = [position for position, cells in enumerate(layout.columns) if not is_missing(cells[row])]
    if _has_numbers(columns, row) or any(cells[row] == NO_VALUE for cells in layout.columns):
        return False
    is_phrase = filled == [0] and len(layout.columns) > 1 and " " in layout.columns[0][row].strip()
    return (is_phrase or mentions_statistic(label_of(layout, row))) and not columns.keys().isdisjoint(filled)


def _labelled_like_summaries(layout: Layout, columns: dict[int, Parsed], sure: int) -> Iterator[int]:
    """Counts of closing rows that begin with such a label. A short or vague one must run to the end."""
    last, unbroken = min(MOST_ROWS, len(layout.lines) - 1), True
    is_usual = sum(mentions_statistic(label_of(layout, row)) for row in range(min(last, 3))) > 1
    for count in range(sure + 1, last + 1):
        if _has_numbers(columns, -count):
            label = label_of(layout, -count)
            unbroken &= mentions_statistic(label) and not is_usual
            if unbroken or (is_clearly_a_summary(label) and len(label) > 3):
                yield count


def closing_rows(layout: Layout, columns: dict[int, Parsed], source: str) -> int:
    """How many there are. Raises InputError if that is in doubt."""
    most = min(MOST_ROWS, len(layout.lines) - 3)
    blocks = {count: _chance_of_block(layout, columns, count) for count in range(1, most + 1)}
    sure = max((count for count, (chance, whole) in blocks.items() if whole and chance <= _SURE), default=0)
    while sure < most and _is_remark(layout, columns, -sure - 1):
        sure += 1
    # Rows that we cannot check may follow those that we can, as a skewness follows a mean.
    doubtful = [c for c, (chance, whole) in blocks.items() if chance <= (_POSSIBLE if whole else _SURE)]
    if (count := max([0, *doubtful, *_labelled_like_summaries(layout, columns, sure)])) > sure:
        row = quote(", ".join(cells[-count] for cells in layout.columns))
        remedy = f"Add --footer {count} to leave out the last {count} row(s), or --footer 0 to keep them."
        raise InputError(
            f"{source}:{layout.lines[-count]}: the row {row} may be a summary, not data. {remedy}"
        )
    return sure
