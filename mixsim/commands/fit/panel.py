"""Several methods on one data set, side by side."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.calling import outcome_of
from mixsim.core.errors import suggest
from mixsim.core.values import Settings
from mixsim.engine.workers import Workers, start
from mixsim.inputs.config.document import Document
from mixsim.inputs.plugins import Catalogue
from mixsim.measures.labels import adjusted_rand
from mixsim.measures.matching import best_matching
from mixsim.methods.base import Fit
from mixsim.methods.registry import BUILT_IN
from mixsim.methods.single import fit_once, thorough_defaults


@dataclass(frozen=True)
class Panel:
    options: dict[str, Settings]
    fits: dict[str, Fit]
    skipped: dict[str, str]  # the methods that do not apply or that failed, with the reason
    em: Fit | None  # fitted even when not asked for, since BIC and the advice rest on it


def default_methods(catalogue: Catalogue) -> list[str]:
    return ["em", *(name for name in BUILT_IN if name not in ("em", "bayes")), *catalogue.methods.own]


def method_options(document: Document, names: list[str], catalogue: Catalogue, n: int) -> dict[str, Settings]:
    """`document` holds what --set gave: METHOD.OPTION or methods.METHOD.OPTION."""
    names = list(dict.fromkeys([*names, "em"]))
    prefix = ("methods",) if isinstance(document.values.get("methods"), dict) else ()
    given = {key: value for key, value in document.values.items() if key not in prefix}
    given |= document.values["methods"] if prefix else {}
    for name, value in given.items():
        if name not in names or not isinstance(value, dict):
            raise document.error((*prefix, name), f"write METHOD.OPTION=VALUE. {suggest(name, names)}")
    options = {}
    for name in names:
        with document.blame():
            schema = catalogue.methods[name].options
        options[name] = document.validate(
            schema, thorough_defaults(name, n, given.get(name, {})), (*prefix, name)
        )
    return options


def fit_panel(
    points: Floats,
    clusters: int,
    names: list[str],
    options: dict[str, Settings],
    catalogue: Catalogue,
    seed: int,
    workers: Workers,
) -> Panel:
    def attempt(name: str) -> tuple[str, Fit | str]:
        try:
            return name, fit_once(catalogue.methods[name], options[name], points, clusters, seed)
        except (Exception, SystemExit) as error:
            outcome = outcome_of(error)
            return name, str(error) if isinstance(error, ValueError) else outcome

    with start(workers) as spread, spread(attempt, list(options)) as finished:
        results = dict(finished)
    return Panel(
        options,
        fits={name: results[name] for name in names if isinstance(results[name], Fit)},
        skipped={
            name: results[name].removesuffix(" Leave it out.")
            for name in options
            if isinstance(results[name], str)
        },
        em=results["em"] if isinstance(results["em"], Fit) else None,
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
