"""Find the rows at the foot of a table that summarise those above, and are no observations.

Each block of last rows is tested against the statistics of the rows above it. The test gives the probability
that ordinary observations would match so closely. A very small probability leaves the block out, and a
fairly small one makes the reader ask. Rows are counted from the end here, so row -1 is the last.
"""

from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, quote
from mixsim.readers.data.coincidence import match_probabilities
from mixsim.readers.data.layout import FileLayout
from mixsim.readers.data.numbers import NO_VALUE, ParsedColumns, is_missing, is_number, last_place
from mixsim.readers.data.numeric_headers import form_of
from mixsim.readers.data.row_labels import (
    is_clearly_a_summary,
    is_word,
    label_of,
    mentions_statistic,
    names_a_statistic,
)
from mixsim.readers.data.rows import SAMPLE_ROWS

MOST_FOOTER_ROWS = 12
_FEWEST_OBSERVATIONS = 3  # above a block, for their statistics to be tested
_FEWEST_ALIKE = 20  # rows of one form, before a row of another is remarkable
_LONGEST_ABBREVIATION = 3  # a label as short as "SD" may as well name an observation

# These are thresholds on the probability that observations would look so much like a summary.
_SURE = 1e-4  # at or below this, the rows are left out
_POSSIBLE = 5e-3  # at or below this, the reader asks
_WEAK = 0.01  # above this, one row's match is no evidence
# These factors adjust that probability for a row's label.
_NAMED_FACTOR = 1e-5  # for each label that names a statistic
_NUMBERED_FACTOR = 100  # for a label that continues the numbering of the observations


class _Evidence(NamedTuple):
    """How much a block of last rows looks like a summary."""

    probability: float  # that observations would match as its leading rows do; NaN if there is no match
    all_rows_match: bool


_NO_EVIDENCE = _Evidence(np.nan, all_rows_match=False)


def _leading_matches(layout: FileLayout, columns: ParsedColumns, count: int) -> Floats:
    """Return a probability for each of the last `count` rows, up to the first that matches no statistic."""
    no_matches = np.empty(0)
    probabilities = np.ones(count)
    first_row_has_number = False
    for position, column in columns.items():
        cells = layout.columns[position]
        above = column.values[:-count]
        observations = above[np.isfinite(above)]
        if len(observations) < _FEWEST_OBSERVATIONS:
            return no_matches
        rows = [row for row in range(-count, 0) if not (np.isnan(column.values[row]) or is_word(cells, row))]
        if -count in rows:
            first_row_has_number = True
        last_places = [last_place(cells[row], column.decimal) for row in rows]
        with np.errstate(all="ignore"):
            probabilities[rows] *= match_probabilities(observations, column.values[rows], last_places)
        if np.isnan(probabilities[0]):
            return no_matches
    if not first_row_has_number:
        return no_matches
    unmatched = np.flatnonzero(np.isnan(probabilities))
    if unmatched.size:
        return probabilities[: unmatched[0]]
    return probabilities


def _row_values(columns: ParsedColumns, row: int) -> list[str]:
    """Return a row's numbers as text, in which form two missing values compare as equal."""
    return [str(column.values[row]) for column in columns.values()]


def _test_block(layout: FileLayout, columns: ParsedColumns, count: int) -> _Evidence:
    """Weigh the evidence that the last `count` rows summarise the rows above them."""
    probabilities = _leading_matches(layout, columns, count)
    if not probabilities.size:
        return _NO_EVIDENCE
    first = -count
    rows = range(first, first + len(probabilities))
    is_named = [names_a_statistic(label_of(layout, row)) for row in rows]
    block = [_row_values(columns, row) for row in rows]

    # Copies of one row are tied observations. Two statistics may agree, but then count as one.
    unnamed = [values for values, named in zip(block, is_named, strict=True) if not named]
    if _row_values(columns, first - 1) in unnamed or any(unnamed.count(values) > 2 for values in unnamed):
        return _NO_EVIDENCE
    for i, values in enumerate(block):
        if values in block[:i]:
            probabilities[i] = 1

    probability = float(probabilities.prod() * _NAMED_FACTOR ** sum(is_named))
    # An observation before the block may tie with an extreme, so the first row needs evidence of its own.
    if probabilities[0] > _WEAK and not is_named[0]:
        probability = np.nan
    if _continues_numbering(layout, columns, first):
        probability *= _NUMBERED_FACTOR
    if (np.isnan(probability) or probability > _POSSIBLE) and _stands_apart(layout, columns, first):
        probability = _POSSIBLE
    return _Evidence(probability, all_rows_match=len(rows) == count)


def _text_columns(layout: FileLayout, columns: ParsedColumns) -> list[list[str]]:
    """Return the columns that are not read as numbers."""
    return [cells for position, cells in enumerate(layout.columns) if position not in columns]


