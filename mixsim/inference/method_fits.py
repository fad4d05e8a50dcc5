"""Several methods on one data set, side by side."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import combinations, pairwise
from typing import Any, cast

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.errors import InputError, suggest
from mixsim.core.faults import outcome_of
from mixsim.core.values import Settings
from mixsim.engine.progress import Progress
from mixsim.engine.workers import Workers, start
from mixsim.inputs.config.document import Document
from mixsim.inputs.plugins import Catalogue
from mixsim.measures.labels import adjusted_rand
from mixsim.measures.matching import best_matching
from mixsim.methods.base import Fit, reordered
from mixsim.methods.checks import check_spread
from mixsim.methods.em.options import EmOptions
from mixsim.methods.registry import BUILT_IN
from mixsim.methods.single import fit_once, thorough_defaults


@dataclass(frozen=True)
class MethodFits:
    options: dict[str, Settings]
    clusters: int
    fits: dict[str, Fit]
    skipped: dict[str, str]  # the methods that do not apply or that failed, with the reason
    em: Fit | None  # fitted even when not asked for, since BIC and the advice rest on it

    @property
    def em_options(self) -> EmOptions:
        return cast(EmOptions, self.options["em"])

    @property
    def chosen_em(self) -> EmOptions:
        """EM's options, with the model that it chose in place of those that it chose among."""
        options = self.em_options
        is_one = not self.em or len({model["covariance"] for model in self.em.models}) == 1
        family = {"covariance": self.em.covariance} if self.em and not is_one else {}
        return options.model_copy(update={"clusters": None} | family)


def default_methods(catalogue: Catalogue) -> list[str]:
    return ["em", *(name for name in BUILT_IN if name not in ("em", "bayes")), *catalogue.methods.own]


def method_options(
    document: Document, names: list[str], catalogue: Catalogue, points: Floats
) -> dict[str, Settings]:
    """`document` holds what the flags gave, as METHOD.OPTION. EM is always among them."""
    names, given = list(dict.fromkeys([*names, "em"])), document.values
    if isinstance(given.get("methods"), dict):
        given = {name: value for name, value in given.items() if name != "methods"} | given["methods"]
    for name, value in given.items():
        if name not in names or not isinstance(value, dict):
            raise document.error((name,), f"write METHOD.OPTION=VALUE. {suggest(name, names)}")
    options = {}
    for name in names:
        with document.blame():
            schema = catalogue.methods[name].options
        options[name] = document.validate(
            schema, thorough_defaults(name, points, given.get(name, {})), (name,)
        )
    return options


def unsuitable(
    points: Floats, columns: list[str], options: dict[str, Settings], catalogue: Catalogue
) -> dict[str, ValueError]:
    """The methods that cannot use these data, with the reason."""
    needs = {
        name: (catalogue.methods[name].inverts or (lambda options: ""))(own) for name, own in options.items()
    }
    faults = {}
    for need in set(needs.values()):
        try:
            check_spread(points, columns, need, " with --columns")
        except ValueError as error:
            faults[need] = error
    return {name: faults[need] for name, need in needs.items() if need in faults}


def compared(methods: Iterable[str], command: list[str]) -> list[str]:
    """List the methods that findings and advice compare.

    A method that uses the order of the rows is among them only if the command names it.
    """
    named = set()
    for flag, value in pairwise(command):
        if flag == "--method":
            named.add(value)
        elif flag == "--set":
            named.add(value.removeprefix("methods.").partition(".")[0])
    by_order = {name for name, method in BUILT_IN.items() if method.uses_row_order}
    return [name for name in methods if name in named or name not in by_order]


def numbered_like(first: Fit, fit: Fit) -> Fit:
    """Renumber a fit's clusters, so that as many rows as possible have the label that `first` gives them."""
    size = fit.clusters
    shared = (first.labels >= 0) & (fit.labels >= 0) & (fit.labels < size)
    counts = np.zeros((max(size, first.labels.max() + 1), size), np.int64)
    np.add.at(counts, (first.labels[shared], fit.labels[shared]), 1)
    moved = 1.0 - np.eye(size)  # on a tie, clusters keep their numbers
    return reordered(fit, best_matching(counts[None, :size], moved[None])[0])


def fit_panel(
    points: Floats,
    counts: list[int],
    names: list[str],
    options: dict[str, Settings],
    refused: dict[str, ValueError],
    catalogue: Catalogue,
    seed: int,
    workers: Workers,
) -> MethodFits:
    """EM comes first, on every core, since it chooses the number of clusters for the others."""

    def attempt(name: str, clusters: int, **facts: Any) -> tuple[str, Fit | str]:
        if name in refused:
            return name, str(refused[name])
        try:
            return name, fit_once(
                catalogue.methods[name], options[name], points, clusters, seed, cores=workers.count, **facts
            )
        except (Exception, SystemExit) as error:
            outcome = outcome_of(error)
            return name, str(error) if isinstance(error, ValueError) else outcome

    with start(workers) as spread, closing(Progress("em", patient=True)) as progress:
        em = attempt("em", max(counts), progress=progress.follow)[1]
        if isinstance(em, str) and len(counts) > 1:
            raise InputError(f"--clusters: EM chooses the number, and could not be fitted: {em}")
        clusters = em.clusters if isinstance(em, Fit) else counts[0]
        progress.close()
        with spread(
            partial(attempt, clusters=clusters), [name for name in options if name != "em"]
        ) as finished:
            results: dict[str, Any] = dict(finished) | {"em": em}
    fitted = [name for name in options if isinstance(results[name], Fit)]
    for name in fitted[1:]:
        results[name] = numbered_like(results[fitted[0]], results[name])
    return MethodFits(
        options,
        clusters,
        fits={name: results[name] for name in names if isinstance(results[name], Fit)},
        skipped={
            name: results[name].removesuffix(" Leave it out.")
            for name in options
            if isinstance(results[name], str)
        },
        em=results["em"] if isinstance(em, Fit) else None,
    )


def _agreement(one: Ints, other: Ints) -> dict[str, float]:
    size = int(max(one.max(), other.max())) + 2
    counts = np.bincount((one + 1) * size + other + 1, minlength=size * size).reshape(1, size, size)
    alike = counts[0, np.arange(size), best_matching(counts)[0]].sum() / one.size
    return {"agreement": float(alike), "ari": float(adjusted_rand(counts)[0])}


def agreements(fits: dict[str, Fit]) -> list[dict[str, Any]]:
    """For each pair: the share of rows labelled alike when best matched, and the adjusted Rand index."""
    return [
        {"method": one, "versus": other} | _agreement(fits[one].labels, fits[other].labels)
        for one, other in combinations(fits, 2)
    ]
