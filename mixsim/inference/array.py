"""`mixsim.fit`: one method on what a program holds in memory."""

import logging
from dataclasses import replace
from typing import Any

import joblib
import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.core.errors import quote
from mixsim.core.values import cluster_counts
from mixsim.inputs.config.document import Document
from mixsim.inputs.data.arrays import named_columns
from mixsim.inputs.plugins import Catalogue
from mixsim.methods.base import Fit
from mixsim.methods.checks import check_points, check_spread
from mixsim.methods.single import fit_once, thorough_defaults

_log = logging.getLogger("mixsim")


def _with_every_row(fit: Fit, complete: Bools) -> Fit:
    labels = np.full(complete.size, -1)
    labels[complete] = fit.labels
    if fit.probabilities is None:
        return replace(fit, labels=labels)
    probabilities = np.full((complete.size, fit.clusters), np.nan)
    probabilities[complete] = fit.probabilities
    return replace(fit, labels=labels, probabilities=probabilities)


def _fit(
    document: Document, name: str, points: Floats, names: list[str], counts: list[int], seed: int
) -> Fit:
    method, given = Catalogue(in_program=True, saves_work=False).methods[name], document.values
    if len(counts) > 1 and name == "em":
        given = given | {"clusters": counts}
    elif len(counts) > 1:  # as in the command, the mixture model chooses for the others
        try:
            counts = [_fit(Document(document.source, {}), "em", points, names, counts, seed).clusters]
        except ValueError as error:
            raise ValueError(
                f"EM chooses the number of clusters, and cannot here: {error} Or give one number of clusters."
            ) from None
    options = document.validate(method.options, thorough_defaults(name, points, given))
    check_spread(points, names, method.inverts(options) if method.inverts else "")
    return fit_once(method, options, points, max(counts), seed, cores=joblib.cpu_count())


def _plain_seed(seed: Any) -> Any:
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(4))
    return seed.item() if isinstance(seed, np.generic) else seed


def fit_array(data: Any, method: str, clusters: Any, seed: Any, options: dict[str, Any]) -> Fit:
    document = Document(f"fit({method!r})", options)
    with document.blame("clusters"):
        counts = cluster_counts(clusters)
    with document.blame():
        names, values, others = named_columns(data)
        complete = np.asarray(~np.isnan(values).any(axis=1))
        missing = int((~complete).sum())
        if missing and complete.sum() <= min(counts):
            raise ValueError(
                f"only {complete.sum()} row(s) have no missing value. Give more, or fill them in."
            )
        points = values[complete] if missing else values
        check_points(points, min(counts))
        notes = [f"Columns not used, as they hold no numbers: {', '.join(map(quote, others))}."] * bool(
            others
        )
        notes += [f"{missing:,} of {len(values):,} rows have missing values, and get the label -1."] * bool(
            missing
        )
        for note in notes:
            _log.warning(note)
        fit = _fit(document, method, points, names, counts, _plain_seed(seed))
    fit = replace(fit, notes=(*notes, *fit.notes))
    return _with_every_row(fit, complete) if missing else fit
