"""Build the tables of means over factors, which follow the tables of single cells."""

from mixsim.outputs.blocks import Block, Heading, Paragraph, Table
from mixsim.outputs.text import capitalised, level, listed
from mixsim.studies.choice_table import choice_table
from mixsim.studies.grid import symbol
from mixsim.studies.marks import estimate_text, printed_text
from mixsim.studies.records import Key, Margins
from mixsim.studies.summary import StudySummary


def margin_blocks(summary: StudySummary, measures: list[str], *, repeat_levels: bool) -> list[Block]:
    """Return a section for each set of factors. If `by` lacks a set, only what is in print is shown."""
    blocks: list[Block] = []
    for margins in summary.margins:
        blocks.append(Heading(_heading(summary, margins)))
        in_print = {summary.names.table_of(key.measure) for key in margins.in_print}
        for measure in measures:
            if not margins.is_listed and measure not in in_print:
                continue
            blocks.append(Paragraph(f"{capitalised(summary.title(measure))}:"))
            if summary.names.is_choices(measure):
                blocks.append(choice_table(summary, margins, repeat_levels=repeat_levels))
            else:
                blocks.append(_margin_table(summary, margins, measure))
    return blocks


def _heading(summary: StudySummary, margins: Margins) -> str:
    """Name the factors that are kept apart, and those that vary among the cells of a mean."""
    if not margins.shown:
        return "Means over all the cells"
    averaged = []
    for factor in summary.varying:
        levels_in_groups = [
            {level(summary.cells[cell][factor]) for cell in group} for group in margins.groups
        ]
        if any(len(levels) > 1 for levels in levels_in_groups):
            averaged.append(symbol(factor))
    heading = f"Means by {listed(map(symbol, margins.shown))}"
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
    rows = []
    for position, (levels, group) in enumerate(zip(margins.cells, margins.groups, strict=True)):
        row = [*(level(levels[factor]) for factor in margins.shown), str(len(group))]
        for method in summary.methods:
            key = Key(position, method, measure)
            row.append(estimate_text(margins, key))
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
