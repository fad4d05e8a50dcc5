"""Describe a fit's clusters, as a table for a report and as the summary that Python prints."""

import html
import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats

if TYPE_CHECKING:
    from mixsim.methods.base import Fit
if TYPE_CHECKING:
    from mixsim.methods.base import Fit

NOT_IDENTIFIED = "not identified"
_NEGLIGIBLE_SPREAD = 1e-6  # as a share of the widest cluster's, such a spread is only rounding error
_MOST_DECIMALS = 7
_TOO_LARGE_FOR_FIXED_POINT = 1e12
_MOST_DIGITS = 15
_MOST_VARIABLES = 30
_WIDTH = 100
_GAP = "  "


class ClusterTable(NamedTuple):
    """The cells of the table as plain text, and the sentences that explain them."""

    header: list[str]
    rows: list[list[str]]
    legend: str


def spreads(covariances: Floats) -> Floats:
    """Return the (K, p) standard deviations of (K, p, p) covariances, or the scales of t components."""
    return np.asarray(np.sqrt(np.maximum(np.einsum("kaa->ka", covariances), 0)))


def cluster_sizes(fit: "Fit") -> list[int]:
    """Count the rows that have each cluster's label."""
    labels = np.asarray(fit.labels)
    return [int((labels == k).sum()) for k in range(fit.clusters)]


def _last_place(cluster_spreads: Floats) -> int | None:
    """Return the power of ten that gives the narrowest cluster's spread two digits, if any has a spread."""
    cluster_spreads = cluster_spreads[~np.isnan(cluster_spreads)]
    real = cluster_spreads[cluster_spreads > _NEGLIGIBLE_SPREAD * cluster_spreads.max(initial=0)]
    if real.size == 0:
        return None
    return math.floor(math.log10(real.min())) - 1


def _rounded(value: float, last_place: int | None) -> str:
    """Write a value as far as the digit for 10 ** last_place, and at least as far as the units."""
    if last_place is None:
        return f"{value:z.6g}"
    if -last_place <= _MOST_DECIMALS and abs(value) < _TOO_LARGE_FOR_FIXED_POINT:
        return f"{value:z.{max(-last_place, 0)}f}"
    if abs(value) < 10.0**last_place / 2:
        return "0"
    decimals = math.floor(math.log10(abs(value))) - last_place
    return f"{value:.{min(max(decimals, 0), _MOST_DIGITS)}e}"


def _variable_cells(fit: "Fit", variable: int) -> list[str]:
    """Return "mean (spread)" of one variable for each cluster. A cluster with no weight has no estimates."""
    means = np.reshape(np.asarray(fit.means, float), (fit.clusters, -1))
    clusters, p = means.shape
    cluster_spreads = np.zeros(clusters)
    if fit.covariances is not None:
        variances = np.reshape(fit.covariances, (clusters, p, p))[:, variable, variable]
        cluster_spreads = np.sqrt(np.maximum(variances, 0))
    last_place = _last_place(np.delete(cluster_spreads, list(fit.collapsed)))
    cells = []
    for k in range(clusters):
        if np.isnan(means[k, variable]):
            cells.append(NOT_IDENTIFIED)
            continue
        cell = _rounded(means[k, variable], last_place)
        if fit.covariances is not None:
            cell += f" ({_rounded(cluster_spreads[k], last_place)})"
        if fit.weights is not None and fit.weights[k] == 0:
            cell = ""
        cells.append(cell)
    return cells


def _share(size: int, total: int) -> str:
    if 0 < 1000 * size < total:
        return "<0.1%"
    return f"{size / max(total, 1):.1%}"


def _legend(fit: "Fit") -> str:
    if fit.means is None:
        return ""
    if fit.covariances is None:
        return "Each variable's column gives the cluster's mean."
    if fit.df is None:
        return "Each variable's column gives the cluster's mean, with its standard deviation in parentheses."
    return (
        "Each variable's column gives the centre of the t cluster, with its scale in parentheses. "
        "The column df gives the degrees of freedom."
    )


def cluster_table(fit: "Fit", columns: Sequence[str], first_number: int) -> ClusterTable:
    """Tabulate each cluster's rows, share and means. `columns` names the variables to show, from the first.

    The clusters are numbered from `first_number`, which is 0 in Python and 1 in a report.
    """
    sizes = cluster_sizes(fit)
    header = ["cluster", "rows", "share"]
    cells = [
        [str(first_number + k) for k in range(fit.clusters)],
        [f"{size:,}" for size in sizes],
        [_share(size, sum(sizes)) for size in sizes],
    ]
    if fit.df is not None:
        header.append("df")
        cells.append([f"{df:.1f}" for df in fit.df])
    for variable, name in enumerate(columns):
        header.append(name)
        cells.append(_variable_cells(fit, variable))
    return ClusterTable(header, [list(row) for row in zip(*cells, strict=True)], _legend(fit))


