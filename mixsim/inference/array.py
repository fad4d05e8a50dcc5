"""Fit one method to data that a program holds in memory. This is the work behind `mixsim.fit`."""

import logging
from dataclasses import replace
from typing import Any

import joblib
import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.core.errors import quote
from mixsim.core.values import cluster_counts
from mixsim.inference.method_options import can_choose_clusters, check_suitable
from mixsim.inputs.config.document import Document
from mixsim.inputs.data.arrays import named_columns
from mixsim.inputs.plugins import Catalogue
from mixsim.methods.base import Fit
from mixsim.methods.checks import check_points
from mixsim.methods.single import fit_once, thorough_defaults

_log = logging.getLogger("mixsim")


def fit_array(data: Any, method: str, clusters: Any, seed: Any, options: dict[str, Any]) -> Fit:
    """Check the arguments of `mixsim.fit`, fit the complete rows, and return a label for every row."""
    document = Document(f"fit({method!r})", options)
    with document.blame("clusters"):
        counts = cluster_counts(clusters)
    with document.blame():
        columns, values, unused_columns = named_columns(data)
        complete = np.asarray(~np.isnan(values).any(axis=1))
        points = _complete_rows(values, complete, min(counts))
        check_points(points, min(counts))
        notes = _notes_on_unused_data(unused_columns, complete)
        for note in notes:
            _log.warning(note)
        fit = _fit_points(document, method, points, columns, counts, _plain_seed(seed))
    fit = replace(fit, notes=(*notes, *fit.notes))
    if complete.all():
        return fit
    return _with_incomplete_rows(fit, complete)


def _complete_rows(values: Floats, complete: Bools, clusters: int) -> Floats:
    """Return the rows that have no missing value. Raises ValueError if too few are left."""
    if complete.all():
        return values
    if complete.sum() <= clusters:
        raise ValueError(f"only {complete.sum()} row(s) have no missing value. Give more, or fill them in.")
    return values[complete]


def _notes_on_unused_data(unused_columns: list[str], complete: Bools) -> list[str]:
    notes = []
    if unused_columns:
        notes.append(f"Columns not used, as they hold no numbers: {', '.join(map(quote, unused_columns))}.")
    missing = int((~complete).sum())
    if missing:
        notes.append(f"{missing:,} of {len(complete):,} rows have missing values, and get the label -1.")
    return notes


def _plain_seed(seed: Any) -> Any:
    """Turn a NumPy generator or a NumPy integer into a Python integer."""
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(4))
    if isinstance(seed, np.generic):
        return seed.item()
    return seed


def _fit_points(
    document: Document, name: str, points: Floats, columns: list[str], counts: list[int], seed: int
) -> Fit:
    """Fit the method `name`, with the options in `document` and one of `counts` clusters."""
    method = Catalogue(in_program=True, saves_work=False).methods[name]
    given = document.values
    clusters = max(counts)
    if len(counts) > 1:
        if name == "em" or (can_choose_clusters(method) and "criterion" in given):
            given = given | {"clusters": counts}
        else:
            clusters = _clusters_chosen_by_em(document.source, points, columns, counts, seed)
    options = document.validate(method.options, thorough_defaults(name, points, given))
    check_suitable(method, options, points, columns)
    return fit_once(method, options, points, clusters, seed, cores=joblib.cpu_count())


def _clusters_chosen_by_em(
    source: str, points: Floats, columns: list[str], counts: list[int], seed: int
) -> int:
    """Let EM choose the number of clusters for another method, as it does in `mixsim fit`."""
    try:
        return _fit_points(Document(source, {}), "em", points, columns, counts, seed).clusters
    except ValueError as error:
        raise ValueError(
            f"EM chooses the number of clusters, and cannot here: {error} Or give one number of clusters."
        ) from None


def _with_incomplete_rows(fit: Fit, complete: Bools) -> Fit:
    """Put the incomplete rows back in their places, with the label -1 and NaN probabilities."""
    labels = np.full(complete.size, -1)
    labels[complete] = fit.labels
    if fit.probabilities is None:
        return replace(fit, labels=labels)
    probabilities = np.full((complete.size, fit.clusters), np.nan)
    probabilities[complete] = fit.probabilities
    return replace(fit, labels=labels, probabilities=probabilities)