def _continues_numbering(layout: FileLayout, columns: ParsedColumns, row: int) -> bool:
    """Return whether a row's label is numbered like the three above it, as P42 follows P39, P40 and P41."""
    for cells in _text_columns(layout, columns):
        labels = {cells[row - back] for back in range(4)}
        forms = set(map(form_of, labels))
        if len(labels) == 4 and len(forms) == 1 and "0" in forms.pop():
            return True
    return False


def _stands_apart(layout: FileLayout, columns: ParsedColumns, row: int) -> bool:
    """Return whether a row, unlike those above it, follows a gap, has an odd label, or has no decimals."""
    above = slice(max(row - SAMPLE_ROWS, -len(layout.lines)), row)
    lines_above = layout.lines[above]
    if len(lines_above) < _FEWEST_ALIKE:
        return False
    follows_gap = layout.lines[row] - layout.lines[row - 1] > 1
    if follows_gap and (np.diff(lines_above) == 1).all():
        return True
    for cells in _text_columns(layout, columns):
        forms = set(map(form_of, cells[above]))
        is_blank = not cells[row].strip()
        if form_of(cells[row]) not in forms and (len(forms) == 1 or is_blank):
            return True
    return _is_only_whole_row(layout, columns, row, above)


def _is_only_whole_row(layout: FileLayout, columns: ParsedColumns, row: int, above: slice) -> bool:
    """Return whether a row holds several whole numbers, and each row `above` has more decimals somewhere."""
    if len(columns) < 2 or not all(float(column.values[row]).is_integer() for column in columns.values()):
        return False
    is_as_coarse = np.ones(len(layout.lines[above]), bool)
    for position, column in columns.items():
        cells = layout.columns[position]
        places_above = np.array([_last_place_or_zero(cell, column.decimal) for cell in cells[above]])
        is_as_coarse &= places_above >= _last_place_or_zero(cells[row], column.decimal)
    return not is_as_coarse.any()


def _last_place_or_zero(cell: str, decimal: str) -> float:
    if is_number(cell):
        return last_place(cell, decimal)
    return 0.0


def _has_numbers(columns: ParsedColumns, row: int) -> bool:
    return any(not np.isnan(column.values[row]) for column in columns.values())


def _is_remark(layout: FileLayout, columns: ParsedColumns, row: int) -> bool:
    """Return whether a row puts words in a numeric column to give a source, a count or a statistic."""
    cells = [column[row] for column in layout.columns]
    if _has_numbers(columns, row) or NO_VALUE in cells:
        return False
    filled = [position for position, cell in enumerate(cells) if not is_missing(cell)]
    if not any(position in columns for position in filled):
        return False
    is_lone_phrase = filled == [0] and len(cells) > 1 and " " in cells[0].strip()
    return is_lone_phrase or mentions_statistic(label_of(layout, row))


def _count_by_labels(layout: FileLayout, columns: ParsedColumns, sure_count: int) -> int:
    """Return the size of the largest block whose first row is labelled like a summary, or 0 if none is.

    The last `sure_count` rows are passed over. A short or vague label counts only if every row of numbers
    below it has such a label too.
    """
    most = min(MOST_FOOTER_ROWS, len(layout.lines) - 1)
    # If the table also opens with such labels, they are the names of its observations.
    opening_mentions = sum(mentions_statistic(label_of(layout, row)) for row in range(min(most, 3)))
    vague_labels_count = opening_mentions < 2
    largest = 0
    for count in range(sure_count + 1, most + 1):
        if not _has_numbers(columns, -count):
            continue
        label = label_of(layout, -count)
        if not mentions_statistic(label):
            vague_labels_count = False
        if vague_labels_count or (is_clearly_a_summary(label) and len(label) > _LONGEST_ABBREVIATION):
            largest = count
    return largest


def count_footer_rows(layout: FileLayout, columns: ParsedColumns, source: str) -> int:
    """Return how many of the last rows are summaries or remarks. Raise InputError if that is in doubt."""
    most = min(MOST_FOOTER_ROWS, len(layout.lines) - _FEWEST_OBSERVATIONS)
    sure_count = 0
    possible_count = 0
    for count in range(1, most + 1):
        probability, all_rows_match = _test_block(layout, columns, count)
        if all_rows_match and probability <= _SURE:
            sure_count = count
        elif all_rows_match and probability <= _POSSIBLE:
            possible_count = count
        elif probability <= _SURE:
            # Rows that we cannot check may follow those that we can, as a skewness follows a mean.
            possible_count = count
    while sure_count < most and _is_remark(layout, columns, -sure_count - 1):
        sure_count += 1

    count = max(possible_count, _count_by_labels(layout, columns, sure_count))
    if count > sure_count:
        row = quote(", ".join(cells[-count] for cells in layout.columns))
        remedy = f"Add --footer {count} to leave out the last {count} row(s), or --footer 0 to keep them."
        raise InputError(
            f"{source}:{layout.lines[-count]}: the row {row} may be a summary, not data. {remedy}"
        )
    return sure_count
