"""Render a report as HTML, for a page or for a notebook."""

import base64
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from mixsim import __version__
from mixsim.report.blocks import MARK, Heading, ItemList, Paragraph, Report, Table, tidy


class Picture(NamedTuple):
    """A plot to embed in a page."""

    caption: str
    png: bytes

    @property
    def source(self) -> str:
        """Return the image as a data URL, so that the page needs no other file."""
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["tidy"] = tidy
    environment.tests["heading"] = lambda block: isinstance(block, Heading)
    environment.tests["paragraph"] = lambda block: isinstance(block, Paragraph)
    environment.tests["item_list"] = lambda block: isinstance(block, ItemList)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    return environment


def render(template: str, **values: Any) -> str:
    """Fill in a page from templates/, whose parts.html writes any list of blocks among the values."""
    return _templates().get_template(template).render(values, mark=MARK, version=__version__) + "\n"


def notebook_html(report: Report) -> str:
    """Return the title, the finding, the tables and the notes, with users' text escaped."""
    return render(
        "notebook.html",
        title=tidy(report.title),
        finding=tidy(report.finding),
        blocks=report.body,
        notes=[ItemList(report.all_notes)],
    )
