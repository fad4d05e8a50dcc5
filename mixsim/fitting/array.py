"""Fit one method to data that a program holds in memory. This is the work behind `mixsim.fit`."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.core.errors import quote
from mixsim.core.values import cluster_counts
from mixsim.engine.workers import checked_workers
from mixsim.fitting.checks.cautions import (
    Caution,
    cautions_for,
)
from mixsim.fitting.checks.identification import unidentified_sentences
from mixsim.fitting.fit_data import CannotChoose, MethodFits, fit_data
from mixsim.fitting.predict.fitted_columns import FittedColumns
from mixsim.fitting.remarks import MISSING_AT_RANDOM, unpaired_columns_notes
from mixsim.fitting.request import (
    FitRequest,
    MethodRequest,
)
from mixsim.fitting.rows import usable_rows
from mixsim.methods.base import Fit
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document
from mixsim.readers.data.arrays import named_columns

_log = logging.getLogger("mixsim")


def fit_array(data: Any, name: str, clusters: Any, seed: Any, given: dict[str, Any], jobs: int | None) -> Fit:
    """Check the arguments of `mixsim.fit`, fit the method, and log a warning for each note on the data."""
    document = Document(f"fit({name!r})", given)
    with document.blame("clusters"):
        counts = cluster_counts(clusters)
    with document.blame():
        columns, values, unused_columns = named_columns(data)
        method = Catalogue(in_program=True, saves_work=False).methods[name]
        if jobs is not None and "jobs" in method.claims:
            given = given | {"jobs": jobs}
            jobs = None
        methods = {name: MethodRequest(method, given, document)}
        request = FitRequest(values, columns, counts, methods, _plain_seed(seed), checked_workers(jobs))
        method_fits = _fit_or_raise(request, name)
    notes = request.notes_on_rounding + _notes_on_data(values, columns, unused_columns, request.rows[name])
    notes += request.unused_options(name)
    notes += [_in_python_words(caution, name) for caution in cautions_for(request, method_fits.fits)]
    if method_fits.unidentified:
        notes += unidentified_sentences(method_fits.unidentified, columns, first_number=0)
    for note in notes:
        _log.warning(note)
    fit = method_fits.shown[name]
    return replace(
        fit,
        notes=(*notes, *fit.notes),
        method=name,
        columns=tuple(columns),
        read_rows=FittedColumns(tuple(columns), tuple(unused_columns)),
    )


def _fit_or_raise(request: FitRequest, name: str) -> MethodFits:
    """Fit the request's one method, and raise any error that it meets."""
    rows = request.rows[name]
    is_complete = usable_rows(request.values, uses_incomplete_rows=False)
    if not rows.all() and rows.sum() <= min(request.counts) and np.array_equal(rows, is_complete):
        raise ValueError(
            f"only {rows.sum()} row(s) have no missing value. Give more, or fit EM with missing='use'."
        )
    if refusal := request.unsuitable.get(name) or request.refusal(name):
        raise refusal
    try:
        method_fits = fit_data(request)
    except CannotChoose as failure:
        if failure.method == name:
            raise failure.error from None
        raise ValueError(
            f"EM chooses the number of clusters, and cannot here: {failure.error} "
            "Or give one number of clusters."
        ) from None
    if name in method_fits.errors:
        raise method_fits.errors[name]
    return method_fits


def _notes_on_data(values: Floats, columns: list[str], unused_columns: list[str], rows: Bools) -> list[str]:
    notes = []
    if unused_columns:
        notes.append(f"Columns not used, as they hold no numbers: {', '.join(map(quote, unused_columns))}.")
    if not rows.all():
        notes.append(f"{(~rows).sum():,} of {len(rows):,} rows have missing values, and get the label -1.")
    incomplete = int((rows & np.isnan(values).any(axis=1)).sum())
    if incomplete:
        notes.append(f"{incomplete:,} incomplete rows are used. {MISSING_AT_RANDOM}")
        notes += unpaired_columns_notes(values, columns)
    return notes


def _in_python_words(caution: Caution, name: str) -> str:
    """Word a caution with the argument that helps, and not only the flag."""
    remedy = caution.keyword
    if caution.option == "missing" and name != "em":
        remedy = f"method='em' with {remedy}"
    if caution.option == "na":
        remedy = "NaN in its place"
    return f"{caution.problem}. {caution.evidence} Try {remedy} ({caution.flag} in the command)."


def _plain_seed(seed: Any) -> Any:
    """Turn a NumPy generator or a NumPy integer into a Python integer."""
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(4))
    if isinstance(seed, np.generic):
        return seed.item()
    return seed
