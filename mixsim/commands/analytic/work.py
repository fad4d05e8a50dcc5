"""`analytic`: exact thresholds and errors for two univariate normals, and any mixture's Bayes error."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim.commands.analytic.pairs import HEADERS, Population, pair_of, pair_row
from mixsim.commands.analytic.presenter import PRESENTER
from mixsim.core.values import plain
from mixsim.inputs.config.document import Document
from mixsim.inputs.config.study import StudyConfig
from mixsim.model.landmarks import landmarks
from mixsim.outputs.folder import open_folder, run_record
from mixsim.outputs.ownership import Origin
from mixsim.outputs.report import Printout, deliver
from mixsim.outputs.text import fixed, level, markdown_table, page
from mixsim.scenarios.base import Setting
from mixsim.scenarios.mixtures import settings_of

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


def _row(setting: Setting) -> dict[str, Any]:
    pair, bound = pair_of(setting.population.mixture), setting.bound
    row = pair_row(pair, setting.factors["eta"]) if pair else dict.fromkeys(HEADERS, math.nan) | {"roots": ()}
    return row | setting.factors | {"bayes_emcr": bound.value, "bayes_emcr_se": bound.standard_error}


def _cell(name: str, value: Any) -> str:
    if name == "kmeans_fixed_points":
        return fixed(value, 0)
    if name.endswith("_se"):
        return f"{value:.1e}" if value else "0"
    tiny = name.endswith(("emcr", "error")) and 0 < value < 5e-5
    return level(value) if name not in HEADERS or name == "eta" else f"{value:.2e}" if tiny else fixed(value)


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
    headers = [(HEADERS | {"bayes_emcr_se": "standard error"}).get(name, name) for name in names]
    return markdown_table(
        headers, [[_cell(name, row[name]) for name in names] for row in shown.to_dict("records")]
    )


def run(job: AnalyticJob, out: Path, formats: tuple[str, ...]) -> tuple[Printout, Path]:
    """Returns the report and the folder written."""
    table = pd.DataFrame(map(_row, job.settings))
    roots = table[[*job.settings[0].factors, "roots", "kmeans_threshold"]].explode("roots").dropna()
    table = table.drop(columns="roots")
    parts, files = [_table_markdown(table)], dict[str, Any]()
    pairs = {pair_of(setting.population.mixture) for setting in job.settings}
    notes = _PAIR_NOTES * (pairs != {None})
    if len(roots):
        roots["optimal"] = roots.roots == roots.pop("kmeans_threshold")
        files["fixed_points.csv"] = roots.rename(columns={"roots": "threshold"})
    if None in pairs:
        methods = " and ".join(sorted({setting.bound.how for setting in job.settings}))
        notes.append(
            f"The Bayes error's method: {methods}. Thresholds exist for two univariate normals only."
        )
    elif len(pairs) == 1 and (pair := pairs.pop()):
        marks = landmarks(pair)
        rows = [[_LANDMARKS[name], f"{value:.6g}"] for name, value in marks if not math.isnan(value)]
        parts.append(markdown_table(["Landmark", "Value"], rows, left=1))
        files["landmarks.csv"] = pd.DataFrame(marks, columns=["name", "value"])
    markdown = page(job.config.title or job.name, *parts, notes=notes + job.config.notes)
    record = run_record(plain(job.config) | {"study": "analytic"})
    # The same config's simulation may own the folder already, and its tables must not be lost.
    path = out / job.name
    with open_folder(path / "analytic" if (path / "summary.csv").exists() else path) as folder:
        files |= {"table.md": markdown, "table.csv": table, "run.json": record}
        return deliver(folder, files, job.origin, PRESENTER, formats), folder.path
