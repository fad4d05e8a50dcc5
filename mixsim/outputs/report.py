"""What every command makes of its saved files: the finding, figures, report.html and table.tex."""

import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from mixsim.outputs.blocks import FINDING, parse
from mixsim.outputs.drawing import Drawing
from mixsim.outputs.folder import Content, Folder, to_json
from mixsim.outputs.html import Picture, render
from mixsim.outputs.latex import to_latex
from mixsim.outputs.ownership import Origin
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import markdown_text, to_csv


def repeat_from_record(saved: Saved) -> list[str]:
    plugins = [word for name in saved.record("run.json").get("plugins", []) for word in ("--plugin", name)]
    return [saved.config["study"], f"results/{saved.name}/run.json", *plugins]


@dataclass(frozen=True)
class Presenter:
    """How one command's results are told. Tables and failures are markdown, and the rest is plain text."""

    finding: Callable[[Saved], str]
    design: Callable[[Saved], dict[str, str]]
    figures: Callable[[Saved], dict[str, Drawing]] = lambda saved: {}
    failures: Callable[[Saved], str] = lambda saved: "None."
    tables: Callable[[Saved], str] = lambda saved: saved.text("table.md")
    brief: Callable[[Saved], str] | None = None  # for a terminal, if the tables do not suit one
    command: Callable[[Saved], list[str]] = repeat_from_record
    kept_figures: tuple[tuple[str, str], ...] = ()  # (name, caption) of those that only the run can draw


class Printout(NamedTuple):
    markdown: str
    brief: Callable[[], str]  # markdown too


def _with_finding(markdown: str, finding: str) -> str:
    page = markdown.partition(f"\n\n{FINDING}")[0].rstrip()
    return f"{page}\n\n{FINDING}{markdown_text(finding)}\n"


def printout(saved: Saved, presenter: Presenter) -> Printout:
    finding = presenter.finding(saved)
    markdown = _with_finding(saved.text("table.md"), finding)
    return Printout(
        markdown, lambda: _with_finding(presenter.brief(saved), finding) if presenter.brief else markdown
    )


def figure_files(drawings: Mapping[str, Drawing], formats: Iterable[str]) -> dict[str, bytes]:
    kinds = dict.fromkeys(["png", *formats])
    return {f"{name}.{kind}": drawing.render(kind) for name, drawing in drawings.items() for kind in kinds}


def report_files(saved: Saved, presenter: Presenter, formats: Iterable[str]) -> dict[str, Content]:
    drawings = presenter.figures(saved)
    figures = figure_files(drawings, formats)
    pictures = [Picture(drawing.caption, figures[f"{name}.png"]) for name, drawing in drawings.items()]
    kept = ((f"{name}.png", caption) for name, caption in presenter.kept_figures)
    pictures += [Picture(caption, saved.content(file)) for file, caption in kept if saved.has(file)]
    blocks = parse(presenter.tables(saved).partition(f"\n\n{FINDING}")[0])
    page = render(
        "report.html",
        title=blocks[0].text,
        finding=presenter.finding(saved),
        design=presenter.design(saved),
        blocks=blocks[1:],
        pictures=pictures,
        failures=parse(presenter.failures(saved)),
        command=shlex.join(["mixsim", *presenter.command(saved)]),
        record=to_json(saved.record("run.json")),
    )
    return {**figures, "report.html": page, "table.tex": to_latex(blocks)}


def as_content(value: Any) -> Content:
    return (
        to_csv(value)
        if isinstance(value, pd.DataFrame)
        else to_json(value)
        if isinstance(value, dict)
        else value
    )


def deliver(
    folder: Folder, files: Mapping[str, Any], origin: Origin, presenter: Presenter, formats: Iterable[str]
) -> Printout:
    """Write a run's files, which may be frames and records, with its report."""
    saved = Saved(folder.path.name, files)
    shown = printout(saved, presenter)
    contents = {name: as_content(value) for name, value in files.items()} | {"table.md": shown.markdown}
    folder.publish(contents | report_files(saved, presenter, formats), origin)
    return shown
