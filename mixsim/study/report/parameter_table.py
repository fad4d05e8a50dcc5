"""Show the bias and the root mean squared error of each parameter, if a study asks for them."""

import re

from mixsim.report.blocks import Block, Table
from mixsim.report.text import capitalised, level, supported_decimals, with_error
from mixsim.study.report.marks import estimate_text, table_decimals
from mixsim.study.results.grid import describe, symbol
from mixsim.study.results.records import Key
from mixsim.study.results.summary import StudySummary

_TITLES = {"bias": "bias", "rmse": "root mean squared error"}
_PARAMETER = re.compile(r"(?:bias|rmse)_(weight|mean|variance|covariance)_(\d+)((?:_\d+)*)")
_MOST_ROWS_UNFOLDED = 24
_MOST_METHODS_IN_FULL = 3  # with more, the finding does not say where each largest value is


def _keys(summary: StudySummary, measure: str) -> list[Key]:
    keys = [key for key in summary.estimates if key.measure.startswith(f"{measure}_")]
    return [key for key in keys if _PARAMETER.fullmatch(key.measure)]


def _parameter_in_words(name: str) -> str:
    """Turn a name such as bias_mean_2_1 into "mean of cluster 2, variable 1"."""
    parts = _PARAMETER.fullmatch(name)
    assert parts is not None
    kind, cluster, indices = parts.groups()
    variables = indices.split("_")[1:]
    words = f"{kind} of cluster {cluster}"
    if len(variables) == 1:
        words += f", variable {variables[0]}"
    elif variables:
        words += f", variables {' and '.join(variables)}"
    return words


def parameter_tables(summary: StudySummary) -> list[Block]:
    """Return a table for each of bias and rmse that was asked for, with a row for each cell and parameter."""
    tables: list[Block] = []
    for measure in summary.names.requested:
        if measure not in _TITLES:
            continue
        keys = _keys(summary, measure)
        decimals = table_decimals(summary, summary, {key.measure for key in keys})
        rows = []
        for cell, name in dict.fromkeys((key.cell, key.measure) for key in keys):
            levels = [level(summary.cells[cell][factor]) for factor in summary.varying]
            texts = [estimate_text(summary, Key(cell, method, name), decimals) for method in summary.methods]
            rows.append([_parameter_in_words(name), *levels, *texts])
        if rows:
            header = ["parameter", *map(symbol, summary.varying), *summary.methods]
            caption = f"{capitalised(_TITLES[measure])} of each parameter"
            tables.append(Table(header, rows, 1, caption, folded=len(rows) > _MOST_ROWS_UNFOLDED))
    return tables


def leads_with_parameters(summary: StudySummary) -> bool:
    """Return whether the first measure that the config asks for is bias or rmse."""
    return any(measure in _TITLES for measure in summary.names.requested[:1])


def parameter_sentence(summary: StudySummary) -> str:
    """Give each method's largest bias or error, if that is the first measure asked for, and otherwise ""."""
    if not leads_with_parameters(summary):
        return ""
    measure = summary.names.requested[0]
    keys = [key for key in _keys(summary, measure) if abs(summary.estimates[key].value) >= 0]  # not NaN
    clauses = []
    for method in summary.methods:
        own = [key for key in keys if key.method == method]
        if not own:
            continue
        key = max(own, key=lambda key: abs(summary.estimates[key].value))
        value, mcse, _ = summary.estimates[key]
        clause = f"{with_error(value, mcse, supported_decimals(mcse))} for {method}"
        if len(summary.methods) > _MOST_METHODS_IN_FULL:
            clauses.append(clause)
            continue
        clause += f", in the {_parameter_in_words(key.measure)}"
        if summary.distinguishing:
            levels = {factor: summary.cells[key.cell][factor] for factor in summary.distinguishing}
            clause += f" at {describe(levels)}"
        clauses.append(clause)
    if not clauses:
        return ""
    return (
        f"The largest {_TITLES[measure]} of any parameter, with its standard error, is {'; '.join(clauses)}."
    )
