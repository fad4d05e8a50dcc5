"""Score a fit against classes that are known for some or all of the rows."""

from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Ints
from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.numbers import is_missing
from mixsim.inputs.data.table import DataTable
from mixsim.measures.labels import adjusted_rand, misclassified
from mixsim.measures.matching import best_matching
from mixsim.methods.base import Fit

_MOST_CLASSES = 200
_UNKNOWN = -1


class KnownClasses(NamedTuple):
    """The true classes of the rows that were fitted."""

    names: list[str]
    labels: Ints  # (n,), each row's position in `names`, or -1 if its class is not known

    @property
    def unknown_rows(self) -> int:
        """Return the number of rows whose class is not known."""
        return int((self.labels == _UNKNOWN).sum())


class ClassScores(NamedTuple):
    """How well one fit recovers the known classes."""

    ari: float  # the adjusted Rand index
    mcr: float  # the share of rows misclassified, once clusters are matched to classes
    confusion: dict[str, list[int]]  # for each class, the number of its rows in each cluster


def known_classes(table: DataTable, column: str) -> KnownClasses:
    """Read the class of each complete row from the column that the table has set aside."""
    every_cell = zip(table.aside or [], table.complete, strict=True)
    cells = [cell.strip() for cell, is_complete in every_cell if is_complete]
    names = sorted(filter(_names_a_class, set(cells)), key=_class_order)
    if not 1 <= len(names) <= _MOST_CLASSES:
        raise InputError(
            f"{table.source}: --truth {quote(column)} has {len(names):,} classes. Name a column "
            f"with 1 to {_MOST_CLASSES}."
        )
    positions = {name: position for position, name in enumerate(names)}
    return KnownClasses(names, np.array([positions.get(cell, _UNKNOWN) for cell in cells]))


def _names_a_class(cell: str) -> bool:
    # "None" elsewhere marks a missing value, but a class may well have that name.
    return cell.casefold() == "none" or not is_missing(cell)


def _class_order(name: str) -> tuple[int, str]:
    """Sort text first, and then whole numbers by their length, so that 10 comes after 9."""
    if name.isdecimal():
        return len(name), name
    return 0, name


def score_against(classes: KnownClasses, fit: Fit) -> ClassScores:
    """Score a fit on the rows whose class is known."""
    known = classes.labels != _UNKNOWN
    clusters = max(fit.clusters, int(fit.labels.max()) + 1)
    # Every class needs a column to be matched to. One more column, the last, takes the rows labelled -1.
    columns = max(clusters, len(classes.names)) + 1
    counts = np.zeros((len(classes.names), columns), np.int64)
    np.add.at(counts, (classes.labels[known], fit.labels[known]), 1)

    ari = 1.0  # a single row has no pairs to disagree on
    if known.sum() > 1:
        ari = float(adjusted_rand(counts[None])[0])
    matching = best_matching(counts[None, :, :-1])
    mcr = float(misclassified(counts[None], matching)[0])
    confusion = dict(zip(classes.names, counts[:, :clusters].tolist(), strict=True))
    return ClassScores(ari, mcr, confusion)
