"""Fit several methods to one data set, with the same number of clusters."""

from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from mixsim.core.arrays import Bools, Floats
from mixsim.core.errors import InputError
from mixsim.core.faults import outcome_of
from mixsim.core.values import Settings
from mixsim.engine.progress import Progress
from mixsim.engine.workers import Workers, start
from mixsim.fitting.analyses.agreement import numbered_like
from mixsim.fitting.method_options import rows_for
from mixsim.fitting.rows import among_all_rows, points_in
from mixsim.methods.base import Fit
from mixsim.methods.counting.choice import CountingOptions
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import fit_once
from mixsim.plugins.catalogue import Catalogue


@dataclass(frozen=True)
class MethodFits:
    """The fits of several methods to one data set. Each dict is keyed by the method's name.

    Every fit has a label for every row of the data set, which is -1 outside the method's own `rows`.
    """

    options: dict[str, Settings]
    clusters: int
    fits: dict[str, Fit]
    skipped: dict[str, str]  # the methods that do not apply or that failed, with the reason
    em: Fit | None  # fitted even when not asked for, since BIC and the advice rest on it
    rows: dict[str, Bools]  # the rows that each method used

    @property
    def labelled(self) -> Bools:
        """Mark the rows that any of the `fits` used."""
        return np.asarray(np.any([self.rows[name] for name in self.fits], axis=0))

    @property
    def own_choices(self) -> dict[str, Fit]:
        """Return the fits of the methods besides EM that chose their own number of clusters."""
        counting = [name for name in self.fits if isinstance(self.options[name], CountingOptions)]
        return {name: self.fits[name] for name in counting if self.fits[name].models}

    @property
    def em_options(self) -> EmOptions:
        """Return the options that EM ran with, which may list several models to choose from."""
        return cast(EmOptions, self.options["em"])

    @property
    def chosen_em_options(self) -> EmOptions:
        """Return EM's options, narrowed to the one model that EM chose."""
        changes: dict[str, Any] = {"clusters": None}
        if self.em is not None:
            families = {model["covariance"] for model in self.em.models}
            if len(families) != 1:
                changes["covariance"] = self.em.covariance
            if self.em.df is not None:
                changes["tails"] = ["t"]
            else:
                changes |= {"tails": ["normal"], "df": "shared"}
        return self.em_options.model_copy(update=changes)


class _Attempt(NamedTuple):
    """One method's fit, or the reason why it has none."""

    method: str
    fit: Fit | None = None
    reason: str = ""


def fit_methods(
    values: Floats,
    counts: list[int],
    names: list[str],
    options: dict[str, Settings],
    unsuitable: dict[str, ValueError],
    catalogue: Catalogue,
    seed: int,
    workers: Workers,
) -> MethodFits:
    """Fit the methods in `names` to the (n, p) values, leaving out those that are `unsuitable`.

    The method that chooses from `counts` for the others runs first. EM also runs alone, on every core.
    """
    rows = {name: rows_for(catalogue.methods[name], options[name], values) for name in options}

    def attempt(name: str, clusters: int, **facts: Any) -> _Attempt:
        if name in unsuitable:
            return _Attempt(name, reason=str(unsuitable[name]))
        try:
            method = catalogue.methods[name]
            points = points_in(values, rows[name])
            fit = fit_once(method, options[name], points, clusters, seed, cores=workers.count, **facts)
        except (Exception, SystemExit) as error:  # a user's own method may raise anything
            return _Attempt(name, reason=_reason_for(error))
        return _Attempt(name, among_all_rows(fit, rows[name]))

    with start(workers) as parallel_map:
        chooser = _chooser(options, counts)
        clusters = max(counts)
        attempts = {}
        for name in dict.fromkeys([chooser, "em"]):
            with closing(Progress(name, patient=True)) as progress:
                attempts[name] = attempt(name, clusters, progress=progress.follow)
            clusters = _number_of_clusters(attempts[chooser], counts)
        others = [name for name in options if name not in attempts]
        with parallel_map(partial(attempt, clusters=clusters), others) as finished:
            for result in finished:
                attempts[result.method] = result

    fits = {}
    skipped = {}
    for name in options:  # in the order asked for, not the order of finishing
        result = attempts[name]
        if result.fit is None:
            skipped[name] = result.reason.removesuffix(" Leave it out.")
        else:
            fits[name] = result.fit
    fits = _numbered_like_the_first(fits)
    asked_for = {name: fits[name] for name in names if name in fits}
    return MethodFits(options, clusters, asked_for, skipped, em=fits.get("em"), rows=rows)


def _reason_for(error: Exception | SystemExit) -> str:
    """Say why a method failed. A ValueError is the method's own explanation."""
    outcome = outcome_of(error)
    if isinstance(error, ValueError):
        return str(error)
    return outcome


def _chooser(options: dict[str, Settings], counts: list[int]) -> str:
    """Name the method whose number of clusters the others use: EM, unless only another has the range."""
    if len(counts) > 1 and not vars(options["em"])["clusters"]:
        for name, own in options.items():
            if isinstance(own, CountingOptions) and "criterion" in own.model_fields_set:
                return name
    return "em"


def _number_of_clusters(chooser: _Attempt, counts: list[int]) -> int:
    if chooser.fit is not None:
        return chooser.fit.clusters
    if len(counts) > 1:
        name = {"em": "EM"}.get(chooser.method, chooser.method)
        raise InputError(f"--clusters: {name} chooses the number, and could not be fitted: {chooser.reason}")
    return counts[0]


def _numbered_like_the_first(fits: dict[str, Fit]) -> dict[str, Fit]:
    """Renumber the clusters of each later fit, so that a number means the same cluster in all of them."""
    names = list(fits)
    renumbered = dict(fits)
    for name in names[1:]:
        renumbered[name] = numbered_like(fits[names[0]], fits[name])
    return renumbered
