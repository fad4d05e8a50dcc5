"""Write a report as a fragment of HTML, for a notebook to display."""

from mixsim.report.blocks import ItemList, Report, tidy
from mixsim.report.html import render


def notebook_html(report: Report) -> str:
    """Return the title, the finding, the tables and the notes, with users' text escaped."""
    return render(
        "notebook.html",
        title=tidy(report.title),
        finding=tidy(report.finding),
        blocks=report.body,
        notes=[ItemList(report.all_notes)],
    )
