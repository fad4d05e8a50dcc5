"""`analytic`: exact thresholds and errors for two univariate normals, and any mixture's Bayes error."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mixsim.commands.analytic import figures
from mixsim.core.values import plain
from mixsim.inputs.config.common import Described
from mixsim.inputs.config.document import Document
from mixsim.inputs.config.study import StudyConfig
from mixsim.model.bayes_rule import bayes_rule, eta_star
from mixsim.model.kmeans_limit import kmeans_limit
from mixsim.model.landmarks import landmarks
from mixsim.model.mixture import Mixture
from mixsim.model.pair import NormalPair
from mixsim.outputs.folder import Content, open_folder, run_record
from mixsim.outputs.ownership import Origin
from mixsim.outputs.text import fixed, level, markdown_table, page, to_csv
from mixsim.scenarios.base import Setting
from mixsim.scenarios.mixture_keys import MixtureOptions
from mixsim.scenarios.mixtures import settings_of

_HEADERS = {
    "eta": "η",
    "bayes_emcr": "Bayes error",
    "bayes_lower": "Bayes lower",
    "bayes_upper": "Bayes upper",
    "kmeans_threshold": "k-means threshold",
    "kmeans_emcr": "k-means error",
    "kmeans_fixed_points": "fixed points",
}
_LANDMARKS = {
    "eta_star": "η*, beyond which the Bayes rule uses one cluster only",
    "eta_double_star": "η**, where the weighted densities peak equally high",
    "eta_largest_bayes_error": "η of the largest Bayes error",
    "largest_bayes_error": "that error",
    "eta_smallest_kmeans_error": "η of the smallest k-means error",
    "smallest_kmeans_error": "that error",
    "meeting_eta": "η at which the k-means threshold is a Bayes threshold",
    "meeting_threshold": "that threshold",
    "meeting_bayes_error": "the Bayes error there",
    "meeting_kmeans_error": "the k-means error there",
}
_PAIR_NOTES = [
    "The Bayes rule gives the narrower component (the first, if neither is) the points between lower and "
    "upper. Blank means that it gets none.",
    "The k-means threshold is the fixed point with the least within-cluster variance. "
    "fixed_points.csv lists all.",
]


class Population(MixtureOptions, Described):
    pass


@dataclass(frozen=True)
class AnalyticJob:
    name: str
    config: Population
    settings: list[Setting]
    origin: Origin


def prepare(document: Document) -> AnalyticJob:
    """Of a `simulate` config only the mixture is read."""
    document.require_study("analytic", "simulate")
    values, name = document.values, document.name
    if values.get("study") == "simulate" or "methods" in values:
        study_only = (StudyConfig.model_fields.keys() - Population.model_fields.keys()) | {"title", "notes"}
        values = {key: value for key, value in values.items() if key not in study_only}
    for key in {"scenarios", "generator"} & document.values.keys():
        raise document.error(
            (key,), "analytic reads one set of components. `mixsim simulate` shows each Bayes error."
        )
    config = document.validate(Population, values)
    if len(config.components) == 2 and not (
        config.eta or config.weights or config.counts or config.bayes_error
    ):
        config = config.model_copy(update={"eta": [step / 20 for step in range(21)]})
    with document.blame():
        return AnalyticJob(name, config, list(settings_of(config, [])), Origin.of("analytic", document))


def _pair(mixture: Mixture | None) -> NormalPair | None:
    if not mixture or mixture.means.shape != (2, 1) or not mixture.is_normal:
        return None
    (mean1, mean2), (sd1, sd2) = mixture.means.ravel().tolist(), np.sqrt(mixture.covariances).ravel().tolist()
    return NormalPair(mean1, sd1, mean2, sd2)


def _pair_row(pair: NormalPair, eta: float) -> dict[str, Any]:
    rule, limit = bayes_rule(pair, eta), kmeans_limit(pair, eta)
    values = (eta, rule.error, rule.lower, rule.upper, limit.threshold, limit.error, len(limit.fixed_points))
    return dict(zip(_HEADERS, values, strict=True)) | {"roots": limit.fixed_points}


def _row(setting: Setting) -> dict[str, Any]:
    pair, bound = _pair(setting.population.mixture), setting.bound
    row = (
        _pair_row(pair, setting.factors["eta"]) if pair else dict.fromkeys(_HEADERS, math.nan) | {"roots": ()}
    )
    return row | setting.factors | {"bayes_emcr": bound.value, "bayes_emcr_se": bound.standard_error}


def _cell(name: str, value: Any) -> str:
    if name == "kmeans_fixed_points":
        return fixed(value, 0)
    if name.endswith("_se"):
        return f"{value:.1e}" if value else "0"
    tiny = name.endswith(("emcr", "error")) and 0 < value < 5e-5
    return level(value) if name not in _HEADERS or name == "eta" else f"{value:.2e}" if tiny else fixed(value)


def _table_markdown(table: pd.DataFrame) -> str:
    unused = [name for name in table if table[name].isna().all()] + ["bayes_emcr_se"] * (
        not table.bayes_emcr_se.any()
    )
    shown = table.drop(columns=unused + ["eta"] * ("weights" in table))
    names = sorted(
        shown.columns,
        key=lambda name: (
            name.startswith(("bayes_e", "bayes_l", "bayes_u", "kmeans")) and name != "bayes_error"
        ),
    )
    headers = [(_HEADERS | {"bayes_emcr_se": "standard error"}).get(name, name) for name in names]
    return markdown_table(
        headers, [[_cell(name, row[name]) for name in names] for row in shown.to_dict("records")]
    )


def _pair_results(pair: NormalPair) -> tuple[str, dict[str, Content]]:
    marks = landmarks(pair)
    rows = [[_LANDMARKS[name], f"{value:.6g}"] for name, value in marks if not math.isnan(value)]
    etas = np.linspace(0, 1, 201).tolist()
    if pair.sd1 != pair.sd2:  # the two Bayes thresholds are born at eta*, steeply
        etas += np.clip(
            eta_star(pair) + np.geomspace(1e-9, 0.004, 12) * np.sign(pair.sd2 - pair.sd1), 0, 1
        ).tolist()
    curve = pd.DataFrame([_pair_row(pair, eta) for eta in sorted(etas)])
    return markdown_table(["Landmark", "Value"], rows, left=1), {
        "landmarks.csv": to_csv(pd.DataFrame(marks, columns=["name", "value"])),
        "thresholds.png": figures.threshold_figure(pair, curve),
        "errors.png": figures.error_figure(pair, curve),
        "densities.png": figures.density_figure(pair) if pair.sd1 != pair.sd2 else None,
    }


def run(job: AnalyticJob, out: Path) -> tuple[str, Path]:
    """Returns the report and the folder written."""
    table = pd.DataFrame(map(_row, job.settings))
    roots = table[[*job.settings[0].factors, "roots", "kmeans_threshold"]].explode("roots").dropna()
    table = table.drop(columns="roots")
    parts, files = [_table_markdown(table)], dict[str, Content]()
    pairs = {_pair(setting.population.mixture) for setting in job.settings}
    notes = _PAIR_NOTES * (pairs != {None})
    if len(roots):
        roots["optimal"] = roots.roots == roots.pop("kmeans_threshold")
        files["fixed_points.csv"] = to_csv(roots.rename(columns={"roots": "threshold"}))
    if None in pairs:
        methods = " and ".join(sorted({setting.bound.how for setting in job.settings}))
        notes.append(
            f"The Bayes error's method: {methods}. Thresholds exist for two univariate normals only."
        )
    elif len(pairs) == 1 and (pair := pairs.pop()):
        markdown, pair_files = _pair_results(pair)
        parts, files = [*parts, markdown], files | pair_files
    markdown = page(job.config.title or job.name, *parts, notes=notes + job.config.notes)
    record = run_record(plain(job.config) | {"study": "analytic"})
    # The same config's simulation may own the folder already, and its tables must not be lost.
    path = out / job.name
    with open_folder(path / "analytic" if (path / "summary.csv").exists() else path) as folder:
        folder.publish(
            files | {"table.md": markdown, "table.csv": to_csv(table), "run.json": record}, job.origin
        )
    return markdown, folder.path
