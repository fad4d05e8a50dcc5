"""The one path from a request to the fits of one data set.

`fit_data` decides which method chooses the number of clusters. EM's choice is `Search.run`, in methods/em/.
"""

from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from mixsim.core.arrays import Bools
from mixsim.core.faults import fault_of
from mixsim.core.values import Settings
from mixsim.engine.progress import Progress
from mixsim.engine.workers import start
from mixsim.fitting.analyses.agreement import numbered_like
from mixsim.fitting.checks.identification import Unidentified, unidentified_in, withheld
from mixsim.fitting.request import FitRequest
from mixsim.fitting.rows import among_all_rows
from mixsim.methods.base import Fit, SplitsInTwo
from mixsim.methods.counting.choice import CountingOptions
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import fit_once


@dataclass(frozen=True)
class MethodFits:
    """The fits of several methods to one data set. Each dict is keyed by the method's name.

    Every fit has a label for every row of the data set, which is -1 outside the method's own `rows`.
    """

    options: dict[str, Settings]
    clusters: int
    fits: dict[str, Fit]
    errors: dict[str, BaseException]  # of the methods that do not apply or that failed
    em: Fit | None  # even if it was not asked for, and so is not among the `fits`
    rows: dict[str, Bools]  # the rows that each method used
    unidentified: Unidentified | None  # the parameters of EM that incomplete rows say nothing about

    @property
    def shown(self) -> dict[str, Fit]:
        """Return the fits with NaN for each estimate that the data cannot identify."""
        fits = dict(self.fits)
        if "em" in fits:
            fits["em"] = withheld(fits["em"], self.unidentified)
        return fits

    @property
    def skipped(self) -> dict[str, str]:
        """Return the reason for each of the `errors`."""
        return {name: reason_for(error) for name, error in self.errors.items()}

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


class CannotChoose(ValueError):
    """The method that had to choose the number of clusters could not be fitted."""

    def __init__(self, method: str, error: BaseException) -> None:
        super().__init__(method, error)
        self.method = method
        self.error = error


class _Attempt(NamedTuple):
    """One method's fit, or the error that it raised."""

    method: str
    fit: Fit | None = None
    error: BaseException | None = None


def fit_data(request: FitRequest) -> MethodFits:
    """Fit the request's methods. The command `fit`, `mixsim.fit` and `NormalMixture` all call this.

    With a range of clusters, one method chooses the number, and the methods that cannot choose are given it.
    A method that fails is listed in the result's `errors`, unless it had to choose: that raises CannotChoose.
    """
    attempts = {}
    clusters = max(request.counts)
    chooser = _method_that_sets_k(request)
    if chooser:
        attempts[chooser] = _attempt_alone(request, clusters, chooser)
        clusters = _chosen_number(attempts[chooser], request.counts)
    if "em" in request.to_fit and chooser != "em":
        attempts["em"] = _attempt_alone(request, clusters, "em")
    others = [name for name in request.to_fit if name not in attempts]
    attempts |= _attempt_together(request, clusters, others)

    fits = {}
    errors = {}
    for name in request.to_fit:  # in the order asked for, not the order of finishing
        _, fit, error = attempts[name]
        if fit is not None:
            fits[name] = fit
        if error is not None:
            errors[name] = error
    fits = _numbered_like_the_first(fits)
    unidentified = None
    if "em" in fits:
        unidentified = unidentified_in(fits["em"], request.values)
    asked_for = {name: fit for name, fit in fits.items() if name in request.methods}
    return MethodFits(
        request.options, clusters, asked_for, errors, fits.get("em"), request.rows, unidentified
    )


def _method_that_sets_k(request: FitRequest) -> str | None:
    """Name the method whose number of clusters the others use: EM, unless only another has the range."""
    em_options = request.options.get("em")
    if request.given_the_range and not (isinstance(em_options, EmOptions) and em_options.clusters):
        return request.given_the_range[0]
    if em_options is not None:  # its own option `clusters` may be a range
        return "em"
    return None


def _chosen_number(chooser: _Attempt, counts: list[int]) -> int:
    if chooser.fit is not None:
        return chooser.fit.clusters
    if chooser.error is not None and len(counts) > 1:
        raise CannotChoose(chooser.method, chooser.error)
    return counts[0]


def _attempt(request: FitRequest, clusters: int, name: str, **facts: Any) -> _Attempt:
    if name in request.unsuitable:
        return _Attempt(name, error=request.unsuitable[name])
    try:
        fit = fit_once(
            request.to_fit[name].method,
            request.options[name],
            request.points(name),
            clusters,
            request.seed,
            sort=request.sorts_clusters,
            cores=request.workers.count,
            **facts,
        )
    except (Exception, SystemExit) as error:  # a user's own method may raise anything
        return _Attempt(name, error=error)
    return _Attempt(name, among_all_rows(fit, request.rows[name]))


def _attempt_alone(request: FitRequest, clusters: int, name: str) -> _Attempt:
    """Fit one method, which may use every core and show its progress."""
    if not request.shows_progress:
        return _attempt(request, clusters, name)
    with closing(Progress(name, patient=True)) as progress:
        return _attempt(request, clusters, name, progress=progress.follow)


def _attempt_together(request: FitRequest, clusters: int, names: list[str]) -> dict[str, _Attempt]:
    attempt = partial(_attempt, request, clusters)
    if len(names) <= 1:
        return {name: attempt(name) for name in names}
    with start(request.workers) as parallel_map, parallel_map(attempt, names) as finished:
        return {result.method: result for result in finished}


def reason_for(error: BaseException) -> str:
    """Say why a method was not fitted. A ValueError is the method's own explanation."""
    fault = fault_of(error)  # which ends the run if the machine is at fault
    if isinstance(error, SplitsInTwo):
        return error.reason
    if isinstance(error, ValueError):
        return str(error)
    return fault.text


def _numbered_like_the_first(fits: dict[str, Fit]) -> dict[str, Fit]:
    """Renumber the clusters of each later fit, so that a number means the same cluster in all of them."""
    names = list(fits)
    renumbered = dict(fits)
    for name in names[1:]:
        renumbered[name] = numbered_like(fits[names[0]], fits[name])
    return renumbered
