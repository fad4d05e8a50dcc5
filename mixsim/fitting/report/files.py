"""Turn the results of `fit` into the data files of its folder."""

import io
from collections.abc import Iterator
from dataclasses import asdict
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from mixsim.core.arrays import Floats
from mixsim.core.values import plain
from mixsim.fitting.analyses.intervals import LEVEL, Intervals
from mixsim.fitting.analyses.one_cluster import BicComparison
from mixsim.fitting.checks.cautions import Caution
from mixsim.fitting.command import FitCommand
from mixsim.fitting.report.labels import labels_frame
from mixsim.fitting.results import FitResults
from mixsim.methods.base import Fit, parameters
from mixsim.methods.description import cluster_sizes, spreads
from mixsim.report.folder import FORMAT_VERSION, run_record

_MOST_VARIABLES_WITH_CORRELATIONS = 50  # fit.json has the whole matrices at any size
_SCENARIO_COMMENT = (
    "# The mixture that `mixsim fit` estimated. Edit it, and run it with `mixsim simulate`.\n"
    "# `mixsim plan` finds the number of rows at which each method reaches a target.\n"
)


class _EstimateRow(NamedTuple):
    """One estimate of one cluster. Only a correlation has a second variable."""

    parameter: str
    estimate: float
    variable: str | None = None
    second_variable: str | None = None


def estimates_frame(fits: dict[str, Fit], columns: list[str]) -> pd.DataFrame:
    """Return one row for each estimate of each cluster of each method."""
    rows = []
    for method, fit in fits.items():
        for k in range(fit.clusters):
            for estimate in _estimates(fit, k, columns):
                rows.append({"method": method, "cluster": k + 1} | estimate._asdict())
    order = ["method", "cluster", "parameter", "variable", "second_variable", "estimate"]
    return pd.DataFrame(rows, columns=order)


def _estimates(fit: Fit, k: int, columns: list[str]) -> Iterator[_EstimateRow]:
    weights, means, covariances = parameters(fit)
    sds = spreads(covariances)[k]
    yield _EstimateRow("rows", cluster_sizes(fit)[k])
    yield _EstimateRow("weight", weights[k])
    if weights[k] == 0:  # an empty cluster's parameters only hold its place
        return
    spread = "sd"
    if fit.df is not None:
        spread = "scale"
        yield _EstimateRow("df", fit.df[k])
    for a, column in enumerate(columns):
        yield _EstimateRow("mean", means[k, a], column)
        yield _EstimateRow(spread, sds[a], column)
    if len(columns) <= _MOST_VARIABLES_WITH_CORRELATIONS:
        for a, b in combinations(range(len(columns)), 2):
            if sds[a] != 0 and sds[b] != 0:  # NaN, for what is not identified, keeps its row
                yield _EstimateRow(
                    "correlation", covariances[k, a, b] / sds[a] / sds[b], columns[a], columns[b]
                )


def result_files(command: FitCommand, results: FitResults) -> dict[str, Any]:
    """Return each data file by name, as a frame, a dict or text."""
    method_fits = results.method_fits
    config = {
        "study": "fit",
        "data": command.path.name,
        "clusters": method_fits.clusters,
        "seed": command.seed,
        "methods": plain(method_fits.options),
        "read": asdict(command.reading),
    }
    files: dict[str, Any] = {
        "fit.json": _fit_record(results),
        "estimates.csv": estimates_frame(method_fits.shown, results.table.names),
        "labels.csv": labels_frame(results.table, method_fits.fits, method_fits.rows),
        "run.json": run_record(
            config, command=command.arguments(), compared=results.compared, clusters_asked=command.counts
        ),
    }
    if method_fits.em is not None:
        files["models.csv"] = pd.DataFrame(method_fits.em.models)
        files["maxima.csv"] = pd.DataFrame(method_fits.em.maxima)
    if method_fits.own_choices:
        rows = [{"method": name} | row for name, fit in method_fits.own_choices.items() for row in fit.models]
        files["criteria.csv"] = pd.DataFrame(rows)
    if results.intervals is not None:
        files["intervals.csv"] = results.intervals.table
    if results.scenario is not None:
        files["scenario.yaml"] = _scenario_yaml(results.scenario)
    return files


