"""The presenter of `analytic` makes the finding, the design and the figures from a run's saved files."""

import math

import numpy as np
import pandas as pd

from mixsim.model.bayes_rule import eta_star
from mixsim.model.pair import NormalPair
from mixsim.papers.qiu_tamhane.analytic import figures
from mixsim.papers.qiu_tamhane.analytic.pairs import AnalyticConfig, pair_of, pair_row
from mixsim.report.drawing import Drawing
from mixsim.report.presenter import Presenter
from mixsim.report.prose import populations
from mixsim.report.saved import Saved
from mixsim.scenarios.mixtures import settings_of


def _bayes_sentence(table: pd.DataFrame) -> str:
    low = table.bayes_emcr.min()
    high = table.bayes_emcr.max()
    if low == high:
        return f"The Bayes error is {low:.4g}."
    return f"The Bayes error runs from {low:.4g} to {high:.4g}."


def _kmeans_sentence(table: pd.DataFrame) -> str:
    """Say where k-means adds least and most to the Bayes error."""
    excess = (table.kmeans_emcr - table.bayes_emcr).clip(lower=0).round(12)

    def excess_in(row: int) -> str:
        return f"{excess.iloc[row]:.4f} at η = {table.eta.iloc[row]:g}"

    least = excess_in(int(excess.argmin()))
    most = excess_in(int(excess.argmax()))
    if least == most:
        return f"With an infinite sample, k-means adds {least}."
    return f"With an infinite sample, k-means adds as little as {least}, and as much as {most}."


def _finding(saved: Saved) -> str:
    table = saved.frame("table.csv")
    has_two_clusters = table.eta.between(0, 1, inclusive="neither")
    with_kmeans = table[has_two_clusters].dropna(subset="kmeans_emcr")
    if with_kmeans.empty:
        return _bayes_sentence(table)
    return f"{_bayes_sentence(table)} {_kmeans_sentence(with_kmeans)}"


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


def _curve(pair: NormalPair) -> pd.DataFrame:
    """Compute the thresholds and errors on a grid of η that is fine enough to plot."""
    etas = np.linspace(0, 1, 201).tolist()
    if pair.sd1 != pair.sd2:  # the two Bayes thresholds part steeply at η*, so add points just beside it
        steps = math.copysign(1, pair.sd2 - pair.sd1) * np.geomspace(1e-9, 0.004, 12)
        etas += np.clip(eta_star(pair) + steps, 0, 1).tolist()
    return pd.DataFrame([pair_row(pair, eta) for eta in sorted(etas)])


def _figures(saved: Saved) -> dict[str, Drawing]:
    if not saved.has("landmarks.csv"):  # only a run of one pair of normals has landmarks and figures
        return {}
    setting = next(settings_of(AnalyticConfig.model_validate(saved.config), []))
    pair = pair_of(setting.population.mixture)
    assert pair is not None
    curve = _curve(pair)
    drawings = {
        "thresholds": figures.threshold_figure(pair, curve),
        "errors": figures.error_figure(pair, curve),
    }
    if pair.sd1 != pair.sd2:
        drawings["densities"] = figures.density_figure(pair)
    return drawings


PRESENTER = Presenter(_finding, _design, _figures)
