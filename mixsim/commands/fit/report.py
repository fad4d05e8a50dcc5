"""What `fit` prints, writes and draws."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mixsim.commands.fit.panel import Panel
from mixsim.core.arrays import Floats
from mixsim.inputs.data.table import DataTable
from mixsim.methods.base import Fit
from mixsim.methods.single import parameters
from mixsim.model.mixture import Mixture
from mixsim.outputs.drawing import draw_clusters, drawing, histogram_edges, label
from mixsim.outputs.text import fixed, markdown_table, with_error

_MOST_VARIABLES_SHOWN = 10
_WARNINGS = {
    "not_converged": "did not converge",
    "empty_cluster": "a cluster wins no row",
    "cycle": "its assignments cycle, and the last is shown",
    "overlap": "the clusters overlap by Yuen's rule, so treat its estimates with caution",
    "identical": "two components are identical, so it found fewer clusters than asked for. Use another start",
    "no_dip": "the density has no dip, so it cut at the grand mean",
}


def _at_scale(value: float, scale: float) -> str:
    """To about five digits of the data's spread, however large the offset."""
    decimals = 5 - math.floor(math.log10(scale))
    return f"{value:z.{max(decimals, 0)}f}" if -6 <= decimals <= 10 and abs(value) < 1e15 else f"{value:.6g}"


def estimates_markdown(fits: dict[str, Fit], names: list[str], points: Floats) -> str:
    estimates = [parameters(fit) for fit in fits.values()]
    scales, rows = points.std(axis=0), []
    for k in range(len(estimates[0][0])):
        rows.append([f"cluster {k + 1}: rows", *(f"{(fit.labels == k).sum():,}" for fit in fits.values())])
        rows.append(["weight", *(fixed(weights[k], 6) for weights, _, _ in estimates)])
        for a, name in enumerate(names[:_MOST_VARIABLES_SHOWN]):
            rows.append(
                [f"mean of {name}", *(_at_scale(means[k, a], scales[a]) for _, means, _ in estimates)]
            )
            rows.append(
                [f"sd of {name}", *(_at_scale(math.sqrt(c[k, a, a]), scales[a]) for _, _, c in estimates)]
            )
        for a, b in combinations(range(len(names) if len(names) <= 3 else 0), 2):
            with np.errstate(invalid="ignore"):
                values = [c[k, a, b] / np.sqrt(c[k, a, a]) / np.sqrt(c[k, b, b]) for _, _, c in estimates]
            rows.append([f"correlation of {names[a]}, {names[b]}", *map(fixed, values)])
    rows.append(["log-likelihood", *(fixed(fit.log_likelihood, 5) for fit in fits.values())])
    rows.append(["iterations", *(str(fit.iterations or "") for fit in fits.values())])
    return markdown_table(["", *fits], rows, left=1)


def agreement_markdown(names: list[str], agreements: list[dict[str, Any]]) -> list[str]:
    if not agreements:
        return []
    cells = {(pair["method"], pair["versus"]): f"{pair['agreement']:.1%}" for pair in agreements}
    rows = [[one, *(cells.get((one, other), "") for other in names[1:])] for one in names[:-1]]
    return ["## Rows labelled alike", markdown_table(["", *names[1:]], rows, left=1)]


def evidence_markdown(record: dict[str, Any], clusters: int) -> list[str]:
    one, many = record["bic"]["1"], record["bic"][str(clusters)]
    lines = ["## More than one cluster?"]
    if many is None:
        lines.append(
            f"BIC is {one:.2f} for one cluster. For {clusters} it has no value, as EM found no sound fit."
        )
    else:
        verdict = f"{clusters} clusters" if many < one else "one cluster"
        lines.append(
            f"BIC (lower is better) is {one:.2f} for one cluster and {many:.2f} for {clusters}: "
            f"it favours {verdict}."
        )
    if test := record.get("test"):
        lines.append(
            f"Bootstrap likelihood-ratio test: statistic {test['statistic']:.2f}, p = {test['p_value']:.4f} "
            f"(standard error {test['mcse']:.4f}). Of {test['draws']:,} draws, {test['collapsed']:,} "
            f"collapsed (left out) and {test['not_converged']:,} did not converge (kept)."
        )
    return lines


