"""The tables of `simulate`: a row a cell, with each method's figure beside print."""

import math

import pandas as pd

from mixsim.inputs.design import Study
from mixsim.outputs.blocks import CAVEAT_MARK, MARK
from mixsim.outputs.text import fixed, level, markdown_table, markdown_text, with_error
from mixsim.studies.summary import Key, StudySummary, symbol
from mixsim.verdicts.checks import DIFFERS


def error_frame(design: Study, view: StudySummary) -> pd.DataFrame:
    factors, positions = pd.DataFrame([cell.factors for cell in design.cells]), range(len(design.cells))
    bounds = [cell.setting.bound for cell in design.cells]
    columns = [factors.eta, pd.Series([bound.value for bound in bounds], name="bayes_emcr")]
    columns += [factors[name] for name in factors.columns[1:]]
    for measure in dict.fromkeys(["mcr", *view.measures]):
        for method in view.methods:
            stem = method if measure == "mcr" else f"{method}_{measure}"
            taken = stem in factors or stem.startswith("bayes_emcr")  # `separation` is a factor and a method
            estimates, errors = zip(*(view.figure(cell, method, measure) for cell in positions), strict=True)
            columns += [
                pd.Series(estimates, name=f"{stem}_{measure}" if taken else stem),
                pd.Series(errors, name=f"{stem}_mcse"),
            ]
            printed = [view.in_print.get((cell, method, measure)) for cell in positions]
            if any(printed):
                columns.append(
                    pd.Series(
                        [pair[0].value if pair else math.nan for pair in printed], name=f"{stem}_published"
                    )
                )
        if measure == "mcr":
            columns.append(pd.Series([bound.standard_error for bound in bounds], name="bayes_emcr_se"))
    return pd.concat(columns, axis=1)


def _printed_text(view: StudySummary, key: Key) -> str:
    if key not in view.in_print:
        return ""
    row, check = view.in_print[key]
    decimals = min(max(0, math.ceil(-math.log10(row.rounding) - 1e-9)), 10) if row.rounding else 6
    parts = [fixed(row.value, decimals)]
    if check.caveat:
        parts.append(CAVEAT_MARK)
    if check.verdict == DIFFERS:
        parts.append(MARK)
    return " ".join(parts)


def measure_markdown(view: StudySummary, table: pd.DataFrame | None, measure: str, *, repeat: bool) -> str:
    """Unless `repeat`, a population's levels stand on its first row only, as in the papers."""
    swept = {name.removeprefix("methods.") for name in view.config.get("sweep", {})}
    sample = [name for name in view.shown if name in ("n", "categories", *swept)]
    population = [name for name in view.shown if name not in sample]
    bounds = (
        [(math.nan, 0.0)] * len(view.cells)
        if table is None
        else list(zip(table.bayes_emcr, table.bayes_emcr_se, strict=True))
    )
    has_bound = measure == "mcr" and not all(math.isnan(bound) for bound, _ in bounds)
    in_print = {method for _, method, printed in view.in_print if printed == measure}
    headers = [*map(symbol, population), *["Bayes rule"] * has_bound, *map(symbol, sample)]
    headers += [name for method in view.methods for name in [method, *["printed"] * (method in in_print)]]
    rows, above = [], None
    for position, (cell, (bound, error)) in enumerate(zip(view.cells, bounds, strict=True)):
        lead = [level(cell[name]) for name in population] + [
            with_error(bound, error) if error else fixed(bound)
        ] * has_bound
        row = [
            *([""] * len(lead) if lead == above and not repeat else lead),
            *(level(cell[name]) for name in sample),
        ]
        for method in view.methods:
            key = (position, method, measure)
            row.append(with_error(*view.figure(*key)) if key in view.figures else "")
            row += [_printed_text(view, key)] * (method in in_print)
        rows.append(row)
        above = lead
    return markdown_table(headers, rows)


def measure_tables(
    view: StudySummary, table: pd.DataFrame | None, measures: list[str], *, repeat: bool
) -> list[str]:
    parts: list[str] = []
    for measure in measures:
        title = view.title(measure)
        parts += [markdown_text(title[0].upper() + title[1:]) + ":"] * (measure != "mcr" or bool(parts))
        parts.append(measure_markdown(view, table, measure, repeat=repeat))
    return parts


def error_table_notes(design: Study, view: StudySummary) -> list[str]:
    what = "Misclassification rates" if view.measures == ["mcr"] else "Means over the replicates"
    notes = [f"{what}, with Monte Carlo standard errors in parentheses."]
    if any(cell.factors.get("persistence") for cell in design.cells):
        notes.append(
            "The Bayes rule ignores the order of the points, so a method that uses it can do better."
        )
    if {"bias", "rmse"} & design.measures.keys():
        notes.append("The bias and RMSE of the parameters are in summary.csv.")
    return notes
