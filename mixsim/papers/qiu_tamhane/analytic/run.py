"""`analytic` finds exact thresholds and errors for two univariate normals, and any mixture's Bayes error."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim.core.values import plain
from mixsim.model.pair import NormalPair
from mixsim.papers.qiu_tamhane.analytic.landmarks import landmarks
from mixsim.papers.qiu_tamhane.analytic.pairs import HEADERS, AnalyticConfig, pair_of, pair_row
from mixsim.papers.qiu_tamhane.analytic.presenter import PRESENTER
from mixsim.papers.qiu_tamhane.analytic.tables import landmarks_table, method_notes, results_table
from mixsim.readers.config.document import Document
from mixsim.report.blocks import Report
from mixsim.report.folder import open_folder, run_record
from mixsim.report.notes import NoteKind, notes_of
from mixsim.report.ownership import Origin
from mixsim.report.presenter import Printout, deliver
from mixsim.scenarios.base import Setting
from mixsim.scenarios.mixture_keys import RANDOM
from mixsim.scenarios.mixtures import settings_of
from mixsim.study.config.schema import StudyConfig

_DEFAULT_ETAS = [step / 20 for step in range(21)]


@dataclass(frozen=True)
class AnalyticJob:
    """A job is a checked config, with one setting for each mixture that the config describes."""

    name: str
    config: AnalyticConfig
    settings: list[Setting]
    origin: Origin


def _mixture_values(document: Document) -> dict[str, Any]:
    """Return the config's values. Of a `simulate` config, keep only those that describe the mixture."""
    values = document.values
    if values.get("study") != "simulate" and "methods" not in values:
        return values
    study_only = StudyConfig.model_fields.keys() - AnalyticConfig.model_fields.keys()
    study_only |= {"title", "notes"}
    return {key: value for key, value in values.items() if key not in study_only}


def prepare(document: Document) -> AnalyticJob:
    """Check a config, and list its mixtures."""
    document.require_study("analytic", "simulate")
    for key in ("scenarios", "generator"):
        if key in document.values:
            raise document.error(
                (key,), "analytic reads one set of components. `mixsim simulate` shows each Bayes error."
            )
    config = document.validate(AnalyticConfig, _mixture_values(document))
    has_levels = config.eta or config.weights or config.counts or config.bayes_error
    if RANDOM in (config.layout or []):
        raise document.error(
            ("layout",), "a random layout has no one mixture. `mixsim simulate` shows its Bayes error."
        )
    if len(config.components or []) == 2 and not has_levels:
        config = config.model_copy(update={"eta": _DEFAULT_ETAS})
    with document.blame():
        settings = list(settings_of(config, []))
        if any(math.isnan(setting.bound.value) for setting in settings):
            raise ValueError("the Bayes error is not known with skew or kurtosis. Remove those keys.")
        return AnalyticJob(document.name, config, settings, Origin.of("analytic", document))


def _row(setting: Setting) -> dict[str, Any]:
    """Return one mixture's factors and results. Only a pair of normals has more than a Bayes error."""
    pair = pair_of(setting.population.mixture)
    if pair is None:
        row = dict.fromkeys(HEADERS, math.nan) | {"roots": ()}
    else:
        row = pair_row(pair, setting.identity["weights"][0])
    bayes_error = {"bayes_emcr": setting.bound.value, "bayes_emcr_se": setting.bound.standard_error}
    return row | setting.factors | bayes_error


def _fixed_points(table: pd.DataFrame, factors: list[str]) -> pd.DataFrame:
    """Return a row for each fixed point of k-means, which says whether that point is the optimal one."""
    points = table[[*factors, "roots", "kmeans_threshold"]].explode("roots").dropna()
    points["optimal"] = points.roots == points.kmeans_threshold
    return points.drop(columns="kmeans_threshold").rename(columns={"roots": "threshold"})


def _common_pair(settings: list[Setting]) -> NormalPair | None:
    """Return the pair of normals that every setting has, if the settings differ in their weights alone."""
    pairs = {pair_of(setting.population.mixture) for setting in settings}
    if len(pairs) != 1:
        return None
    return pairs.pop()


def run(job: AnalyticJob, out: Path, formats: tuple[str, ...]) -> tuple[Printout, Path]:
    """Write the job's results, and return its report and its folder."""
    table = pd.DataFrame([_row(setting) for setting in job.settings])
    fixed_points = _fixed_points(table, list(job.settings[0].factors))
    table = table.drop(columns="roots")

    files: dict[str, Any] = {}
    if len(fixed_points):
        files["fixed_points.csv"] = fixed_points
    body = [results_table(table)]
    pair = _common_pair(job.settings)
    if pair is not None:
        pair_landmarks = landmarks(pair)
        body.append(landmarks_table(pair_landmarks))
        files["landmarks.csv"] = pd.DataFrame(pair_landmarks, columns=["name", "value"])
    notes = notes_of(method_notes(job.settings), NoteKind.RUN) + notes_of(job.config.notes, NoteKind.CONFIG)
    files["report.json"] = Report(job.config.title or job.name, body, notes)
    files["table.csv"] = table
    files["run.json"] = run_record(plain(job.config) | {"study": "analytic"})

    path = out / job.name
    if (path / "summary.csv").exists():  # the same config's simulation is there, and must keep its tables
        path = path / "analytic"
    with open_folder(path) as folder:
        return deliver(folder, files, job.origin, PRESENTER, formats), folder.path