def advice_markdown(advice: dict[str, Any]) -> list[str]:
    rows = [
        [name, with_error(r["mcr"] if r["mcr"] is not None else math.nan, r["mcse"]), r["failures"]]
        for name, r in advice["methods"].items()
    ]
    bound, error = advice["bayes_error"], advice["bayes_error_se"]
    rows.append(["Bayes bound", with_error(bound, error) if error else fixed(bound), ""])
    return [
        "## Which method to trust here",
        f"From {advice['replicates']:,} samples of {advice['n']:,} rows. {advice['assumes']} "
        "The scenario is saved as scenario.yaml, to edit and run with `mixsim simulate`.",
        markdown_table(
            ["method", "expected misclassification (standard error)", "failed fits"], rows, left=1
        ),
    ]


def method_warnings(panel: Panel) -> Iterator[str]:
    for name, fit in panel.fits.items():
        for k in fit.collapsed:
            centre = ", ".join(f"{value:.6g}" for value in parameters(fit)[1][k])
            yield (
                f"{name}: component {k + 1} collapsed onto {(fit.labels == k).sum():,} row(s) at {centre}. "
                "Its covariance is singular, from tied values or too few rows, so this fit's "
                "likelihood means nothing."
            )
        yield from (f"{name}: {_WARNINGS[flag]}." for flag in fit.flags if flag in _WARNINGS)
    for name, reason in panel.skipped.items():
        yield f"{name} was not fitted: {reason}"


def fit_record(fit: Fit) -> dict[str, Any]:
    weights, means, covariances = parameters(fit)
    return {
        "weights": weights.tolist(),
        "means": means.tolist(),
        "covariances": covariances.tolist(),
        "log_likelihood": fit.log_likelihood,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "flags": list(fit.flags),
        "collapsed_components": [k + 1 for k in fit.collapsed],
    } | {name: values.tolist() for name, values in fit.extras.items()}


def labels_frame(table: DataTable, fits: dict[str, Fit]) -> pd.DataFrame:
    """One row for each of the input's. `label` and `probability` repeat those of the first method."""
    index, complete = pd.RangeIndex(len(table.values)), np.flatnonzero(table.complete)
    results: dict[str, Any] = {}
    for name, fit in fits.items():
        results[f"{name}_label"] = pd.Series(fit.labels + 1, complete, dtype="Int64")
        own = np.nan if fit.probabilities is None else fit.probabilities[np.arange(len(complete)), fit.labels]
        results.setdefault("label", results[f"{name}_label"])
        results.setdefault("probability", pd.Series(own, complete))
        if fit.probabilities is not None:
            results[f"{name}_probability"] = pd.Series(own, complete)
    columns: dict[str, Any] = {"row": index + 1}
    for name, values in [*table.others, *zip(table.names, table.values.T, strict=True)]:
        while name in columns or name in results:
            name += "_input"
        columns[name] = values
    return pd.DataFrame(columns | {"label": None, "probability": None} | results, index)


def fit_figure(fits: dict[str, Fit], names: list[str], points: Floats) -> bytes:
    with drawing(len(fits), columns=2 if len(fits) == 4 else 3, size=(3.6, 3), sharey=True) as result:
        for panel, (name, fit) in zip(result.panels, fits.items(), strict=True):
            draw_clusters(panel, points.T, fit.labels, names)
            panel.set_title(label(name))
            if len(names) == 1 and fit.probabilities is not None and not fit.collapsed:
                edges = histogram_edges(points[:, 0])
                x = np.linspace(edges[0], edges[-1], 300)
                density = np.exp(Mixture(*parameters(fit)).log_joint(x[None])).sum(axis=0)
                panel.plot(
                    x, density * len(points) * (edges[1] - edges[0]), "k", linewidth=1, label="fitted density"
                )
        if len(names) > 2:
            result.figure.suptitle(f"The first 2 of {len(names)} variables", fontsize=10)
        result.legend_below()
    return result.png
