"""--truth: each method against known classes."""

from typing import Any

import numpy as np

from mixsim.core.arrays import Ints
from mixsim.core.errors import InputError, quote
from mixsim.inputs.data.numbers import is_missing
from mixsim.inputs.data.table import DataTable
from mixsim.measures.labels import adjusted_rand, misclassified
from mixsim.measures.matching import best_matching
from mixsim.methods.base import Fit
from mixsim.outputs.text import fixed, markdown_table

_MOST_CLASSES = 200


def known_classes(table: DataTable, column: str) -> tuple[list[str], Ints]:
    """The classes, and that of each complete row: -1 where it is not known."""
    cells = [
        cell.strip() for cell, complete in zip(table.aside or [], table.complete, strict=True) if complete
    ]
    # A class may well be called None.
    classes = sorted(
        {cell for cell in cells if cell.casefold() == "none" or not is_missing(cell)},
        key=lambda c: (len(c) * c.isdecimal(), c),
    )
    if not 1 <= len(classes) <= _MOST_CLASSES:
        raise InputError(
            f"{table.source}: --truth {quote(column)} has {len(classes):,} classes. Name a column "
            f"with 1 to {_MOST_CLASSES}."
        )
    codes = {name: code for code, name in enumerate(classes)}
    return classes, np.array([codes.get(cell, -1) for cell in cells])


def scored_against(classes: list[str], truth: Ints, fit: Fit) -> dict[str, Any]:
    known, found = truth >= 0, max(fit.clusters, int(fit.labels.max()) + 1)
    counts = np.zeros((1, len(classes), max(found, len(classes)) + 1), np.int64)
    np.add.at(counts[0], (truth[known], fit.labels[known]), 1)
    return {
        "ari": float(adjusted_rand(counts)[0]) if known.sum() > 1 else 1.0,
        "mcr": float(misclassified(counts, best_matching(counts[:, :, :-1]))[0]),
        "confusion": dict(zip(classes, counts[0, :, :found].tolist(), strict=True)),
    }


def truth_markdown(methods: dict[str, dict[str, Any]]) -> list[str]:
    scores = [[name, fixed(record["ari"]), fixed(record["mcr"])] for name, record in methods.items()]
    rows = [
        [name, known, *counts]
        for name, record in methods.items()
        for known, counts in record["confusion"].items()
    ]
    width = max(map(len, rows))
    return [
        "## Against the known classes",
        markdown_table(["method", "adjusted Rand index", "misclassified"], scores, left=1),
        markdown_table(
            ["method", "class", *(f"cluster {k}" for k in range(1, width - 1))],
            [row + [""] * (width - len(row)) for row in rows],
            left=2,
        ),
    ]
