"""Describe the clusters of the leading method, and set the other methods beside it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mixsim.methods.base import Fit, parameters
from mixsim.methods.description import cluster_sizes, cluster_table
from mixsim.report.blocks import Block, Heading, Paragraph, Report, Table
from mixsim.report.text import fixed, listed
from mixsim.report.wide_tables import split_columns

_MOST_VARIABLES_SHOWN = 60
_MOST_SIZES_LISTED = 12
_PAGE_WIDTH = 85  # in characters, which both a printed page and a desktop browser hold
_GAP = 2  # characters between columns


def leading_method(methods: Iterable[str]) -> str:
    """Return the method that the report leads with: EM if it was asked for, and otherwise the first."""
    names = list(methods)
    if "em" in names:
        return "em"
    return names[0]


def in_prose(method: str) -> str:
    """Return a method's name as a sentence has it."""
    return {"em": "EM"}.get(method, method)


def clusters_section(fits: dict[str, Fit], columns: list[str]) -> list[Block]:
    """Tabulate the leading method's clusters, with a row for each cluster and a column for each variable."""
    method = leading_method(fits)
    fit = fits[method]
    table = cluster_table(fit, columns[:_MOST_VARIABLES_SHOWN], first_number=1)
    caption = f"Means of the clusters of {in_prose(method)}, with standard deviations in parentheses"
    if fit.df is not None:
        caption = "Degrees of freedom (df) and centres of the t clusters of EM, with scales in parentheses"
    sentences = []
    if len(columns) > _MOST_VARIABLES_SHOWN:
        sentences.append(f"The table shows the first {_MOST_VARIABLES_SHOWN} of {len(columns):,} variables.")
    if fit.column_sds is not None:
        sentences.append("The columns were scaled for the fit, but these estimates are in the data's units.")
    if fit.probabilities is not None and fit.clusters > 1:
        weights = listed(fixed(weight, 3) for weight in parameters(fit).weights)
        sentences.append(
            "The rows and shares count each row in its likeliest cluster. The estimates divide each row "
            f"among the clusters by its probabilities, which gives the weights {weights}."
        )
    sentences.append("estimates.csv has every method's estimates in full.")
    return [
        Heading("The clusters"),
        Table(table.header, table.rows, caption=caption, in_parts=True, explains_parentheses=True),
        Paragraph(" ".join(sentences)),
    ]


def methods_section(fits: dict[str, Fit]) -> list[Block]:
    """Tabulate each method's cluster sizes, log-likelihood and iterations."""
    rows = []
    for method, fit in fits.items():
        sizes = [f"{size:,}" for size in cluster_sizes(fit)]
        if len(sizes) > _MOST_SIZES_LISTED:
            sizes[_MOST_SIZES_LISTED:] = ["…"]
        log_likelihood = fixed(fit.log_likelihood, 2)
        rows.append([method, fit.clusters, " / ".join(sizes), log_likelihood, fit.iterations or ""])
    heading = "The methods compared"
    if len(fits) == 1:
        heading = "The fit"
    header = ["method", "clusters", "rows in each cluster", "log-likelihood", "iterations"]
    return [Heading(heading), Table(header, rows, left=1)]


def with_narrow_tables(report: Report) -> Report:
    """Split a wide table of clusters into parts that fit a page. Each part names the clusters again."""
    body: list[Block] = []
    for block in report.body:
        if isinstance(block, Table) and block.in_parts:
            body += _parts(block)
        else:
            body.append(block)
    return replace(report, body=body)


def _parts(table: Table) -> list[Table]:
    header, *rows = table.text_rows()
    widths = (np.char.str_len([header, *rows]).max(axis=0) + _GAP).tolist()
    parts: list[Table] = []
    for columns in split_columns(header, rows, widths, _PAGE_WIDTH):
        caption = table.caption
        if parts:
            caption += " (continued)"
        cells = [[row[column] for column in columns] for row in rows]
        parts.append(
            replace(table, header=[header[column] for column in columns], rows=cells, caption=caption)
        )
    return parts
