"""Find the code that presents a run, and rebuild the run's page, LaTeX and figures from its saved files.

Each import is made where it is needed, so that a run loads no paper's code but that of its own paper.
"""

from pathlib import Path

from mixsim.report.folder import open_folder
from mixsim.report.ownership import Origin
from mixsim.report.presenter import Presenter, Printout, printout, report_files
from mixsim.report.saved import Saved, reading
from mixsim.study.report.paper import Paper


def paper_of(command: str, published: object) -> Paper:
    """Return what a paper adds to a study. `published` is the value of that key in the study's config."""
    if command == "compare" and isinstance(published, int):  # the number of one of Yuen's tables
        from mixsim.papers.yuen.averages import Yuen

        return Yuen()
    return Paper()


def _presenter(saved: Saved) -> Presenter:
    command = saved.config["study"]
    # The run.json of a plan or of a replay has the config of the study that it was made from.
    if "plan" in saved.record("run.json"):
        from mixsim.study.planning.presenter import PRESENTER
    elif saved.has("fits.json"):
        from mixsim.study.replay.presenter import PRESENTER
    elif command == "fit":
        from mixsim.fitting.report.presenter import PRESENTER
    elif command == "analytic":
        from mixsim.papers.qiu_tamhane.analytic.presenter import PRESENTER
    elif command == "readings":
        from mixsim.papers.qiu_tamhane.readings.report import PRESENTER
    elif command == "darwin":
        from mixsim.papers.symons.presenter import PRESENTER
    elif command in ("simulate", "compare"):
        from mixsim.study.report.presenter import study_presenter

        return study_presenter(paper_of(command, saved.config.get("published")))
    else:
        raise LookupError(f"no command is called {command}")
    return PRESENTER


def rebuild(path: Path, formats: tuple[str, ...] = ()) -> Printout:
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
