"""How the results of `analytic` are told."""

import math

import numpy as np
import pandas as pd

from mixsim.commands.analytic import figures
from mixsim.commands.analytic.pairs import Population, pair_of, pair_row
from mixsim.model.bayes_rule import eta_star
from mixsim.outputs.drawing import Drawing
from mixsim.outputs.prose import populations
from mixsim.outputs.report import Presenter
from mixsim.outputs.saved import Saved
from mixsim.scenarios.mixtures import settings_of


def _finding(saved: Saved) -> str:
    table = saved.frame("table.csv")
    low, high = table.bayes_emcr.min(), table.bayes_emcr.max()
    finding = (
        f"The Bayes error is {low:.4g}."
        if low == high
        else f"The Bayes error runs from {low:.4g} to {high:.4g}."
    )
    inner = table[table.eta.between(0, 1, "neither")].dropna(subset="kmeans_emcr")
    if inner.empty:
        return finding
    excess = (inner.kmeans_emcr - inner.bayes_emcr).clip(lower=0).round(12)
    least, most = (
        f"{excess.iloc[row]:.4f} at η = {inner.eta.iloc[row]:g}"
        for row in (int(excess.argmin()), int(excess.argmax()))
    )
    return f"{finding} k-means adds {least}" + f", and as much as {most}" * (least != most) + "."


def _design(saved: Saved) -> dict[str, str]:
    return {
        "Aims": "To find what the Bayes rule and k-means do with an infinite sample.",
        "Data": populations(saved.config),
        "Methods": (
            "Closed forms, root finding and numerical integration (Qiu & Tamhane 2007, sections 3 to 5)."
        ),
        "Measures": "Thresholds and expected misclassification rates.",
        "Replicates": "None: nothing is simulated, so no seed matters.",
    }


def _figures(saved: Saved) -> dict[str, Drawing]:
    if not saved.has("landmarks.csv"):
        return {}
    pair = pair_of(next(settings_of(Population.model_validate(saved.config), [])).population.mixture)
    assert pair is not None
    etas = np.linspace(0, 1, 201).tolist()
    if pair.sd1 != pair.sd2:  # the two Bayes thresholds are born at eta*, steeply
        steps = math.copysign(1, pair.sd2 - pair.sd1) * np.geomspace(1e-9, 0.004, 12)
        etas += np.clip(eta_star(pair) + steps, 0, 1).tolist()
    curve = pd.DataFrame([pair_row(pair, eta) for eta in sorted(etas)])
    drawings = {
        "thresholds": figures.threshold_figure(pair, curve),
        "errors": figures.error_figure(pair, curve),
    }
    return drawings | ({"densities": figures.density_figure(pair)} if pair.sd1 != pair.sd2 else {})


PRESENTER = Presenter(_finding, _design, _figures)
