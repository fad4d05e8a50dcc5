"""Build the tables of means over factors: those that `by` asks for, and those of a large design."""

import math
from dataclasses import replace

from mixsim.report.blocks import Block, Paragraph, Table
from mixsim.report.text import level, listed
from mixsim.study.report.choice_table import choice_table
from mixsim.study.report.marks import decimals_for, estimate_text, printed_text, rounded, table_decimals
from mixsim.study.results.grid import symbol
from mixsim.study.results.records import Key, Margins
from mixsim.study.results.summary import StudySummary

_MOST_ROWS_UNFOLDED = 40


def factor_means(summary: StudySummary, measure: str) -> list[Block]:
    """Return each method's mean at each level of each factor, if the design has many factors."""
    if not summary.has_many_factors:
        return []
    cells_at = {}
    means = {}
    for factor in summary.distinguishing:
        groups = summary.grouped(range(len(summary.cells)), [factor])
        for name in summary.ordered_levels(factor):
            cells = cells_at[factor, name] = groups[name,]
            means[factor, name] = {method: summary.mean(cells, method, measure) for method in summary.methods}
    errors = [mean.mcse for by_method in means.values() for mean in by_method.values()]
    decimals = decimals_for(errors, are_shares=summary.names.is_share(measure))
    with_value = {method: set(summary.cells_with(method, measure)) for method in summary.methods}

    rows = []
    for (factor, name), by_method in means.items():
        cells = cells_at[factor, name]
        row = [f"{symbol(factor)} = {name or 'n/a'}", str(len(cells))]
        for method, mean in by_method.items():
            count = len(with_value[method].intersection(cells))
            if count == len(cells):
                row.append(rounded(mean, decimals))
            elif count:
                row.append(f"{rounded(mean, decimals)} in {count} of {len(cells)} cells")
            else:
                row.append("")
        rows.append(row)
    caption = f"{summary.caption(measure)}: means by factor"
    table = Table(["level", "cells", *summary.methods], rows, left=1, caption=caption)
    return [table, Paragraph(_how_means_are_taken(summary))]


def _how_means_are_taken(summary: StudySummary) -> str:
    text = "Each row averages the cells that have its level."
    if len(set(summary.samples)) < len(summary.cells):
        text += " Some cells share their samples, so these standard errors are upper bounds."
    combinations = math.prod(len(summary.levels(factor)) for factor in summary.distinguishing)
    if combinations != len(summary.cells):
        text += " The factors are not fully crossed, so two rows can differ in other factors too."
    return text


def margin_blocks(summary: StudySummary, measures: list[str], *, repeat_levels: bool) -> list[Block]:
    """Return the tables of each set of factors. If `by` lacks a set, only what is in print is shown."""
    blocks: list[Block] = []
    for measure in measures:
        for margins in summary.margins:
            in_print = {summary.names.table_of(key.measure) for key in margins.in_print}
            if not margins.is_listed and measure not in in_print:
                continue
            if summary.names.is_choices(measure):
                table = choice_table(summary, margins, repeat_levels=repeat_levels)
            else:
                table = _margin_table(summary, margins, measure)
            caption = f"{summary.caption(measure)}: {_heading(summary, margins)}"
            blocks.append(replace(table, caption=caption, folded=len(table.rows) > _MOST_ROWS_UNFOLDED))
    return blocks


def _heading(summary: StudySummary, margins: Margins) -> str:
    """Name the factors that are kept apart, and those that vary among the cells of a mean."""
    if not margins.shown:
        return "means over all the cells"
    averaged = []
    for factor in summary.varying:
        levels_in_groups = [
            {level(summary.cells[cell][factor]) for cell in group} for group in margins.groups
        ]
        if any(len(levels) > 1 for levels in levels_in_groups):
            averaged.append(symbol(factor))
    heading = f"means by {listed(map(symbol, margins.shown))}"
    if averaged:
        heading += f", over {listed(averaged)}"
    return heading


def _margin_table(summary: StudySummary, margins: Margins, measure: str) -> Table:
    """Return a row for each combination of levels, with each method's mean beside any printed value."""
    printed_methods = {key.method for key in margins.in_print if key.measure == measure}
    header = [*map(symbol, margins.shown), "cells"]
    for method in summary.methods:
        header.append(method)
        if method in printed_methods:
            header.append(summary.theirs)
    decimals = table_decimals(summary, margins, [measure])
    rows = []
    for position, (levels, group) in enumerate(zip(margins.cells, margins.groups, strict=True)):
        row = [*(level(levels[factor]) for factor in margins.shown), str(len(group))]
        for method in summary.methods:
            key = Key(position, method, measure)
            row.append(estimate_text(margins, key, decimals))
            if method in printed_methods:
                row.append(printed_text(margins.in_print.get(key)))
        rows.append(row)
    return Table(header, rows)


def margin_notes(summary: StudySummary) -> list[str]:
    """Return the note that says how means over factors are taken, if the study has any."""
    if not summary.margins:
        return []
    return [
        "In a mean over factors, each cell that has a value counts equally, and the standard error allows "
        "for cells that share their samples. margins.csv has these means for every measure."
    ]
