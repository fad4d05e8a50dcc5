"""Make a run's report from its files, and write it as table.md, report.json, report.html and table.tex.

A command builds its report from blocks of plain text, and hands it over among its files as "report.json":

    body = [
        Heading("Estimates"),
        Table(["method", "error"], [["em", "0.0912"]], left=1),
        Paragraph(["Run the scenario with ", Code("mixsim simulate"), "."]),
    ]
    report = Report("A title", body, notes=[Note("1,000 replicates.", NoteKind.RUN)])
    files = {"report.json": report, "table.csv": frame, "run.json": record}
    show(deliver(folder, files, origin, PRESENTER, formats))

The command's `Presenter` works out the rest from the saved files alone, so that `mixsim report` can do the
same later. It finds the blocks in `saved.report()`, and the notes in `saved.report().notes`. A command that
saves no report passes a `Report` or a list of blocks to `show`, or to `markdown.to_markdown`.
"""

import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from mixsim.report.blocks import Block, ItemList, Paragraph, Report, tidy
from mixsim.report.csv_files import to_csv
from mixsim.report.drawing import Drawing
from mixsim.report.folder import Content, Folder, to_json
from mixsim.report.html import Picture, render
from mixsim.report.latex import to_latex
from mixsim.report.markdown import to_markdown
from mixsim.report.notes import Severity
from mixsim.report.ownership import Origin
from mixsim.report.report_json import report_record
from mixsim.report.saved import Saved


def repeat_from_record(saved: Saved) -> list[str]:
    """Return the arguments that repeat a run from its own run.json."""
    arguments = [saved.config["study"], f"results/{saved.name}/run.json"]
    for plugin in saved.record("run.json").get("plugins", []):
        arguments += ["--plugin", plugin]
    return arguments


def failure_list(failures: Iterable[str]) -> list[Block]:
    """Return the section "Failures" of a page: a list of the failures, or the word "None."."""
    items = list(failures)
    if not items:
        return [Paragraph("None.")]
    return [ItemList(items)]


def failure_notes(saved: Saved) -> list[Block]:
    """List those of a report's notes that are about a failure."""
    return failure_list(note.text for note in saved.report().notes if note.severity is Severity.FAILURE)


@dataclass(frozen=True)
class Presenter:
    """The functions that make each part of one command's report from a run's saved files."""

    finding: Callable[[Saved], str]
    design: Callable[[Saved], dict[str, str]]  # a sentence or two under each of "Aims", "Data" and so on
    figures: Callable[[Saved], dict[str, Drawing]] = lambda saved: {}  # by file stem, the main one first
    failures: Callable[[Saved], Sequence[Block]] = failure_notes
    tables: Callable[[Saved], Report] = lambda saved: saved.report()  # for report.html and table.tex
    brief: Callable[[Saved], Report] | None = None  # for a terminal, if the saved tables do not suit one
    caveat: Callable[[Saved], str] = lambda saved: ""  # for the captions of table.tex, which has no finding
    command: Callable[[Saved], list[str]] = repeat_from_record
    kept_figures: tuple[tuple[str, str], ...] = ()  # (name, caption) of those that only the run can draw


class Printout(NamedTuple):
    """What a command prints: its report to a pipe, and a brief form of the report to a terminal."""

    report: Report
    brief: Callable[[], Report]  # built only if there is a terminal

    @property
    def markdown(self) -> str:
        """Return the report as table.md has it."""
        return to_markdown(self.report.blocks())


def printout(saved: Saved, presenter: Presenter) -> Printout:
    """Return the saved report and its brief form, each ending with the presenter's finding."""
    finding = presenter.finding(saved)
    report = replace(saved.report(), finding=finding)

    def brief() -> Report:
        if presenter.brief is None:
            return report
        return replace(presenter.brief(saved), finding=finding)

    return Printout(report, brief)


def figure_files(drawings: Mapping[str, Drawing], formats: Iterable[str]) -> dict[str, bytes]:
    """Render each drawing as PNG and in each of `formats`, and return the files by name."""
    extensions = dict.fromkeys(["png", *formats])
    files = {}
    for name, drawing in drawings.items():
        for extension in extensions:
            files[f"{name}.{extension}"] = drawing.render(extension)
    return files


def report_files(saved: Saved, presenter: Presenter, formats: Iterable[str]) -> dict[str, Content]:
    """Return the files that `mixsim report` can rebuild: the figures, report.html and table.tex."""
    drawings = presenter.figures(saved)
    figures = figure_files(drawings, formats)
    pictures = [Picture(drawing.caption, figures[f"{name}.png"]) for name, drawing in drawings.items()]
    for name, caption in presenter.kept_figures:
        if saved.has(f"{name}.png"):
            pictures.append(Picture(caption, saved.content(f"{name}.png")))
    report = presenter.tables(saved)
    page = render(
        "report.html",
        title=tidy(report.title),
        finding=presenter.finding(saved),
        design=presenter.design(saved),
        blocks=[*report.body, ItemList(report.all_notes)],
        pictures=pictures,
        failures=presenter.failures(saved),
        command=shlex.join(["mixsim", *presenter.command(saved)]),
        record=to_json(saved.record("run.json")),
    )
    latex = to_latex(report.blocks(), presenter.caveat(saved), saved.name, report.legends)
    return {**figures, "report.html": page, "table.tex": latex}


def as_content(value: Any) -> Content:
    """Return a frame as CSV, a report or a dict as JSON, and any other content as it is."""
    if isinstance(value, pd.DataFrame):
        return to_csv(value)
    if isinstance(value, Report):
        return to_json(report_record(value))
    if isinstance(value, dict):
        return to_json(value)
    return value


def deliver(
    folder: Folder, files: Mapping[str, Any], origin: Origin, presenter: Presenter, formats: Iterable[str]
) -> Printout:
    """Write a run's files and its report in every format, and return what to print.

    `files` holds a `Report` under "report.json". The other files may be frames, dicts, text or bytes.
    """
    saved = Saved(folder.path.name, files)
    shown = printout(saved, presenter)
    finished_files = {**files, "table.md": shown.markdown, "report.json": shown.report}
    contents = {name: as_content(value) for name, value in finished_files.items()}
    folder.publish(contents | report_files(saved, presenter, formats), origin)
    return shown
