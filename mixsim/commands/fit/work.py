"""`fit`: the methods on a user's file."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim.commands.fit import report
from mixsim.commands.fit.advice import advice_from, scenario_config, scenario_yaml
from mixsim.commands.fit.presenter import PRESENTER
from mixsim.commands.fit.request import FitRequest
from mixsim.commands.fit.truth import known_classes, scored_against, truth_markdown
from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, RunError
from mixsim.core.values import plain
from mixsim.engine.progress import Progress
from mixsim.engine.workers import Workers
from mixsim.inference.intervals import LEVEL, bootstrap_intervals
from mixsim.inference.method_fits import (
    MethodFits,
    agreements,
    compared,
    default_methods,
    fit_panel,
    method_options,
    unsuitable,
)
from mixsim.inference.one_cluster import best_one_cluster
from mixsim.inference.ratio_test import bootstrap_test
from mixsim.inputs.config.document import folder_name
from mixsim.inputs.data.table import DataTable, read_table
from mixsim.inputs.plugins import Catalogue
from mixsim.methods.checks import TooWide, check_points
from mixsim.outputs.folder import FORMAT_VERSION, open_folder, run_record
from mixsim.outputs.ownership import Origin
from mixsim.outputs.report import Printout, deliver
from mixsim.outputs.text import counted, page


@dataclass
class _Findings:
    record: dict[str, Any]
    notes: list[str]
    files: dict[str, Any] = field(default_factory=dict)
    parts: list[str] = field(default_factory=list)  # of the page, below the estimates

    @contextmanager
    def trying(self, what: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.notes.append(f"No {what}: {str(error).removesuffix('.')}.")


def _panel(
    request: FitRequest, table: DataTable, points: Floats, catalogue: Catalogue, workers: Workers
) -> MethodFits:
    counts = request.counts
    try:
        check_points(points, min(counts))
    except ValueError as error:
        raise InputError(f"{table.source}: {error}") from None
    names = list(dict.fromkeys(request.methods)) or default_methods(catalogue)
    options = method_options(request.settings(table.source), names, catalogue, points)
    refused = unsuitable(points, table.names, options, catalogue)
    # A constant or repeated column is most likely a slip, so it stops a run that named no method.
    if set(names) <= refused.keys() or not (
        request.methods or isinstance(refused.get("em", TooWide()), TooWide)
    ):
        raise InputError(f"{table.source}: {refused[names[0]]} --method kmeans needs no covariance.")
    panel = fit_panel(points, counts, names, options, refused, catalogue, request.seed, workers)
    if not panel.fits:
        reasons = " ".join(f"{method}: {reason}" for method, reason in panel.skipped.items())
        raise RunError(f"{table.source}: no method could be fitted. {reasons}")
    return panel


def _against_one_cluster(panel: MethodFits, points: Floats) -> dict[str, Any]:
    """Return the entries of fit.json that set EM's fit beside the best single normal."""
    bics: dict[str, float | None] = {"1": None, str(panel.clusters): None}
    if panel.em is None:
        return {"bic": bics}
    one_cluster = best_one_cluster(points, panel.em_options)
    chosen = next(model["bic"] for model in panel.em.models if model["chosen"])
    if math.isfinite(chosen):
        bics[str(panel.clusters)] = chosen
    if one_cluster is None:
        return {"bic": bics}
    if panel.clusters > 1:
        bics["1"] = one_cluster.bic
    return {"bic": bics, "one_cluster": asdict(one_cluster)}