class _Summary(NamedTuple):
    """The parts of a summary, as text that is not yet escaped."""

    opening: str
    table: ClusterTable
    remarks: list[str]


def _counted(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def _printable(text: str) -> str:
    """Put a space in place of each character that a terminal would act on."""
    characters = list(text)
    for position, character in enumerate(characters):
        if not character.isprintable():
            characters[position] = " "
    return "".join(characters)


def _variable_names(fit: "Fit") -> list[str]:
    if fit.means is None:
        return []
    if fit.columns is not None:
        return list(map(_printable, fit.columns))
    return [f"x{variable + 1}" for variable in range(np.size(fit.means) // fit.clusters)]


def _opening(fit: "Fit") -> str:
    labelled = int((np.asarray(fit.labels) >= 0).sum())
    subject = "The fit"
    if fit.method:
        subject = f"The fit by {fit.method}"
    sentences = [f"{subject} has {_counted(fit.clusters, 'cluster')} in {_counted(labelled, 'row')}."]
    if fit.covariance:
        sentences.append(f"The covariance model is {fit.covariance}.")
    if fit.log_likelihood is not None:
        sentences.append(f"The log-likelihood is {fit.log_likelihood:.2f}.")
    if fit.bic is not None:
        sentences.append(f"BIC is {fit.bic:.2f} (lower is better).")
    return " ".join(sentences)


def _summary(fit: "Fit") -> _Summary:
    names = _variable_names(fit)
    table = cluster_table(fit, names[:_MOST_VARIABLES], first_number=0)
    remarks = [table.legend]
    if len(names) > _MOST_VARIABLES:
        remarks.append(f"The table shows the first {_MOST_VARIABLES} of {len(names):,} variables.")
    if fit.outliers is not None:
        remarks.append(f"The fit marks {_counted(int(np.sum(fit.outliers)), 'outlier')}.")
    if not fit.converged:
        remarks.append("Warning: the fit did not converge.")
    other_flags = [flag for flag in fit.flags if flag != "not_converged"]
    if other_flags:
        remarks.append(f"Warning: the fit is flagged as {', '.join(other_flags)}.")
    remarks += [f"Note: {note}" for note in fit.notes]
    return _Summary(_printable(_opening(fit)), table, [_printable(remark) for remark in remarks if remark])


def _table_parts(table: ClusterTable) -> list[str]:
    """Align the table's columns, in as many parts as fit the width. Each part repeats the first column."""
    columns = []
    for cells in zip(table.header, *table.rows, strict=True):
        width = max(map(len, cells))
        columns.append([cell.rjust(width) for cell in cells])
    parts = [columns[0]]
    for column in columns[1:]:
        if len(parts[-1][0] + _GAP + column[0]) > _WIDTH:
            parts.append(columns[0])
        parts[-1] = [line + _GAP + cell for line, cell in zip(parts[-1], column, strict=True)]
    return ["\n".join(lines) for lines in parts]


def summary_text(fit: "Fit") -> str:
    """Return the summary as plain text."""
    opening, table, remarks = _summary(fit)
    closing = "\n".join(textwrap.fill(remark, _WIDTH) for remark in remarks)
    return "\n\n".join([textwrap.fill(opening, _WIDTH), *_table_parts(table), closing]).rstrip()


def _html_row(cells: list[str], tag: str) -> str:
    style = "text-align: right; white-space: nowrap"
    return "<tr>" + "".join(f'<{tag} style="{style}">{html.escape(cell)}</{tag}>' for cell in cells) + "</tr>"


def summary_html(fit: "Fit") -> str:
    """Return the summary as a fragment of HTML. The two classes keep a notebook from reading $ as TeX."""
    opening, table, remarks = _summary(fit)
    lines = [
        '<div class="tex2jax_ignore mathjax_ignore">',
        f"<p>{html.escape(opening)}</p>",
        '<div style="overflow-x: auto"><table>',
        f"<thead>{_html_row(table.header, 'th')}</thead><tbody>",
        *(_html_row(row, "td") for row in table.rows),
        "</tbody></table></div>",
        *(f"<p>{html.escape(remark)}</p>" for remark in remarks),
        "</div>",
    ]
    return "\n".join(lines)
