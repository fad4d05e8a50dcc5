"""Fit one method to data that a program holds in memory. This is the work behind `mixsim.fit`."""

import logging
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.core.errors import quote
from mixsim.core.values import Settings, cluster_counts
from mixsim.engine.workers import checked_workers
from mixsim.fitting.checks.cautions import (
    dropped_rows_caution,
    far_apart_units_caution,
    heavy_tails_caution,
    missing_code_cautions,
    scales_caution,
)
from mixsim.fitting.checks.identification import unidentified_in, unidentified_sentences, withheld
from mixsim.fitting.method_options import (
    can_choose_clusters,
    check_suitable,
    refusal,
    rows_for,
    unused_option_notes,
    with_thorough_defaults,
)
from mixsim.fitting.predict.fitted_columns import FittedColumns
from mixsim.fitting.remarks import MISSING_AT_RANDOM, unpaired_columns_notes
from mixsim.fitting.rows import among_all_rows, points_in, usable_rows
from mixsim.methods.base import Fit, Method
from mixsim.methods.checks import check_points, without_rounding_noise
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import fit_once
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document
from mixsim.readers.data.arrays import named_columns

_log = logging.getLogger("mixsim")


class _Fitted(NamedTuple):
    """A method, its checked options, the rows that it used, and its fit with a label for every row."""

    method: Method
    options: Settings
    rows: Bools
    fit: Fit


def fit_array(data: Any, name: str, clusters: Any, seed: Any, given: dict[str, Any], jobs: int | None) -> Fit:
    """Check the arguments of `mixsim.fit`, fit the rows that the method can use, and label every row."""
    document = Document(f"fit({name!r})", given)
    with document.blame("clusters"):
        counts = cluster_counts(clusters)
    with document.blame():
        columns, values, unused_columns = named_columns(data)
        values, on_rounding = without_rounding_noise(values, columns)
        seed = _plain_seed(seed)
        if jobs is not None and "jobs" in _method_named(name).claims:
            document.values = given | {"jobs": jobs}
            jobs = None
        fitted = _fit_values(document, name, values, columns, counts, seed, checked_workers(jobs).count)
    notes = on_rounding + _notes_on_data(values, columns, unused_columns, fitted.rows)
    notes += unused_option_notes(name, given, fitted.options, values, counts)
    notes += _cautions(values, columns, name, fitted, seed)
    unidentified = unidentified_in(fitted.fit, values)
    if unidentified:
        notes += unidentified_sentences(unidentified, columns, first_number=0)
    for note in notes:
        _log.warning(note)
    return replace(
        withheld(fitted.fit, unidentified),
        notes=(*notes, *fitted.fit.notes),
        method=name,
        columns=tuple(columns),
        read_rows=FittedColumns(tuple(columns), tuple(unused_columns)),
    )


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


def _cautions(values: Floats, columns: list[str], name: str, fitted: _Fitted, seed: int) -> list[str]:
    """Warn of each default that is the wrong tool for these data, and name the argument that helps."""
    method, options, rows, fit = fitted
    on_units = far_apart_units_caution(values, columns, {name: fit})
    cautions = [
        *missing_code_cautions(values, columns),
        dropped_rows_caution(values, options),
        on_units,
        scales_caution(values, columns, name, method, options, fit, seed),
    ]
    if isinstance(options, EmOptions) and not (on_units and fit.collapsed):
        cautions.append(heavy_tails_caution(values, rows, fit, options, seed))
    notes = []
    for caution in filter(None, cautions):
        remedy = caution.keyword
        if caution.option == "missing" and name != "em":
            remedy = f"method='em' with {remedy}"
        if caution.option == "na":
            remedy = "NaN in its place"
        notes.append(f"{caution.problem}. {caution.evidence} Try {remedy} ({caution.flag} in the command).")
    return notes


def _plain_seed(seed: Any) -> Any:
    """Turn a NumPy generator or a NumPy integer into a Python integer."""
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(4))
    if isinstance(seed, np.generic):
        return seed.item()
    return seed


def _checked_points(values: Floats, rows: Bools, clusters: int) -> Floats:
    """Return the rows to fit. Raises ValueError if they cannot make so many clusters."""
    complete = usable_rows(values, uses_incomplete_rows=False)
    if not rows.all() and rows.sum() <= clusters and np.array_equal(rows, complete):
        raise ValueError(
            f"only {rows.sum()} row(s) have no missing value. Give more, or fit EM with missing='use'."
        )
    points = points_in(values, rows)
    check_points(points, clusters)
    return points


def _method_named(name: str) -> Method:
    method: Method = Catalogue(in_program=True, saves_work=False).methods[name]
    return method


def _fit_values(
    document: Document,
    name: str,
    values: Floats,
    columns: list[str],
    counts: list[int],
    seed: int,
    cores: int,
) -> _Fitted:
    """Fit the method `name`, with the options in `document` and one of `counts` clusters."""
    method = _method_named(name)
    given = document.values
    chooses_itself = name == "em" or (can_choose_clusters(method) and "criterion" in given)
    if len(counts) > 1 and chooses_itself:
        given = given | {"clusters": counts}
    options = document.validate(method.options, with_thorough_defaults(name, values, given))
    rows = rows_for(method, options, values)
    points = _checked_points(values, rows, min(counts))
    clusters = max(counts)
    if len(counts) > 1 and not chooses_itself:
        if error := refusal(method, options, points.shape, counts):
            raise error
        clusters = _clusters_chosen_by_em(document.source, points, columns, counts, seed, cores)
    check_suitable(method, options, points, columns)
    fit = fit_once(method, options, points, clusters, seed, cores=cores)
    return _Fitted(method, options, rows, among_all_rows(fit, rows))


def _clusters_chosen_by_em(
    source: str, points: Floats, columns: list[str], counts: list[int], seed: int, cores: int
) -> int:
    """Let EM choose the number of clusters for another method, as it does in `mixsim fit`."""
    try:
        return _fit_values(Document(source, {}), "em", points, columns, counts, seed, cores).fit.clusters
    except ValueError as error:
        raise ValueError(
            f"EM chooses the number of clusters, and cannot here: {error} Or give one number of clusters."
        ) from None
