"""Answer a question about the sample size, and write the folder NAME/plan."""

import math
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim.engine.checkpoint import open_checkpoint
from mixsim.engine.summaries import summarise
from mixsim.engine.workers import Workers
from mixsim.report.blocks import Report
from mixsim.report.folder import open_folder, run_record
from mixsim.report.notes import Note, NoteKind
from mixsim.report.ownership import Origin
from mixsim.report.presenter import Printout, deliver, printout
from mixsim.report.saved import Saved
from mixsim.study.dry_run import dry_run_report
from mixsim.study.planning.curve import Point
from mixsim.study.planning.presenter import PRESENTER
from mixsim.study.planning.question import FOLDER, Question
from mixsim.study.planning.report import plan_report
from mixsim.study.planning.simulation import Simulation, Subject, scan_design, subjects_of
from mixsim.study.report.notes import fit_counts, fit_notes, warning_notes

_PLAN_COLUMNS = {
    "n": "Int64",
    "lower": "Int64",
    "upper": "Int64",
    "estimate": "float64",
    "mcse": "float64",
    "outcome": "str",
    "estimated_at": "Int64",
    "replicates": "int64",
    "failures": "int64",
    "falls_from": "Int64",
    "falls_to": "Int64",
    "bayes_emcr": "float64",
}
_NO_POINT = Point(0, math.nan, math.nan, 0)


def _levels(question: Question, subject: Subject) -> dict[str, Any]:
    return {name: subject.cell.factors[name] for name in question.factors} | {"method": subject.label}


def plan_frame(question: Question, subjects: list[Subject]) -> pd.DataFrame:
    """Return plan.csv, with one row for each method in each cell."""
    rows = []
    for subject in subjects:
        answer = subject.answer()
        row = _levels(question, subject) | (answer.point or _NO_POINT)._asdict()
        row |= {"n": answer.n, "lower": answer.lower, "upper": answer.upper, "outcome": answer.outcome.value}
        row["bayes_emcr"] = question.bayes_bound(subject.cell)
        if answer.point is None:
            row["failures"] = sum(point.failures for point in subject.search.points.values())
        else:
            row["estimated_at"] = answer.point.n
        if answer.fall is not None:
            row |= {"falls_from": answer.fall.peak.n, "falls_to": answer.fall.trough.n}
        rows.append(row)
    return pd.DataFrame(rows, columns=[*question.factors, "method", *_PLAN_COLUMNS]).astype(_PLAN_COLUMNS)


def curve_frame(question: Question, subjects: list[Subject]) -> pd.DataFrame:
    """Return curve.csv, with one row for each sample size that each search tried."""
    rows = []
    for subject in subjects:
        rows += [_levels(question, subject) | one._asdict() for one in sorted(subject.search.points.values())]
    return pd.DataFrame(rows, columns=[*question.factors, "method", *Point._fields])


@dataclass(frozen=True)
class Planned:
    """The results of a finished plan."""

    plan: pd.DataFrame
    curve: pd.DataFrame
    printout: Printout
    warnings: list[str]  # the notes that the user should see on stderr too
    methods_that_never_ran: list[str]


def _record(question: Question, failures: list[Note]) -> dict[str, Any]:
    """Return run.json. Its config and its entry `plan` together repeat the search."""
    study = question.study
    config = study.resolved()
    del config["n"], config["replicates"]
    asked = {"measure": question.measure, "target": question.goal.target, "better": question.goal.better}
    asked |= question.limits._asdict()
    described = {"name": study.name, "title": question.title, "failures": [note.text for note in failures]}
    return run_record(config, plugins=study.plugins, plan=asked, report=described)


def plan_and_write(
    question: Question,
    out: Path | None,
    workers: Workers,
    *,
    fresh: bool = False,
    quiet: bool = False,
    formats: tuple[str, ...] = (),
) -> Planned:
    """Search for the sample sizes, and write the files to `out`/NAME/plan if there is an `out`."""
    study = question.study
    study.warn_of_unused_keys()
    with ExitStack() as stack:
        folder = None
        checkpoint_path = None
        if out:
            folder = stack.enter_context(open_folder(out / study.name / FOLDER))
            checkpoint_path = folder.checkpoint
        checkpoint = stack.enter_context(open_checkpoint(checkpoint_path, fresh=fresh))
        simulation = Simulation(question, checkpoint, workers, quiet=quiet)
        simulation.finish()

        scored = simulation.scored()
        warnings = []
        notes_on_fits = []
        never_ran = []
        if scored.design.cells:
            summary = summarise(scored).summary
            warnings = warning_notes(scored, summary)
            notes_on_fits = fit_notes(scored, summary)
            fits = fit_counts(summary).groupby("method", sort=False).replicates.sum()
            never_ran = list(fits.index[fits == 0])

        plan = plan_frame(question, simulation.subjects)
        curve = curve_frame(question, simulation.subjects)
        files = {
            "plan.csv": plan,
            "curve.csv": curve,
            "report.json": plan_report(question, simulation.subjects, notes_on_fits),
            "run.json": _record(question, notes_on_fits),
        }
        if folder:
            shown = deliver(folder, files, Origin.of("plan", study.document), PRESENTER, formats)
        else:
            shown = printout(Saved(FOLDER, files), PRESENTER)
    return Planned(plan, curve, shown, question.warnings + warnings + study.skipped, never_ran)


def dry_run(question: Question, out: Path, workers: Workers, *, fresh: bool) -> Report:
    """Return the design and the expected time of the first round. Later rounds depend on what it finds."""
    subjects = subjects_of(question)
    scan = replace(scan_design(question, subjects), name=f"{question.study.name}/{FOLDER}")
    if not scan.cells:
        return plan_report(question, subjects, [])
    report = dry_run_report(scan, out, workers, fresh=fresh)
    budget = question.limits.budget
    later = budget + budget // 4
    note = (
        f"That is the first round only. Each search then runs up to about {later:,} replicates near its "
        "answer, at the pace of that sample size's row above."
    )
    return replace(report, notes=[*report.notes, Note(note, NoteKind.RUN)])
