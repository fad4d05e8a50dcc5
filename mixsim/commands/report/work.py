"""`report`: what a run's saved files are made into, again."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from mixsim.core.errors import InputError
from mixsim.outputs.folder import open_folder
from mixsim.outputs.ownership import Origin
from mixsim.outputs.report import Presenter, Printout, printout, report_files
from mixsim.outputs.saved import Saved

_PRESENTERS = {
    "simulate": "studies.presenter",
    "compare": "studies.presenter",
    "analytic": "commands.analytic.presenter",
    "darwin": "commands.darwin.presenter",
    "fit": "commands.fit.presenter",
    "readings": "commands.readings.report",
    "replay": "commands.replay.presenter",
}


def runs_in(folder: Path) -> list[Path]:
    runs = sorted(path.parent for path in folder.glob("*/run.json"))
    return runs if runs and not (folder / "run.json").exists() else [folder]


@contextmanager
def reading(path: Path) -> Iterator[Saved]:
    """A file with a column or key missing, or with words for numbers, gets one message."""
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
    kind = "replay" if saved.has("fits.json") else saved.config["study"]
    return import_module(f"mixsim.{_PRESENTERS[kind]}").PRESENTER


def rebuild(path: Path, formats: tuple[str, ...]) -> Printout:
    with reading(path) as saved:
        presenter = _presenter(saved)
        files = report_files(saved, presenter, formats)
        saved.add({"report.json": presenter.tables(saved)})
        shown = printout(saved, presenter)
    with open_folder(path) as folder:
        folder.publish(files, Origin("report"), partial=True)
    return shown
