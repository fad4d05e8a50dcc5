"""--advise: a simulation study whose scenario is the fitted mixture."""

import io
from typing import Any

import numpy as np
from ruamel.yaml import YAML

from mixsim.commands.fit.panel import Panel
from mixsim.core.values import plain
from mixsim.methods.single import parameters

ASSUMPTION = "This assumes that the fitted normal mixture is the truth. If it is not, EM is flattered."
_OBSERVATIONS = 300_000


def scenario_config(panel: Panel, n: int, seed: int) -> dict[str, Any]:
    """A `simulate` config at the user's own n, with the methods as they were run. Raises ValueError."""
    if panel.em is None or {"collapsed", "empty_cluster"} & set(panel.em.flags):
        raise ValueError("EM found no mixture with every component intact to simulate from")
    weights, means, covariances = parameters(panel.em)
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
        "methods": {
            name: {"method": name} | plain(panel.options[name], defaults=False) for name in panel.fits
        },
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
