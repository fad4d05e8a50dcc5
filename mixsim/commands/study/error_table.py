"""The table of `simulate`: a row a cell, with the Bayes bound and each method's misclassification rate."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mixsim.inputs.design import Study
from mixsim.outputs.text import fixed, level, markdown_table, with_error

# (eta, n, method's label) -> the value that a paper prints
Printed = Mapping[tuple[float, int, str], float]


def error_frame(design: Study, summary: pd.DataFrame, printed: Printed) -> pd.DataFrame:
    factors = pd.DataFrame([cell.factors for cell in design.cells])
    columns = [factors.eta, pd.Series([cell.setting.bound.value for cell in design.cells], name="bayes_emcr")]
    columns += [factors[name] for name in factors.columns[1:]]
    for method in design.config.methods:
        rows = summary[(summary.method == method) & (summary.measure == "mcr")]
        taken = method in factors or method.startswith("bayes_emcr")  # `separation` is a factor and a method
        columns += [
            rows.estimate.rename(f"{method}_mcr" if taken else method),
            rows.mcse.rename(f"{method}_mcse"),
        ]
        values = [
            printed.get((cell.factors["eta"], cell.factors["n"], method), np.nan) for cell in design.cells
        ]
        if not np.isnan(values).all():
            columns.append(pd.Series(values, name=f"{method}_published"))
    columns.append(
        pd.Series([cell.setting.bound.standard_error for cell in design.cells], name="bayes_emcr_se")
    )
    return pd.concat(columns, axis=1)


def _measure_markdown(design: Study, summary: pd.DataFrame, measure: str, printed: Printed) -> str:
    population = [
        name
        for name in design.cells[0].setting.factors
        if name != "eta" or design.cells[0].scenario.population.clusters == 2
    ]
    sample = [name for name in design.cells[0].factors if name not in design.cells[0].setting.factors]
    in_print = {method for _, _, method in printed}
    headers = ["η" if name == "eta" else name for name in population] + ["Bayes rule"] * (measure == "mcr")
    headers += ["N" if name == "n" else name for name in sample]
    for method in design.config.methods:
        headers += [method] + ["printed"] * (method in in_print)
    chosen = summary[summary.measure == measure]
    figures = dict(
        zip(
            zip(chosen.index, chosen.method, strict=True),
            zip(chosen.estimate, chosen.mcse, strict=True),
            strict=True,
        )
    )
    rows = []
    for index, cell in enumerate(design.cells):
        bound = cell.setting.bound
        row = [level(cell.factors[name]) for name in population]
        if measure == "mcr":
            row.append(
                with_error(bound.value, bound.standard_error) if bound.standard_error else fixed(bound.value)
            )
        if index and cell.setting is design.cells[index - 1].setting:
            row = [""] * len(row)
        row += [level(cell.factors[name]) for name in sample]
        for method in design.config.methods:
            row.append(with_error(*figures[index, method]))
            if method in in_print:
                row.append(fixed(printed.get((cell.factors["eta"], cell.factors["n"], method))))
        rows.append(row)
    return markdown_table(headers, rows)


def error_markdown(design: Study, summary: pd.DataFrame, printed: Printed) -> list[str]:
    parts = [_measure_markdown(design, summary, "mcr", printed)]
    if "ari" in design.measures:
        parts += ["Adjusted Rand index:", _measure_markdown(design, summary, "ari", {})]
    return parts


def error_table_notes(design: Study) -> list[str]:
    notes = ["Misclassification rates, with Monte Carlo standard errors in parentheses."]
    if any(cell.factors.get("persistence") for cell in design.cells):
        notes.append(
            "The Bayes rule ignores the order of the points, so a method that uses it can do better."
        )
    if {"bias", "rmse"} & design.measures.keys():
        notes.append("The bias and RMSE of the parameters are in summary.csv.")
    return notes
