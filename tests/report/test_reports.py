"""A report's blocks reach markdown, the terminal, report.html and table.tex intact."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support import MIXSIM, ROOT, write_config

from mixsim.presenters import paper_of
from mixsim.report.blocks import Code, Emphasis, Figure, Heading, ItemList, Link, Paragraph, Report, Table
from mixsim.report.markdown import to_markdown
from mixsim.report.markdown_reader import read_blocks
from mixsim.report.notes import Note, NoteKind, Severity, notes_of
from mixsim.report.presenter import printout
from mixsim.report.report_json import report_from_record, report_record
from mixsim.report.saved import Saved
from mixsim.report.terminal import for_terminal
from mixsim.study.report.presenter import study_presenter

STORED = ROOT / "tests/stored/format-1/results"
HOSTILE = r'</title><script>document.title="ran"</script> \input{x} 5% & $a_b$ ^~#[ é 字 η'
# Chrome comes first, because Ubuntu's Chromium is a snap, which cannot open the tests' temporary files.
NOTHING_CUT_OFF = "[...document.querySelectorAll('.table')].every(t => t.scrollWidth <= t.clientWidth + 1)"
CHROMIUM = shutil.which("google-chrome") or shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.mark.parametrize(
    "path",
    sorted([*ROOT.glob("results/*/table.md"), *STORED.rglob("table.md")]),
    ids=lambda path: path.parent.name,
)
@pytest.mark.parametrize("columns", [200, 80])
def test_every_table_fits_a_terminal_and_loses_no_number(path, columns):
    markdown = path.read_text(encoding="utf-8")
    shown = for_terminal(read_blocks(markdown), columns)
    assert max(map(len, shown.splitlines())) <= min(columns, 100)
    assert set(re.findall(r"\d\.\d+", markdown)) <= set(re.findall(r"\d\.\d+", shown))


def test_compare_has_one_row_a_method_beside_print_and_ends_with_the_finding():
    brief = printout(
        Saved.from_folder(ROOT / "results/compare-table4"), study_presenter(paper_of("compare", 4))
    ).brief()
    shown = for_terminal(brief.blocks())
    assert re.search(r"^proposed +0\.\d+ \(0\.\d+\) +0\.0508 ", shown, re.MULTILINE)
    assert shown.split("\n\n")[-1].startswith("Finding: The mean Norms of mixture is")


def test_the_finding_says_who_wins_where(run):
    """EM wins at unequal weights and k-means at equal weights, and the finding names those levels."""
    changes = {
        "components": [{"mean": 0, "sd": 1}, {"mean": 2.5, "sd": 1}],
        "eta": [0.1, 0.5],
        "n": [100, 200],
        "replicates": 300,
    }
    finding = run("simulate", write_config("study.yaml", **changes)).stdout.strip().splitlines()[-1]
    assert (
        "em is clearly best in 2 of 4 cells (those at η = 0.1) and kmeans in 2 (those at η = 0.5)." in finding
    )


def test_markdown_reads_back_as_the_text_that_was_written():
    markdown = to_markdown(Report(HOSTILE, notes=[Note(HOSTILE, NoteKind.CONFIG)]).blocks())
    assert read_blocks(markdown) == [Heading(HOSTILE, level=1), ItemList([HOSTILE])]


def test_every_kind_of_block_is_written_as_markdown_and_survives_report_json():
    """One report has every kind of block and span, with text that markdown would act on."""
    body = [
        Heading("Part"),
        Paragraph(["# Run ", Code("a_b"), ", ", Emphasis("then"), " *see* ", Link("this", "x.csv"), "."]),
        ItemList(["one", "two"], numbered=True),
        ItemList([]),
        Table(["name", "count"], [["a|b", 7]], left=1),
        Figure("plot.png", "A plot"),
    ]
    report = Report(
        "Title",
        body,
        notes_of(["first", "last"], NoteKind.RUN),
        finding="It works.",
        verdict_notes=[Note("verdict", NoteKind.VERDICT, Severity.WARNING, "em", "†")],
    )
    markdown = to_markdown(report.blocks())
    assert markdown.rstrip().split("\n\n") == [
        "# Title",
        "## Part",
        r"\# Run `a_b`, *then* \*see\* [this](x.csv).",
        "1. one\n2. two",
        "| name   |   count |\n|:-------|--------:|\n| a\\|b   |       7 |",
        "![A plot](plot.png)",
        "- first\n- verdict\n- last",
        "Finding: It works.",
    ]
    restored = report_from_record(json.loads(json.dumps(report_record(report))))
    assert to_markdown(restored.blocks()) == markdown


def test_report_needs_no_markdown_and_keeps_notes_that_begin_like_ours(run):
    notes = ["Assumed: equal variances.", "† is a dagger."]
    assert notes[0] in run("simulate", write_config("study.yaml", notes=notes)).stdout
    Path("results/study/table.md").unlink()
    shown = run("report", "results/study").stdout
    assert all(note in shown for note in notes)


@pytest.mark.parametrize("damaged", ["", "[]", '{"body": [{"kind": "poem"}]}'])
def test_a_damaged_report_json_gets_one_message(run, damaged):
    shutil.copytree(STORED / "pair", "pair")
    Path("pair/report.json").write_text(damaged)
    assert " again." in run("report", "pair", code=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["line", "plane", "costs", "pair", "plants", "ways", "lengths", "line/replay"]
)
def test_a_released_folder_gets_its_report_with_no_simulation(run, monkeypatch, name):
    folder = Path(shutil.copytree(STORED / name, Path("results", name)))
    monkeypatch.delattr("mixsim.scenarios.base.Scenario.sample")
    before = {path.read_bytes() for path in folder.iterdir() if path.is_file()}
    assert "Finding: " in run("report", folder, "--format", "svg").stdout
    assert before < {path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert "<table>" in (folder / "report.html").read_text(encoding="utf-8")
    assert r"\toprule" in (folder / "table.tex").read_text(encoding="utf-8")
    assert bool(list(folder.glob("*.svg"))) == (name != "ways")


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["simulate", "table2", "--set", "replicates=9"],
        ["compare", "compare-table3", "--set", "replicates=9"],
        ["darwin"],
        ["fit", "old-faithful", "--clusters", "1-3"],
    ],
    ids=lambda words: words[0],
)
def test_report_rebuilds_the_same_files(run, command):
    """Deleted pages and figures come back with the same bytes, from the saved files alone."""
    run(*command, "--format", "pdf")
    (folder,) = Path("results").iterdir()
    made = {
        path: path.read_bytes()
        for path in folder.iterdir()
        if path.suffix in (".html", ".tex", ".png", ".pdf") and path.stem != "sample"
    }
    for path in made:
        path.unlink()
    run("report", "results", "--format", "pdf")
    assert [path.name for path in made if path.read_bytes() != made[path]] == []
    assert f'href="{folder.name}/report.html"' in Path("results/index.html").read_text(encoding="utf-8")


def test_a_damaged_folder_gets_one_message(run):
    assert "there is no run.json" in run("report", ".", code=2).stderr
    shutil.copytree(STORED / "line", "line")
    Path("line/summary.csv").write_text("a,b\n1,2")
    assert "not as mixsim wrote them" in run("report", "line", code=2).stderr


@pytest.fixture
def hostile(run):
    """A study of 1,000 cells, with users' text in every place."""
    components = [{"mean": 0, "sd": 1}, {"mean": 3, "sd": 1}]
    design = {
        "eta": [k / 20 for k in range(1, 11)],
        "n": list(range(6, 106, 10)),
        "separation": list(range(1, 11)),
    }
    text = {"title": HOSTILE, "notes": [HOSTILE], "methods": {HOSTILE: "kmeans"}, "factors": {"[x": "*y"}}
    run("simulate", write_config("study.yaml", components=components, replicates=2, **design, **text))
    return Path("results/study").resolve()


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM and "MIXSIM_CI" not in os.environ, reason="there is no Chromium")
def test_the_pages_work_in_a_browser_and_load_nothing(hostile):
    """The pages fit a desktop and a phone, run no user's script, and sort and filter their tables."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM or "chromium")
        for width in (1280, 375):
            tab, events = browser.new_page(viewport={"width": width, "height": 800}), []
            tab.on(
                "request",
                lambda request, seen=events: (
                    request.url.startswith(("file:", "data:")) or seen.append(request.url)
                ),
            )
            tab.on("pageerror", lambda error, seen=events: seen.append(error))
            for path in (
                ROOT / "results/index.html",
                ROOT / "results/compare-table1/report.html",
                hostile / "report.html",
            ):
                tab.goto(path.as_uri())
                assert tab.evaluate("document.documentElement.scrollWidth") <= width
                assert tab.evaluate(NOTHING_CUT_OFF)
                assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            assert (tab.title(), events) == (HOSTILE, [])
            cells = tab.locator("details").first
            cells.locator("summary").click()
            cells.get_by_role("searchbox").fill("n=16 separation=10")
            assert cells.locator("tbody tr:visible").count() == 10
            if width == 1280:  # a phone shows these wide rows as cards, with no headers to click
                for _ in range(2):
                    cells.get_by_role("button", name="N", exact=True).click()
                assert "96" in cells.locator("tbody tr").first.locator("td").all_text_contents()
        browser.close()


@pytest.mark.slow
@pytest.mark.skipif(
    not shutil.which("pdflatex") and "MIXSIM_CI" not in os.environ, reason="there is no LaTeX"
)
def test_the_latex_compiles(hostile):
    inputs = "".join(
        rf"\input{{{path}}}\clearpage" for path in [hostile / "table.tex", *ROOT.glob("results/*/table.tex")]
    )
    Path("all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs,longtable}}\begin{{document}}{inputs}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"], capture_output=True
    )
    assert done.returncode == 0, done.stdout[-600:]
    assert b"multiply defined" not in done.stdout


@pytest.mark.slow
def test_the_users_matplotlib_settings_change_nothing(run):
    """Neither a matplotlibrc nor a notebook's backend changes a figure's bytes."""
    run("simulate", write_config("study.yaml"))
    Path("matplotlibrc").write_text(
        "axes.formatter.use_mathtext: True\ntext.usetex: True\nfont.size: 30\nsavefig.dpi: 10"
    )
    notebook = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    for environment in (notebook, os.environ | {"MPLBACKEND": "inline"}):
        subprocess.run(
            [*MIXSIM, "simulate", "study.yaml", "--out", "styled"],
            env=environment,
            check=True,
            capture_output=True,
        )
        assert Path("styled/study/errors.png").read_bytes() == Path("results/study/errors.png").read_bytes()
