"""The manual's examples run, its links lead somewhere, and it names every key."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from mixsim.methods.registry import BUILT_IN
from mixsim.papers.symons.config import DarwinConfig
from mixsim.readers.config.document import load
from mixsim.study.config.schema import StudyConfig

pytestmark = pytest.mark.usefixtures("draft_figures")

PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
# These pages run one of the papers' tables in full, so they start from the saved work of another test.
REPEATS = {"README.md": "results/table2", "errata.md": "errata/compare-table4"}


def blocks(page):
    """The language, the name of the file that it is saved as, and the text."""
    return re.findall(r"```(\w+) ?(\S*)\n(.*?)```", PAGES[page], re.DOTALL)


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.slow
def test_python_examples_run(tmp_path):
    code = "\n".join(text for page in PAGES for language, _, text in blocks(page) if language == "python")
    assert code.count("assert ") >= 7
    (tmp_path / "examples.py").write_text(code)
    subprocess.run([sys.executable, "examples.py"], cwd=tmp_path, check=True)


def example_case(page):
    marks = []
    if page.name in REPEATS:
        marks = [pytest.mark.xdist_group("regenerated")]
    return pytest.param(page, id=page.name, marks=marks)


@pytest.mark.slow
@pytest.mark.parametrize("page", [example_case(page) for page in PAGES])
def test_examples_run_and_print_what_is_shown(run, monkeypatch, request, page):
    if page.name in REPEATS:
        saved_work = Path(REPEATS[page.name], ".mixsim")
        regenerated = request.getfixturevalue("regenerated")
        shutil.copytree(regenerated / saved_work.parent.name / ".mixsim", saved_work)
    monkeypatch.setattr("mixsim.cli.options.on_terminal", lambda: True)
    monkeypatch.setenv("COLUMNS", "100")
    shutil.copytree(ROOT / "configs", "configs")
    printed = ""
    for language, name, text in blocks(page):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "yaml":
            Path("example.yaml").write_text(text, encoding="utf-8")
            assert "Finding: " in run(load("example.yaml").values["study"], "example.yaml").stdout
        elif language == "sh":
            lines = [shlex.split(line, comments=True) for line in text.splitlines()]
            printed = "".join(run(*words[1:]).stdout for words in lines if words[0] == "mixsim")
        elif language == "text":
            for paragraph in text.split("\n\n"):
                assert squeezed(paragraph) in squeezed(printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)]+)\)", PAGES[page]):
        name, _, anchor = target.partition("#")
        path = page.parent / (name or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_key_and_option_is_documented():
    schemas = [StudyConfig, DarwinConfig, *(method.options for method in BUILT_IN.values())]
    keys = {key for schema in schemas for key in schema.model_fields}
    assert {key for key in keys if f"`{key}`" not in "".join(PAGES.values())} == set()
