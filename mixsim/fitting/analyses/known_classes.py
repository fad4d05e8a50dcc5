"""Score a fit against classes that are known for some or all of the rows."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Bools, Ints
from mixsim.core.errors import InputError, quote
from mixsim.measures.labels import adjusted_rand, misclassified
from mixsim.measures.matching import best_matching
from mixsim.methods.base import Fit
from mixsim.readers.data.numbers import is_missing
from mixsim.readers.data.table import DataTable

_MOST_CLASSES = 200
_UNKNOWN = -1


class KnownClasses(NamedTuple):
    """The true classes of the rows of a data set."""

    names: list[str]
    labels: Ints  # (n,), each row's position in `names`, or -1 if its class is not known

    @property
    def is_known(self) -> Bools:
        """Return whether each row's class is known."""
        return np.asarray(self.labels != _UNKNOWN)


class ClassScores(NamedTuple):
    """How well one fit recovers the known classes."""

    ari: float  # the adjusted Rand index
    mcr: float  # the share of rows misclassified, once clusters are matched to classes
    confusion: dict[str, list[int]]  # for each class, the number of its rows in each cluster
    rows_scored: int


def known_classes(table: DataTable, column: str, rows: Bools) -> KnownClasses:
    """Read the class of each row from the column that was set aside. Only classes met in `rows` count."""
    cells = [cell.strip() for cell in table.aside or []]
    names = sorted(filter(_names_a_class, set(compress(cells, rows))), key=_class_order)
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


def score_against(classes: KnownClasses, fit: Fit, rows: Bools) -> ClassScores:
    """Score a fit on those of its `rows` whose class is known. There must be at least one."""
    known = classes.is_known & rows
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
    return ClassScores(ari, mcr, confusion, int(known.sum()))
