"""--advise: a simulation study whose scenario is the fitted mixture."""

import io
import math
from typing import Any

import numpy as np
from ruamel.yaml import YAML

from mixsim.core.values import plain
from mixsim.engine.workers import Workers
from mixsim.inference.method_fits import MethodFits
from mixsim.inputs.config.document import Document
from mixsim.inputs.design import build_design
from mixsim.inputs.plugins import Catalogue
from mixsim.methods.single import parameters
from mixsim.studies.run import run_and_write

ASSUMPTION = "This assumes that the fitted normal mixture is the truth. If it is not, EM is flattered."
_OBSERVATIONS = 300_000


def scenario_config(panel: MethodFits, n: int, seed: int, methods: list[str]) -> dict[str, Any]:
    """A `simulate` config at the user's own n, with the methods as they were run. Raises ValueError."""
    if panel.em is None or panel.em.collapsed or parameters(panel.em)[0].min() * n < 1e-3:
        raise ValueError("EM found no mixture with every component intact to simulate from")
    if panel.clusters == 1:
        raise ValueError("the fit has one cluster, so no point can be misclassified")
    (weights, means, covariances), options = parameters(panel.em), panel.options | {"em": panel.chosen_em}
    if means.shape[1] == 1:
        components = [
            {"mean": m.item(), "sd": np.sqrt(c).item()} for m, c in zip(means, covariances, strict=True)
        ]
    else:
        components = [
            {"mean": m.tolist(), "cov": c.tolist()} for m, c in zip(means, covariances, strict=True)
        ]
    return {
        "study": "simulate",
        "title": "Expected misclassification under the fitted mixture",
        "seed": seed,
        "components": components,
        **({"eta": float(weights[0])} if len(weights) == 2 else {"weights": weights.tolist()}),
        "n": n,
        "replicates": int(np.clip(_OBSERVATIONS // n, 10, 1000)),
        "methods": {name: {"method": name} | plain(options[name], defaults=False) for name in methods},
        "notes": [ASSUMPTION],
    }


def scenario_yaml(config: dict[str, Any]) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = None, 110
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(config, text)
    return (
        "# The mixture that `mixsim fit` estimated. Edit it, and run it with `mixsim simulate`.\n"
        + text.getvalue()
    )


def advice_from(scenario: dict[str, Any], catalogue: Catalogue, workers: Workers) -> dict[str, Any]:
    design = build_design(Document("the fitted mixture", scenario, "advice"), "simulate", catalogue)
    with run_and_write(design, None, workers) as finished:
        rates = finished.summaries.summary.query("measure == 'mcr'").sort_values("estimate", kind="stable")
    bound = design.cells[0].setting.bound
    methods = {
        row["method"]: {
            "mcr": None if math.isnan(row["estimate"]) else row["estimate"],
            "mcse": None if math.isnan(row["mcse"]) else row["mcse"],
            "failures": row["failures"],
        }
        for row in rates.to_dict("records")
    }
    sizes = {"n": scenario["n"], "replicates": scenario["replicates"]}
    errors = {"bayes_error": bound.value, "bayes_error_se": bound.standard_error}
    return {"assumes": ASSUMPTION, **sizes, **errors, "methods": methods}
