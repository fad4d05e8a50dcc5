"""Estimate each method's error rate on the user's data, by simulating from the mixture that EM fitted."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.values import plain
from mixsim.engine.checkpoint import open_checkpoint
from mixsim.engine.runner import run
from mixsim.engine.summaries import summarise
from mixsim.engine.workers import Workers
from mixsim.fitting.fit_data import MethodFits
from mixsim.methods.base import parameters
from mixsim.methods.em.tails import LOWEST_DF
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document
from mixsim.study.config.design import build_design

_ASSUMPTION = "This assumes that the fitted {} mixture is the truth. If it is not, EM is flattered."
_ROWS_TO_SIMULATE = 300_000  # over all replicates, within the next two limits
_FEWEST_REPLICATES = 10
_MOST_REPLICATES = 1000
_EMPTY_SIZE = 1e-3  # a component that expects fewer rows than this is empty


@dataclass(frozen=True)
class ExpectedError:
    """One method's mean misclassification rate. A value is None if too few fits succeeded to give it."""

    mcr: float | None
    mcse: float | None
    failures: int


@dataclass(frozen=True)
class Advice:
    """The result of simulating from the fitted mixture."""

    assumes: str
    n: int
    replicates: int
    bayes_error: float
    bayes_error_se: float
    methods: dict[str, ExpectedError]  # the lowest error rate first


def scenario_config(method_fits: MethodFits, points: Floats, seed: int, methods: list[str]) -> dict[str, Any]:
    """Return a `simulate` config that draws data like the `points` from EM's fit, and runs `methods` on them.

    Raises ValueError if there is no mixture to draw from.
    """
    em = method_fits.em
    n = len(points)
    if em is None or em.collapsed or np.min(np.asarray(em.weights)) * n < _EMPTY_SIZE:
        raise ValueError("EM found no mixture with every component intact to simulate from")
    if method_fits.clusters == 1:
        raise ValueError("the fit has one cluster, so no point can be misclassified")
    weights, means, covariances = parameters(em)
    options = method_fits.options | {"em": method_fits.chosen_em_options.without_safeguards()}

    config: dict[str, Any] = {
        "study": "simulate",
        "title": "Expected misclassification under the fitted mixture",
        "seed": seed,
        "components": [_component(means[k], covariances[k]) for k in range(len(weights))],
    }
    if len(weights) == 2:
        config["eta"] = float(weights[0])
    else:
        config["weights"] = weights.tolist()
    assumptions = [_ASSUMPTION.format("normal")]
    if em.df is not None:
        config["df"], assumptions = _common_df(weights, em.df)
    share_missing = float(np.isnan(points).mean())
    if share_missing:
        config["missing"] = share_missing
        assumptions.append(
            f"Each value is deleted with probability {share_missing:.3g}, the share missing in the data. "
            "A row that a method drops counts as misclassified, and the Bayes bound is that of complete rows."
        )
    config["n"] = n
    config["replicates"] = int(np.clip(_ROWS_TO_SIMULATE // n, _FEWEST_REPLICATES, _MOST_REPLICATES))
    config["methods"] = {name: {"method": name} | plain(options[name], defaults=False) for name in methods}
    config["notes"] = assumptions
    return config


def _common_df(weights: Floats, df: Floats) -> tuple[float, list[str]]:
    """Return the one number of degrees of freedom that a scenario can have, and what that assumes."""
    assumptions = [_ASSUMPTION.format("t")]
    if df.min() < LOWEST_DF:
        raise ValueError(f"a scenario needs at least {LOWEST_DF:g} degree of freedom")
    if df.min() == df.max():
        return float(df[0]), assumptions
    common = float(np.clip(1 / (weights @ (1 / df)), df.min(), df.max()))
    assumptions.append(
        f"Every cluster is given {common:.1f} degrees of freedom, the harmonic mean of theirs."
    )
    return common, assumptions


def _component(mean: Floats, covariance: Floats) -> dict[str, Any]:
    if len(mean) == 1:
        return {"mean": mean.item(), "sd": np.sqrt(covariance).item()}
    return {"mean": mean.tolist(), "cov": covariance.tolist()}


def simulate_advice(scenario: dict[str, Any], catalogue: Catalogue, workers: Workers) -> Advice:
    """Run a config from `scenario_config`, writing no files, and return the methods' error rates."""
    design = build_design(Document("the fitted mixture", scenario, "advice"), "simulate", catalogue)
    with open_checkpoint(None) as checkpoint:
        summary = summarise(run(design, checkpoint, workers)).summary
    rates = summary[summary.measure == "mcr"].sort_values("estimate", kind="stable")
    methods = {}
    for row in rates.to_dict("records"):
        mcr = _none_if_nan(row["estimate"])
        methods[row["method"]] = ExpectedError(mcr, _none_if_nan(row["mcse"]), row["failures"])
    bound = design.cells[0].setting.bound
    return Advice(
        assumes=" ".join(scenario["notes"]),
        n=scenario["n"],
        replicates=scenario["replicates"],
        bayes_error=bound.value,
        bayes_error_se=bound.standard_error,
        methods=methods,
    )


def _none_if_nan(value: float) -> float | None:
    if math.isnan(value):
        return None
    return value
