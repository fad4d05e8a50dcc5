"""Show a study's design and how long it would take, without running it."""

from contextlib import ExitStack
from pathlib import Path

from mixsim.engine.checkpoint import open_checkpoint
from mixsim.engine.forecast import forecast
from mixsim.engine.workers import Workers
from mixsim.report.blocks import Report, Table
from mixsim.report.folder import Folder, open_folder
from mixsim.report.notes import NoteKind, notes_of
from mixsim.report.text import level
from mixsim.study.config.design import Study

_MINUTE = 60
_HOUR = 3600


def dry_run_report(design: Study, out: Path, workers: Workers, *, fresh: bool) -> Report:
    """Return a table of the design with its expected times, allowing for saved work. Nothing is written."""
    design.warn_of_unused_keys()
    path = out / design.name
    with ExitStack() as stack:
        checkpoint_path = None
        if not fresh and Folder(path).checkpoint.exists():
            checkpoint_path = stack.enter_context(open_folder(path)).checkpoint
        frame = forecast(design, stack.enter_context(open_checkpoint(checkpoint_path)))
    seconds = frame.pop("seconds")
    rows = [
        [*map(level, row), f"{time:.2f}"]
        for row, time in zip(frame.itertuples(index=False), seconds, strict=True)
    ]
    cores = workers.count
    notes = [
        f"{len(design.cells):,} cells, {frame.replicates.sum():,} fits, {frame.saved.sum():,} already saved.",
        f"Estimated time: {_duration(seconds.sum() / cores)} on {cores} core(s), from a short pilot.",
    ]
    if design.config.replicates.mcse:
        notes.append("Replicate counts are estimates too, since they follow from mcse.")
    return Report(
        f"{design.name}: dry run", [Table([*frame.columns, "seconds"], rows)], notes_of(notes, NoteKind.RUN)
    )


def _duration(seconds: float) -> str:
    if seconds < 2 * _MINUTE:
        return f"{seconds:.1f} seconds"
    if seconds < 2 * _HOUR:
        return f"{seconds / _MINUTE:.0f} minutes"
    return f"{seconds / _HOUR:,.1f} hours"
