"""Self-contained pages. The templates escape every value that they are given."""

import base64
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from mixsim import __version__
from mixsim.outputs.blocks import MARK


class Picture(NamedTuple):
    caption: str
    png: bytes

    @property
    def source(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    return jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values, mark=MARK, version=__version__) + "\n"
