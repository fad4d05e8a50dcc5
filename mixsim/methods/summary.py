"""Write the short summary of a `Fit`, as plain text and as HTML for a notebook."""

import html
import textwrap
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mixsim.methods.description import ClusterTable, cluster_table

if TYPE_CHECKING:
    from mixsim.methods.base import Fit

_MOST_VARIABLES = 30
_WIDTH = 100
_GAP = "  "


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
