"""The manual's examples run, its links lead somewhere, and it names every key."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from mixsim.inputs.config.darwin import DarwinConfig
from mixsim.inputs.config.document import load
from mixsim.inputs.config.study import StudyConfig
from mixsim.methods.registry import BUILT_IN

PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", "\n".join(PAGES.values()), re.DOTALL)


def test_python_examples_run(tmp_path):
    code = "\n".join(blocks("python"))
    assert code.count("assert ") >= 4
    (tmp_path / "examples.py").write_text(code)
    subprocess.run([sys.executable, "examples.py"], cwd=tmp_path, check=True)


@pytest.mark.parametrize("text", blocks("yaml"), ids=lambda text: text.split()[1])
def test_config_examples_run(run, text):
    Path("example.yaml").write_text(text)
    assert "\n|" in run(load("example.yaml").values["study"], "example.yaml").stdout


@pytest.mark.parametrize(
    "line", [line for block in blocks("sh") for line in block.splitlines() if line.startswith("mixsim ")]
)
def test_command_examples_run(run, line):
    assert run(*shlex.split(line, comments=True)[1:]).output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)]+)\)", PAGES[page]):
        name, _, anchor = target.partition("#")
        headings = re.findall(
            r"^#+ (.*)", (page.parent / (name or page.name)).read_text(encoding="utf-8"), re.MULTILINE
        )
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings
        ]


def test_every_key_and_option_is_documented():
    schemas = [StudyConfig, DarwinConfig, *(method.options for method in BUILT_IN.values())]
    keys = {key for schema in schemas for key in schema.model_fields}
    assert {key for key in keys if f"`{key}`" not in "".join(PAGES.values())} == set()