def _fit_record(results: FitResults) -> dict[str, Any]:
    """Return the content of fit.json."""
    table = results.table
    method_fits = results.method_fits
    methods = {name: _method_record(fit) for name, fit in method_fits.shown.items()}
    for name, method in methods.items():
        method["rows_used"] = int(method_fits.rows[name].sum())
    if "em" in methods:
        methods["em"]["missing"] = method_fits.em_options.missing
        if method_fits.unidentified:
            methods["em"]["not_identified"] = results.unidentified_sentences
    rows_used = int(method_fits.labelled.sum())
    for name, scores in results.class_scores.items():
        methods[name].update(scores._asdict())
    record = {
        "format_version": FORMAT_VERSION,
        "columns": table.names,
        "units": table.units,
        "rows_used": rows_used,
        "rows_missing": len(table.values) - rows_used,
        "clusters": method_fits.clusters,
        "methods": methods,
        "skipped": method_fits.skipped,
        "agreement": [pair._asdict() for pair in results.agreements],
        "bic": _bic_record(results.bics, method_fits.clusters),
        "warnings": [_caution_record(caution) for caution in results.cautions],
    }
    if table.missing_codes:
        record["na"] = table.missing_codes
    if results.bics.one_cluster is not None:
        record["one_cluster"] = asdict(results.bics.one_cluster)
    if results.test is not None:
        record["test"] = asdict(results.test)
    if results.intervals is not None:
        record["intervals"] = _intervals_record(results.intervals)
    if results.advice is not None:
        record["advice"] = asdict(results.advice)
    return record


def _caution_record(caution: Caution) -> dict[str, Any]:
    record = {"problem": caution.problem, "flag": caution.flag, "is_serious": caution.is_serious}
    if caution.explains_collapse:
        record["explains_collapse"] = list(caution.explains_collapse)
    return record


def _with_nulls(estimates: Floats) -> list[Any]:
    """Return nested lists with None in place of NaN, which JSON lacks."""
    cells = estimates.astype(object)
    cells[np.isnan(estimates)] = None
    return list(cells.tolist())


def _method_record(fit: Fit) -> dict[str, Any]:
    weights, means, covariances = parameters(fit)
    record = {
        "weights": weights.tolist(),
        "means": _with_nulls(means),
        "covariances": _with_nulls(covariances),
        "log_likelihood": fit.log_likelihood,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "flags": list(fit.flags),
        "collapsed_components": [k + 1 for k in fit.collapsed],
    }
    if fit.working_values is not None:
        record["working_values"] = plain(fit.working_values._asdict())
    if fit.covariance:
        record["clusters"] = fit.clusters
        record["covariance"] = fit.covariance
    if fit.df is not None:
        record["df"] = fit.df.tolist()
    if fit.outliers is not None:
        record["outliers"] = int(fit.outliers.sum())
    if fit.column_sds is not None:
        record["column_sds"] = fit.column_sds.tolist()
    for name, values in fit.extras.items():
        record[name] = plain(values)
    record["rule"] = fit.rule
    return record


def _bic_record(bics: BicComparison, clusters: int) -> dict[str, float | None]:
    """Return the BICs, keyed by the number of clusters."""
    if clusters == 1:
        return {"1": bics.fitted_bic}
    one_cluster_bic = None
    if bics.one_cluster is not None:
        one_cluster_bic = bics.one_cluster.bic
    return {"1": one_cluster_bic, str(clusters): bics.fitted_bic}


def _intervals_record(intervals: Intervals) -> dict[str, Any]:
    return {
        "level": LEVEL,
        "draws": intervals.draws,
        "collapsed": intervals.collapsed,
        "not_converged": intervals.not_converged,
        "parameters": intervals.table.astype(object).where(intervals.table.notna(), None).to_dict("records"),
    }


def _scenario_yaml(config: dict[str, Any]) -> str:
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = None  # the innermost lists and mappings go on one line
    yaml.width = 110
    yaml.representer.sort_base_mapping_type_on_output = False
    text = io.StringIO()
    yaml.dump(config, text)
    return _SCENARIO_COMMENT + text.getvalue()
