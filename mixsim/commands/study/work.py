"""`simulate` and `compare`: run a design and write its folder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mixsim.commands.study.cost_table import COST_NOTES, cost_frame, cost_markdown
from mixsim.commands.study.error_table import error_frame, error_markdown, error_table_notes
from mixsim.commands.study.figures import accuracy_time_figure, describe, error_figure, sample_figure
from mixsim.commands.study.notes import error_notes, run_notes, shortfall_notes
from mixsim.engine.checkpoint import open_checkpoint
from mixsim.engine.forecast import forecast
from mixsim.engine.runner import run
from mixsim.engine.summaries import Scored, Summaries, summarise
from mixsim.engine.workers import Workers
from mixsim.inputs.design import Study
from mixsim.inputs.printed import printed_costs, printed_error_rates
from mixsim.outputs.folder import Content, Folder, open_folder, run_record
from mixsim.outputs.ownership import Origin
from mixsim.outputs.replicates import replicate_lines
from mixsim.outputs.text import level, markdown_table, page, to_csv


@dataclass(frozen=True)
class Finished:
    scored: Scored
    summaries: Summaries
    table: pd.DataFrame
    markdown: str

    @property
    def warnings(self) -> list[str]:
        summary = self.summaries.summary
        return error_notes(self.scored, summary) + shortfall_notes(self.scored)

    @property
    def methods_that_never_ran(self) -> list[str]:
        summary = self.summaries.summary
        fits = summary[summary.measure == "not_converged"].groupby("method", sort=False).replicates.sum()
        return list(fits.index[fits == 0])


def _tabulate(design: Study, scored: Scored) -> Finished:
    summaries = summarise(scored)
    summary = summaries.summary
    if design.kind == "compare":
        table = cost_frame(scored, summary, printed_costs(design))
        parts, notes = cost_markdown(scored, table), COST_NOTES
    else:
        printed = printed_error_rates(design)
        table = error_frame(design, summary, printed)
        parts, notes = error_markdown(design, summary, printed), error_table_notes(design)
    notes = notes + run_notes(scored, summary, design.config.seed) + design.skipped + design.config.notes
    return Finished(scored, summaries, table, page(design.config.title or design.name, *parts, notes=notes))


def _files(design: Study, finished: Finished) -> dict[str, Content]:
    summary = finished.summaries.summary
    files: dict[str, Content] = {
        "table.md": finished.markdown,
        "table.csv": to_csv(finished.table),
        "summary.csv": to_csv(summary),
        "differences.csv": to_csv(finished.summaries.differences),
        "replicates.csv": replicate_lines(finished.scored),
        "run.json": run_record(design.resolved()),
    }
    if design.kind == "simulate":
        return files | {"errors.png": error_figure(design, summary)}
    panels = {describe(cell.factors): summary.loc[[index]] for index, cell in enumerate(design.cells)}
    return files | {
        "sample.png": sample_figure(design.cells[0]),
        "accuracy-time.png": accuracy_time_figure(panels),
    }


@contextmanager
def conduct(
    design: Study, out: Path | None, workers: Workers, *, fresh: bool = False, quiet: bool = False
) -> Iterator[Finished]:
    """Run the study, writing to `out`/name if there is an `out`. Its scores can be read within the block."""
    with ExitStack() as stack:
        folder = stack.enter_context(open_folder(out / design.name)) if out else None
        checkpoint = stack.enter_context(open_checkpoint(folder.checkpoint if folder else None, fresh=fresh))
        finished = _tabulate(design, run(design, checkpoint, workers, quiet=quiet))
        if folder:
            folder.publish(_files(design, finished), Origin.of(design.kind, design.document))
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
