"""`simulate` and `compare`: run a design and write its folder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim.engine.checkpoint import open_checkpoint
from mixsim.engine.forecast import forecast
from mixsim.engine.runner import run
from mixsim.engine.summaries import Scored, Summaries, summarise
from mixsim.engine.workers import Workers
from mixsim.inputs.design import Study
from mixsim.inputs.printed import printed_frame
from mixsim.outputs.folder import Folder, open_folder, run_record
from mixsim.outputs.ownership import Origin
from mixsim.outputs.replicates import replicate_lines
from mixsim.outputs.report import Printout, as_content, figure_files, printout, report_files
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import level, markdown_table, page
from mixsim.studies.cost_table import COST_NOTES, MEASURES, cost_frame
from mixsim.studies.error_table import error_frame, error_table_notes
from mixsim.studies.figures import sample_figure
from mixsim.studies.notes import error_notes, run_notes, shortfall_notes
from mixsim.studies.presenter import PRESENTER, tables
from mixsim.studies.summary import summary_of
from mixsim.studies.yuen import printed_costs


@dataclass(frozen=True)
class Finished:
    scored: Scored
    summaries: Summaries
    table: pd.DataFrame
    printout: Printout
    verification: pd.DataFrame | None
    skipped: list[str]

    @property
    def warnings(self) -> list[str]:
        summary = self.summaries.summary
        return error_notes(self.scored, summary) + shortfall_notes(self.scored) + self.skipped

    @property
    def methods_that_never_ran(self) -> list[str]:
        summary = self.summaries.summary
        fits = summary[summary.measure == "not_converged"].groupby("method", sort=False).replicates.sum()
        return list(fits.index[fits == 0])


def _tabulate(design: Study, scored: Scored) -> tuple[Finished, Saved, dict[str, Any]]:
    summaries, title = summarise(scored), design.config.title or design.name
    files: dict[str, Any] = {
        "summary.csv": summaries.summary,
        "differences.csv": summaries.differences,
        "run.json": run_record(design.resolved(), plugins=design.plugins, shares=design.own_shares),
    }
    saved = Saved(design.name, files | {"printed rows": design.printed})
    view = summary_of(saved)
    if design.kind == "compare":
        printed = {key: row.value for key, row, _ in view.verdicts if key[2] in MEASURES} or printed_costs(
            design
        )
        table, notes = cost_frame(scored, summaries.summary, printed), COST_NOTES
    else:
        table, notes = error_frame(design, view), error_table_notes(design, view)
    notes = (
        notes
        + run_notes(scored, summaries.summary, design.config.seed)
        + design.skipped
        + design.config.notes
    )
    saved.add({"table.csv": table, "table.md": page(title, notes=notes)})
    saved.add({"table.md": tables(saved, repeat=False)})
    if view.verdicts:
        files |= {"printed.csv": printed_frame(design.printed), "verification.csv": view.verification()}
    finished = Finished(
        scored, summaries, table, printout(saved, PRESENTER), files.get("verification.csv"), design.skipped
    )
    return finished, saved, files | {"table.csv": table}


@contextmanager
def run_and_write(
    design: Study,
    out: Path | None,
    workers: Workers,
    *,
    fresh: bool = False,
    quiet: bool = False,
    formats: tuple[str, ...] = (),
) -> Iterator[Finished]:
    """Run the study, writing to `out`/name if there is an `out`. Its scores can be read within the block."""
    with ExitStack() as stack:
        folder = stack.enter_context(open_folder(out / design.name)) if out else None
        checkpoint = stack.enter_context(open_checkpoint(folder.checkpoint if folder else None, fresh=fresh))
        finished, saved, files = _tabulate(design, run(design, checkpoint, workers, quiet=quiet))
        if folder:
            origin = Origin.of(design.kind, design.document)
            sample = figure_files(
                {"sample": sample_figure(design.cells[0])} if design.kind == "compare" else {}, formats
            )
            saved.add(sample)
            contents = {name: as_content(value) for name, value in files.items()} | sample
            contents |= {
                "table.md": finished.printout.markdown,
                "report.json": as_content(finished.printout.report),
                "replicates.csv": replicate_lines(finished.scored),
            }
            if origin.reads(folder.path / "printed.csv"):
                contents.pop("printed.csv", None)  # it is the user's own, and serves as the copy
            folder.publish(contents | report_files(saved, PRESENTER, formats), origin)
        yield finished


def dry_run(design: Study, out: Path, workers: Workers, *, fresh: bool) -> str:
    """The design and its expected time. No result is written."""
    with ExitStack() as stack:
        saved = not fresh and Folder(out / design.name).checkpoint.exists()
        path = stack.enter_context(open_folder(out / design.name)).checkpoint if saved else None
        frame = forecast(design, stack.enter_context(open_checkpoint(path)))
    seconds, cores = frame.pop("seconds"), workers.count
    rows = [
        [*map(level, row), f"{time:.2f}"]
        for row, time in zip(frame.itertuples(index=False), seconds, strict=True)
    ]
    notes = [
        f"{len(design.cells):,} cells, {frame.replicates.sum():,} fits, {frame.saved.sum():,} already saved.",
        f"Estimated time: {_duration(seconds.sum() / cores)} on {cores} core(s), from a short pilot.",
    ] + ["Replicate counts are estimates too, since they follow from mcse."] * bool(
        design.config.replicates.mcse
    )
    return page(f"{design.name}: dry run", markdown_table([*frame.columns, "seconds"], rows), notes=notes)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.1f} hours"