def _add_resampling(
    found: _Findings,
    request: FitRequest,
    panel: MethodFits,
    points: Floats,
    catalogue: Catalogue,
    workers: Workers,
) -> None:
    em, record = panel.em, found.record
    if request.draws:
        with found.trying("bootstrap test"):
            if em is None:
                raise ValueError("EM was not fitted")
            with closing(Progress("test", patient=True)) as progress:
                test = bootstrap_test(
                    points, em, panel.em_options, request.draws, request.seed, workers, progress.follow
                )
            record["test"] = asdict(test)
    found.parts += report.evidence_markdown(record, panel.clusters)
    if request.interval_draws:
        with found.trying("intervals"):
            if em is None:
                raise ValueError("EM was not fitted")
            intervals = bootstrap_intervals(
                points, record["columns"], em, panel.chosen_em, request.interval_draws, request.seed, workers
            )
            counts = {name: getattr(intervals, name) for name in ("draws", "collapsed", "not_converged")}
            record["intervals"] = {"level": LEVEL, **counts, "parameters": intervals.table.to_dict("records")}
            found.files["intervals.csv"] = intervals.table
            found.parts += report.intervals_markdown(intervals)
    if request.advise:
        with found.trying("advice"):
            scenario = scenario_config(
                panel, len(points), request.seed, compared(panel.fits, request.command())
            )
            record["advice"] = advice_from(scenario, catalogue, workers)
            found.files["scenario.yaml"] = scenario_yaml(scenario)
            found.parts += report.advice_markdown(record["advice"])


def fit_file(
    request: FitRequest, workers: Workers, out: Path, formats: tuple[str, ...]
) -> tuple[Printout, list[str], Path]:
    """Returns the report, the notes and warnings within it, and the folder written."""
    catalogue, table = Catalogue(request.plugins), read_table(request.path, request.reading, request.truth)
    points, name = table.values[table.complete], folder_name(request.path)
    truth = known_classes(table, request.truth) if request.truth else None
    panel = _panel(request, table, points, catalogue, workers)
    methods = {
        method: report.fit_record(fit) | (scored_against(*truth, fit) if truth else {})
        for method, fit in panel.fits.items()
    }
    record = {
        "format_version": FORMAT_VERSION,
        "columns": table.names,
        "units": table.units,
        "rows_used": len(points),
        "rows_missing": len(table.values) - len(points),
        "clusters": panel.clusters,
        "methods": methods,
        "skipped": panel.skipped,
        "agreement": agreements(panel.fits),
        **_against_one_cluster(panel, points),
    }
    found = _Findings(record, table.notes + list(report.method_warnings(panel, table.complete)))
    for method in panel.fits.keys() - compared(panel.fits, request.command()):
        found.notes.append(
            f"{method} is left out of the finding and the advice. It takes the rows as a series in time, so "
            f"it would look best on any file that is sorted by class. Name it with --method to include it."
        )
    found.parts += report.agreement_markdown(list(panel.fits), found.record["agreement"])
    if truth:
        found.parts += truth_markdown(methods)
        found.notes += [f"{(truth[1] < 0).sum():,} rows of unknown class are not scored."] * bool(
            (truth[1] < 0).any()
        )
    if panel.em:
        found.files |= {
            "models.csv": pd.DataFrame(panel.em.models),
            "maxima.csv": pd.DataFrame(panel.em.maxima),
        }
        found.parts += report.models_markdown(panel.em.models, panel.chosen_em.criterion)
    _add_resampling(found, request, panel, points, catalogue, workers)
    title = f"{name}: {counted(panel.clusters, 'cluster')} in {len(points):,} rows"
    estimates = report.estimates_markdown(panel.fits, table.names, points)
    config = {"study": "fit", "data": request.path.name, "clusters": panel.clusters, "seed": request.seed}
    config |= {"methods": plain(panel.options), "read": asdict(request.reading)}
    files = {
        "table.md": page(title, estimates, *found.parts, "## Notes", notes=found.notes),
        "fit.json": record,
        "labels.csv": report.labels_frame(table, panel.fits),
        "run.json": run_record(config, command=request.command()),
    }
    with open_folder(out / name) as folder:
        origin = Origin("fit", table.identity, (request.path,))
        return deliver(folder, files | found.files, origin, PRESENTER, formats), found.notes, folder.path
