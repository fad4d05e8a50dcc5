"""`fit`: the methods on a user's file."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, cast

from mixsim.commands.fit import report
from mixsim.commands.fit.advice import ASSUMPTION, scenario_config, scenario_yaml
from mixsim.commands.fit.evidence import bic, bootstrap_test, one_cluster_log_likelihood
from mixsim.commands.fit.panel import Panel, agreements, default_methods, fit_panel, method_options
from mixsim.commands.study.work import conduct
from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, RunError
from mixsim.core.values import plain
from mixsim.engine.workers import Workers
from mixsim.inputs.config.document import Document, folder_name
from mixsim.inputs.data.rows import ReadOptions
from mixsim.inputs.data.table import read_table
from mixsim.inputs.design import build_design
from mixsim.inputs.plugins import Catalogue
from mixsim.methods.checks import check_points
from mixsim.methods.em.options import EmOptions
from mixsim.outputs.folder import FORMAT_VERSION, open_folder, run_record, to_json
from mixsim.outputs.ownership import Origin
from mixsim.outputs.text import page, to_csv

# The test repeats EM a thousand times, so it makes fewer starts and stops sooner than the fit.
_TEST_RESTARTS, _TEST_TOLERANCE = 6, 1e-6


@dataclass(frozen=True)
class FitRequest:
    path: Path
    reading: ReadOptions
    clusters: int
    methods: tuple[str, ...]
    overrides: tuple[str, ...]
    draws: int | None  # of the bootstrap test, if it is wanted
    advise: bool
    seed: int


def _bics(panel: Panel, points: Floats, clusters: int) -> dict[str, float | None]:
    n, p = points.shape
    one, many = bic(float(one_cluster_log_likelihood(points.T[None])[0]), n, p, 1), None
    if panel.em and panel.em.log_likelihood is not None and not panel.em.collapsed:
        pooled = cast(EmOptions, panel.options["em"]).covariance == "equal"
        many = bic(panel.em.log_likelihood, n, p, clusters, pooled)
    return {"1": one, str(clusters): many}


def _test(panel: Panel, points: Floats, request: FitRequest, workers: Workers) -> dict[str, Any]:
    options = cast(EmOptions, panel.options["em"])
    lighter = {
        "restarts": min(options.restarts, _TEST_RESTARTS),
        "tolerance": max(options.tolerance, _TEST_TOLERANCE),
    }
    options = options.model_copy(update=lighter)
    return asdict(
        bootstrap_test(points, request.clusters, options, request.draws or 0, request.seed, workers)
    )


def _advice(scenario: dict[str, Any], catalogue: Catalogue, workers: Workers) -> dict[str, Any]:
    design = build_design(Document("the fitted mixture", scenario, "advice"), "simulate", catalogue)
    with conduct(design, None, workers) as finished:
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


def fit_file(
    request: FitRequest, catalogue: Catalogue, workers: Workers, out: Path
) -> tuple[str, list[str], Path]:
    """Returns the report, the notes and warnings within it, and the folder written."""
    table = read_table(request.path, request.reading)
    points, clusters = table.values[table.complete], request.clusters
    try:
        check_points(points, clusters)
    except ValueError as error:
        raise InputError(f"{table.source}: {error}") from None
    settings = Document(table.source, {})
    for assignment in request.overrides:
        settings.override(assignment)
    names = list(dict.fromkeys(request.methods)) or default_methods(catalogue)
    options = method_options(settings, names, catalogue, len(points))
    name = folder_name(request.path)
    panel = fit_panel(points, clusters, names, options, catalogue, request.seed, workers)
    notes = table.notes + list(report.method_warnings(panel))
    if not panel.fits:
        reasons = " ".join(f"{method}: {reason}" for method, reason in panel.skipped.items())
        raise RunError(f"{table.source}: no method could be fitted. {reasons}")
    record: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "columns": table.names,
        "rows_used": len(points),
        "rows_missing": len(table.values) - len(points),
        "clusters": clusters,
        "methods": {method: report.fit_record(fit) for method, fit in panel.fits.items()},
        "skipped": panel.skipped,
        "agreement": agreements(panel.fits),
        "bic": _bics(panel, points, clusters),
    }
    scenario = None
    try:
        record |= {"test": _test(panel, points, request, workers)} if request.draws else {}
    except ValueError as error:
        notes.append(f"No bootstrap test: {error}.")
    try:
        scenario = scenario_config(panel, len(points), request.seed) if request.advise else None
        record |= {"advice": _advice(scenario, catalogue, workers)} if scenario else {}
    except ValueError as error:
        notes.append(f"No advice: {error}.")
    parts = [
        report.estimates_markdown(panel.fits, table.names, points),
        *report.agreement_markdown(list(panel.fits), record["agreement"]),
        *report.evidence_markdown(record, clusters),
        *(report.advice_markdown(record["advice"]) if "advice" in record else []),
    ]
    markdown = page(f"{name}: {clusters} clusters in {len(points):,} rows", *parts, "## Notes", notes=notes)
    used = {method: plain(value) for method, value in options.items()}
    config = {
        "study": "fit",
        "data": request.path.name,
        "clusters": clusters,
        "seed": request.seed,
        "methods": used,
    }
    with open_folder(out / name) as folder:
        folder.publish(
            {
                "table.md": markdown,
                "fit.json": to_json(record),
                "labels.csv": to_csv(report.labels_frame(table, panel.fits)),
                "fit.png": report.fit_figure(panel.fits, table.names, points),
                "scenario.yaml": scenario_yaml(scenario) if scenario else None,
                "run.json": run_record(config | {"read": plain(asdict(request.reading))}),
            },
            Origin("fit", table.identity, (request.path,)),
        )
    return markdown, notes, folder.path
