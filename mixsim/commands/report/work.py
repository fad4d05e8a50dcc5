"""Rebuild a run's page, LaTeX and figures from its saved files."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from mixsim.core.errors import InputError
from mixsim.outputs.folder import open_folder
from mixsim.outputs.ownership import Origin
from mixsim.outputs.report import Presenter, Printout, printout, report_files
from mixsim.outputs.saved import Saved

# The module that holds each command's PRESENTER. Only the one that a folder needs is imported.
_PRESENTERS = {
    "simulate": "studies.presenter",
    "compare": "studies.presenter",
    "analytic": "commands.analytic.presenter",
    "darwin": "commands.darwin.presenter",
    "fit": "commands.fit.presenter",
    "plan": "planning.presenter",
    "readings": "commands.readings.report",
    "replay": "commands.replay.presenter",
}


def runs_in(folder: Path) -> list[Path]:
    """Return the folders of the runs in `folder`, or `folder` itself if it is a run or holds none."""
    runs = sorted(path.parent for path in folder.glob("*/run.json"))
    if not runs or (folder / "run.json").exists():
        return [folder]
    return runs


@contextmanager
def reading(path: Path) -> Iterator[Saved]:
    """Open a run's folder, and turn any error from a damaged file in the `with` block into one message."""
    try:
        yield Saved.from_folder(path)
    except InputError:
        raise
    except (LookupError, AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: its files are not as mixsim wrote them ({type(error).__name__}: {error}). "
            "Run its command again."
        ) from None


def _presenter(saved: Saved) -> Presenter:
    command = saved.config["study"]
    if saved.has("fits.json"):  # a replay's run.json is that of the study that it replays
        command = "replay"
    if "plan" in saved.record("run.json"):  # and so is a plan's
        command = "plan"
    return import_module(f"mixsim.{_PRESENTERS[command]}").PRESENTER


def rebuild(path: Path, formats: tuple[str, ...]) -> Printout:
    """Write report.html, table.tex and the figures of one run again, and return what to print."""
    with reading(path) as saved:
        presenter = _presenter(saved)
        files = report_files(saved, presenter, formats)
        # What is printed is the rebuilt report, whose verdicts may be newer than the saved ones.
        saved.add({"report.json": presenter.tables(saved)})
        shown = printout(saved, presenter)
    with open_folder(path) as folder:
        folder.publish(files, Origin("report"), partial=True)
    return shown
