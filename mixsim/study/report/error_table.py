"""Build the tables of `simulate`, which have a row for each cell and each estimate beside print."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import pandas as pd

from mixsim.report.blocks import Block, Table
from mixsim.report.text import fixed, level, supported_decimals, with_error
from mixsim.study.config.design import Study
from mixsim.study.report.choice_table import choice_table
from mixsim.study.report.marks import estimate_text, printed_text, table_decimals
from mixsim.study.report.notes import bayes_errors
from mixsim.study.results.grid import symbol
from mixsim.study.results.records import Key
from mixsim.study.results.summary import StudySummary

_MOST_ROWS_UNFOLDED = 16  # in a design with many factors


class _Column(NamedTuple):
    """A column of table.csv that belongs to a method."""

    method: str
    measure: str
    suffix: str  # "" for the estimates, "_mcse" or "_published"


def error_frame(design: Study, summary: StudySummary) -> pd.DataFrame:
    """Return table.csv: the factors and the Bayes error, then columns for each measure and method."""
    factors = pd.DataFrame([cell.factors for cell in design.cells])
    bounds = bayes_errors(design, summary)
    columns = [factors.eta, pd.Series([bound.value for bound in bounds], name="bayes_emcr")]
    columns += [factors[name] for name in factors.columns[1:]]
    by_method: dict[_Column, list[float]] = {}
    for measure in dict.fromkeys(["mcr", *summary.measures]):
        for method, row in product(summary.methods, summary.rows_of(measure)):
            by_method |= _method_columns(summary, method, row)
    names = _distinct_names(by_method, taken=set(factors.columns))
    for key, values in by_method.items():
        columns.append(pd.Series(values, name=names[key]))
    after_mcr = len(factors.columns) + 1 + sum(key.measure == "mcr" for key in by_method)
    columns.insert(after_mcr, pd.Series([bound.standard_error for bound in bounds], name="bayes_emcr_se"))
    return pd.concat(columns, axis=1)


def _distinct_names(columns: Iterable[_Column], taken: set[str]) -> dict[_Column, str]:
    """Name each column. A name that is taken already gains that of its measure.

    `separation` is both a factor and a method, and the label `em_mcse` is also the standard error of `em`.
    Shorter labels choose first, so that such a column keeps its usual meaning.
    """
    names = {}
    for column in sorted(columns, key=lambda column: len(column.method)):
        stem = column.method
        if column.measure != "mcr":
            stem += f"_{column.measure}"
        if not column.suffix and stem.startswith("bayes_emcr"):
            stem += f"_{column.measure}"
        while stem + column.suffix in taken:
            stem += f"_{column.measure}"
        names[column] = stem + column.suffix
        taken.add(names[column])
    return names


def _method_columns(summary: StudySummary, method: str, measure: str) -> dict[_Column, list[float]]:
    """Return one method's estimates, their standard errors and any printed values."""
    keys = [Key(cell, method, measure) for cell in range(len(summary.cells))]
    estimates = [summary.estimate(*key) for key in keys]
    columns = {
        "": [estimate.value for estimate in estimates],
        "_mcse": [estimate.mcse for estimate in estimates],
    }
    printed = {key: summary.in_print[key].printed.value for key in keys if key in summary.in_print}
    if printed:
        columns["_published"] = [printed.get(key, math.nan) for key in keys]
    return {_Column(method, measure, suffix): values for suffix, values in columns.items()}


def measure_tables(
    summary: StudySummary, frame: pd.DataFrame | None, measures: list[str], *, repeat_levels: bool
) -> list[Block]:
    """Return a table for each measure. The Bayes errors come from `frame`, which is table.csv.

    Without `repeat_levels`, a population's levels stand on its first row only, as in the papers.
    """
    blocks: list[Block] = []
    for measure in measures:
        if summary.names.is_choices(measure):
            table = choice_table(summary, summary, repeat_levels=repeat_levels)
        elif measure == "mcr" and frame is not None:
            table = _measure_table(summary, measure, _bayes_error_texts(frame), repeat_levels=repeat_levels)
        else:
            table = _measure_table(summary, measure, [], repeat_levels=repeat_levels)
        caption = summary.caption(measure)
        folded = summary.has_many_factors and len(table.rows) > _MOST_ROWS_UNFOLDED
        if summary.has_many_factors:
            caption += ", in every cell"
        blocks.append(replace(table, caption=caption, folded=folded))
    return blocks


def _bayes_error_texts(frame: pd.DataFrame) -> list[str]:
    """Return the Bayes error of each cell as text, or an empty list if no cell has one."""
    if frame.bayes_emcr.isna().all():
        return []
    texts = []
    for bound, standard_error in zip(frame.bayes_emcr, frame.bayes_emcr_se, strict=True):
        if standard_error:
            texts.append(with_error(bound, standard_error, supported_decimals(standard_error)))
        else:
            texts.append(fixed(bound))
    return texts


def _measure_table(summary: StudySummary, measure: str, bounds: list[str], *, repeat_levels: bool) -> Table:
    """Return a table of the population, its Bayes error if given, the sample, and then each method."""
    sample_factors = summary.sample_factors
    population_factors = [name for name in summary.shown if name not in sample_factors]
    printed_methods = {key.method for key in summary.in_print if key.measure == measure}

    header = [symbol(name) for name in population_factors]
    if bounds:
        header.append("Bayes rule")
    header += [symbol(name) for name in sample_factors]
    for method in summary.methods:
        header.append(method)
        if method in printed_methods:
            header.append(summary.theirs)

    decimals = table_decimals(summary, summary, [measure])
    rows = []
    population_above = None
    for position, cell in enumerate(summary.cells):
        population = [level(cell[name]) for name in population_factors]
        if bounds:
            population.append(bounds[position])
        row = list(population)
        if population == population_above and not repeat_levels:
            row = [""] * len(population)
        row += [level(cell[name]) for name in sample_factors]
        for method in summary.methods:
            key = Key(position, method, measure)
            row.append(estimate_text(summary, key, decimals))
            if method in printed_methods:
                row.append(printed_text(summary.in_print.get(key)))
        rows.append(row)
        population_above = population
    return Table(header, rows)


def error_table_notes(design: Study, summary: StudySummary) -> list[str]:
    """Return the notes that say what the tables of `simulate` hold."""
    contents = "Means over the replicates"
    if summary.measures == ["mcr"]:
        contents = "Misclassification rates"
    elif any(map(summary.names.is_statistic, summary.measures)):
        contents = "Means over the replicates, unless a table names another statistic"
    notes = [f"{contents}, with Monte Carlo standard errors in parentheses."]
    if any(cell.factors.get("persistence") for cell in design.cells):
        notes.append(
            "The Bayes rule ignores the order of the points, so a method that uses it can do better."
        )
    return notes
