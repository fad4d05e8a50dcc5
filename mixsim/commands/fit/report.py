"""What `fit` prints, writes and draws."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mixsim.core.arrays import Bools, Floats
from mixsim.inference.intervals import LEVEL, Intervals
from mixsim.inference.method_fits import MethodFits
from mixsim.inputs.data.table import DataTable
from mixsim.methods.base import Fit
from mixsim.methods.single import parameters
from mixsim.outputs.text import fixed, listed, markdown_table, with_error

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
    for k in range(min(len(weights) for weights, _, _ in estimates)):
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
    if clusters == 1 or one is None:
        return []
    if many is None:
        lines.append(
            f"BIC is {one:.2f} for one cluster. For {clusters} it has no value, as EM found no sound fit."
        )
    else:
        verdict = f"{clusters} clusters" if many < one else "one cluster"
        sentence = (
            f"BIC (lower is better) is {one:.2f} for one cluster and {many:.2f} for {clusters}: "
            f"it favours {verdict}."
        )
        if len(record["columns"]) > 1:
            sentence += f" The best single normal has a {record['one_cluster']['covariance']} covariance."
        lines.append(sentence)
    if test := record.get("test"):
        lines.append(
            f"Bootstrap likelihood-ratio test: statistic {test['statistic']:.2f}, p = {test['p_value']:.4f} "
            f"(standard error {test['mcse']:.4f}). Of {test['draws']:,} draws, {test['collapsed']:,} "
            f"collapsed (left out) and {test['not_converged']:,} did not converge (kept)."
        )
    return lines


def _nan_if_none(value: float | None) -> float:
    if value is None:
        return math.nan
    return value


def advice_markdown(advice: dict[str, Any]) -> list[str]:
    rows = [
        [name, with_error(_nan_if_none(r["mcr"]), _nan_if_none(r["mcse"])), r["failures"]]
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


def models_markdown(models: list[dict[str, Any]], criterion: str) -> list[str]:
    if len(models) < 2:
        return []
    fitted = sorted(
        (model for model in models if model["chosen"] or not model["note"]),
        key=lambda model: (not model["chosen"], model[criterion]),
    )
    rows = [
        [
            m["covariance"],
            m["clusters"],
            fixed(m["log_likelihood"], 2),
            m["parameters"],
            *(fixed(m[c], 2) for c in ("bic", "icl", "aic")),
        ]
        for m in fitted[:5]
    ]
    return [
        f"## The best models by {criterion.upper()}",
        markdown_table(
            ["covariance", "clusters", "log-likelihood", "parameters", "BIC", "ICL", "AIC"], rows, left=1
        ),
        f"Lower is better. models.csv has all {len(models)}"
        + f", and why {len(models) - len(fitted)} could not compete" * (len(fitted) < len(models))
        + ".",
    ]


def intervals_markdown(intervals: Intervals) -> list[str]:
    frame = intervals.table
    shown = frame if len(frame) <= 80 else frame[~frame.parameter.str.startswith("correlation")].head(80)
    rows = [
        [
            cluster,
            name,
            *(
                _at_scale(value, 100 * values[1]) if values[1] > 1e-12 * abs(values[0]) else f"{value:.6g}"
                for value in values
            ),
        ]
        for cluster, name, *values in shown.itertuples(index=False)
    ]
    return [
        f"## {LEVEL:.0%} bootstrap intervals for EM",
        markdown_table(
            ["cluster", "parameter", "estimate", "standard error", "lower", "upper"], rows, left=2
        ),
        f"Of {intervals.draws:,} resamples, {intervals.collapsed:,} collapsed (left out) and "
        f"{intervals.not_converged:,} did not "
        "converge (kept). The intervals take the model as given. intervals.csv has them all.",
    ]


def method_warnings(panel: MethodFits, complete: Bools) -> Iterator[str]:
    for name, fit in panel.fits.items():
        yield from (f"{name}: {note}" for note in fit.notes)
        for k in fit.collapsed:
            centre = ", ".join(f"{value:.6g}" for value in parameters(fit)[1][k])
            rows = (np.flatnonzero(complete)[fit.labels == k] + 1).tolist()
            where = f": row {listed(rows)}" * (0 < len(rows) <= 5)
            yield (
                f"{name}: component {k + 1} collapsed onto {(fit.labels == k).sum():,} row(s) at "
                f"{centre}{where}. "
                "Its covariance is singular, from tied values or too few rows, so this fit's "
                "likelihood means nothing."
            )
        yield from (f"{name}: {_WARNINGS[flag]}." for flag in fit.flags if flag in _WARNINGS)
    for name, reason in panel.skipped.items():
        yield f"{name} was not fitted: {reason}"


def fit_record(fit: Fit) -> dict[str, Any]:
    weights, means, covariances = parameters(fit)
    return (
        {
            "weights": weights.tolist(),
            "means": means.tolist(),
            "covariances": covariances.tolist(),
            "log_likelihood": fit.log_likelihood,
            "converged": fit.converged,
            "iterations": fit.iterations,
            "flags": list(fit.flags),
            "collapsed_components": [k + 1 for k in fit.collapsed],
        }
        | ({"clusters": fit.clusters, "covariance": fit.covariance} if fit.covariance else {})
        | {name: values.tolist() for name, values in fit.extras.items()}
    )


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
