"""Run the design of `simulate` or `compare`, and write its results folder."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim.engine.checkpoint import open_checkpoint
from mixsim.engine.runner import run
from mixsim.engine.summaries import Scored, Summaries
from mixsim.engine.workers import Workers
from mixsim.report.folder import Folder, open_folder
from mixsim.report.notes import NoteKind, notes_of
from mixsim.report.ownership import Origin
from mixsim.report.presenter import Printout, as_content, figure_files, printout, report_files
from mixsim.report.saved import Saved
from mixsim.study.config.design import Study
from mixsim.study.estimates import estimates_of
from mixsim.study.printed.reading import printed_frame
from mixsim.study.replicates import replicate_lines
from mixsim.study.report.cost_table import COST_MEASURES, COST_NOTES, cost_frame
from mixsim.study.report.error_table import error_frame, error_table_notes
from mixsim.study.report.figures import sample_figure
from mixsim.study.report.margin_tables import margin_notes
from mixsim.study.report.notes import (
    design_notes,
    dropped_row_notes,
    fit_counts,
    run_notes,
    scenario_notes,
    warning_notes,
)
from mixsim.study.report.paper import Paper
from mixsim.study.report.presenter import study_presenter, study_report
from mixsim.study.results.records import MARGINS_FILE, SCORES_FILE, Key
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.judging import summary_of


@dataclass(frozen=True)
class Finished:
    """The results of a study that has run."""

    scored: Scored
    summaries: Summaries
    table: pd.DataFrame
    printout: Printout
    verification: pd.DataFrame | None  # if the study has printed values
    skipped: list[str]  # a note on each part of the design that could not be run
    margins: pd.DataFrame | None  # if the config or its printed values ask for means over factors

    @property
    def warnings(self) -> list[str]:
        """Return the notes that the user should see on stderr too."""
        estimates = self.summaries.summary
        return (
            warning_notes(self.scored, estimates)
            + dropped_row_notes(self.scored.design, estimates)
            + self.skipped
        )

    @property
    def methods_that_never_ran(self) -> list[str]:
        """Return the methods whose every fit raised an error."""
        fits = fit_counts(self.summaries.summary).groupby("method", sort=False).replicates.sum()
        return list(fits.index[fits == 0])


@contextmanager
def run_and_write(
    design: Study,
    out: Path | None,
    workers: Workers,
    paper: Paper,
    *,
    fresh: bool = False,
    quiet: bool = False,
    formats: tuple[str, ...] = (),
) -> Iterator[Finished]:
    """Run a study, and write its files to `out`/NAME if there is an `out`.

    The scores of single replicates stay in the checkpoint, so they can be read only inside the `with` block.
    """
    design.warn_of_unused_keys()
    with ExitStack() as stack:
        folder = None
        checkpoint_path = None
        if out:
            folder = stack.enter_context(open_folder(out / design.name))
            checkpoint_path = folder.checkpoint
        checkpoint = stack.enter_context(open_checkpoint(checkpoint_path, fresh=fresh))
        finished, saved = _tabulate(design, run(design, checkpoint, workers, quiet=quiet), paper)
        if folder:
            _write(folder, design, finished, saved, paper, formats)
        yield finished


def _tabulate(design: Study, scored: Scored, paper: Paper) -> tuple[Finished, Saved]:
    """Summarise the scores, and return the results together with the files that a report is made from."""
    summaries, saved = estimates_of(design, scored)
    summary = summary_of(saved)
    if design.kind == "compare":
        table = cost_frame(scored, summaries.summary, _printed_costs(summary) or paper.printed_costs(design))
        texts = list(COST_NOTES)
    else:
        table = error_frame(design, summary)
        texts = error_table_notes(design, summary)
    texts += margin_notes(summary) + scenario_notes(design, summaries.summary, table)
    notes = notes_of(texts, NoteKind.RUN)
    notes += run_notes(scored, summaries.summary, design.config.seed)
    notes += design_notes(design) + notes_of(design.config.notes, NoteKind.CONFIG)
    saved.add({"table.csv": table})
    saved.add({"report.json": study_report(saved, notes, paper)})

    verification = None
    if summary.verdicts:
        verification = summary.verification()
    margins = None
    if design.margins:
        margins = saved.frame(MARGINS_FILE)
    report = printout(saved, study_presenter(paper))
    return Finished(scored, summaries, table, report, verification, design.skipped, margins), saved


def _printed_costs(summary: StudySummary) -> dict[Key, float]:
    """Return those of the config's printed values that the table of `compare` has a column for."""
    own = {}
    for verdict in summary.verdicts:
        if verdict.key.measure in COST_MEASURES and not verdict.printed.over:
            own[verdict.key] = verdict.printed.value
    return own


def _write(
    folder: Folder, design: Study, finished: Finished, saved: Saved, paper: Paper, formats: tuple[str, ...]
) -> None:
    origin = Origin.of(design.kind, design.document)
    files: dict[str, Any] = {
        "summary.csv": finished.summaries.summary,
        "differences.csv": finished.summaries.differences,
        "run.json": saved.record("run.json"),
    }
    if finished.verification is not None:
        if not origin.reads(folder.path / "printed.csv"):  # else it is the user's own, and serves as the copy
            files["printed.csv"] = printed_frame(design.printed)
        elif design.passed_over:
            files["run.json"] = files["run.json"] | {"rows_passed_over": design.passed_over}
        files["verification.csv"] = finished.verification
    if finished.margins is not None:
        files[MARGINS_FILE] = finished.margins.astype({"n": "Int64"})  # so that n = 50 is not written as 50.0
    if saved.has(SCORES_FILE):
        files[SCORES_FILE] = json.dumps(saved.record(SCORES_FILE), separators=(",", ":")) + "\n"
    files["table.csv"] = finished.table
    if design.kind == "compare":
        sample_files = figure_files({"sample": sample_figure(design.cells[0])}, formats)
        saved.add(sample_files)
        files |= sample_files
    files["table.md"] = finished.printout.markdown
    files["report.json"] = finished.printout.report
    files["replicates.csv"] = replicate_lines(finished.scored)
    contents = {name: as_content(value) for name, value in files.items()}
    folder.publish(contents | report_files(saved, study_presenter(paper), formats), origin)
