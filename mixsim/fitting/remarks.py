"""Say what a reader must know about a fit that has t components, or that used incomplete rows."""

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.core.errors import quote
from mixsim.model.new_points import OUTLIER_TAIL

MISSING_AT_RANDOM = (
    "This assumes that values are missing at random: the chance that a value is missing may depend on "
    "the values observed in its row, but not on the missing values."
)
_MOST_ROWS_NAMED = 10


def unpaired_columns_notes(points: Floats, columns: list[str]) -> list[str]:
    """Name two columns that no row has both of, if there are any."""
    observed = ~np.isnan(points)
    if observed.all(axis=1).any():
        return []
    pairs = np.argwhere(np.triu(~(observed.T @ observed), 1))
    if not len(pairs):
        return []
    one, other = (quote(columns[position]) for position in pairs[0])
    return [
        f"{len(pairs):,} pair(s) of columns are never observed in the same row, such as {one} and {other}. "
        "The data say nothing about their correlation."
    ]


def outliers_sentences(outliers: Bools) -> str:
    """Count the outliers of a t mixture, name the first few rows from 1, and say what an outlier is."""
    meaning = (
        "An outlier lies further from its cluster's centre than "
        f"{1 - OUTLIER_TAIL:.1%} of a normal cluster with the same scale would."
    )
    rows = np.flatnonzero(outliers) + 1
    if not rows.size:
        return f"No row is an outlier. {meaning}"
    if rows.size == 1:
        return f"Row {rows[0]} is an outlier, and is marked in the column outlier. {meaning}"
    named = ", ".join(map(str, rows[:_MOST_ROWS_NAMED]))
    if rows.size > _MOST_ROWS_NAMED:
        named += f" and {rows.size - _MOST_ROWS_NAMED:,} more"
    return f"{rows.size:,} rows are outliers, and are marked in the column outlier: rows {named}. {meaning}"
