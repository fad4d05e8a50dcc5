"""`verify` decides what kind of folder it was given, verifies it, and writes the verdicts there."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from mixsim.core.errors import InputError, RunError
from mixsim.papers.scorecard import readme
from mixsim.papers.scorecard.index import index_page, overview_figures
from mixsim.papers.scorecard.tables import verification_frame
from mixsim.papers.scorecard.verification import (
    Verified,
    holds_papers,
    judged_summary,
    verify_other_studies,
    verify_papers,
    verify_study,
)
from mixsim.report.csv_files import to_csv
from mixsim.report.folder import Content, open_folder
from mixsim.report.html import Picture
from mixsim.report.ownership import Origin
from mixsim.report.presenter import figure_files
from mixsim.report.saved import runs_in


def _publish(path: Path, files: dict[str, Content], *, partial: bool) -> None:
    with open_folder(path) as folder:
        folder.publish(files, Origin("verify"), partial=partial)


def _verify_runs(root: Path, *, may_simulate: bool) -> Verified:
    """Verify the papers' results if `root` has any, and otherwise every study in it."""
    if holds_papers(root):
        return verify_papers(root, may_simulate=may_simulate)
    return verify_other_studies(root)


def _index_files(root: Path, verified: Verified, formats: tuple[str, ...]) -> dict[str, Content]:
    """Return index.html and its figures."""
    has_papers = holds_papers(root)
    drawings = overview_figures(root, verified.checks, has_papers=has_papers)
    figures = figure_files(drawings, formats)
    pictures = [Picture(drawing.caption, figures[f"{name}.png"]) for name, drawing in drawings.items()]
    if has_papers:
        with suppress(InputError):  # a damaged run of the user's does not stop the papers' verification
            verified = verified.joined_with(verify_other_studies(root))
    page = index_page(root, verified, pictures, has_papers=has_papers)
    return {**figures, "index.html": page}


def write_index(root: Path) -> Path:
    """Write only index.html in a folder of runs, and return its path. Nothing is simulated."""
    files = _index_files(root, _verify_runs(root, may_simulate=False), formats=())
    _publish(root, {"index.html": files["index.html"]}, partial=True)
    return root / "index.html"


def _verify_one_run(path: Path) -> Verified:
    """Verify one study's folder, and write its verification.csv."""
    summary = judged_summary(path)
    if summary is None:
        raise InputError(
            f"{path}: this run has no printed values. Add `published: FILE` to its config, and run it again."
        )
    _publish(path, {"verification.csv": to_csv(summary.verification())}, partial=True)
    return verify_study(path, summary)


def _add_missing_reports(root: Path, rebuild: Callable[[Path], object]) -> None:
    """Write report.html for each run that has none, as in a folder from before there were reports."""
    for run in runs_in(root):
        if not (run / "report.html").exists():
            with suppress(InputError):
                rebuild(run)


def verify_folder(
    root: Path, formats: tuple[str, ...], rebuild: Callable[[Path], object]
) -> tuple[Verified, Path]:
    """Verify one run or a folder of runs. Return the verification, and the main file that was written.

    `rebuild` writes the report of a run of any command.
    """
    if (root / "run.json").is_file():
        return _verify_one_run(root), root / "verification.csv"

    has_papers = holds_papers(root)
    readme_path = root / "README.md"
    if has_papers and readme_path.is_file() and not readme.is_ours(readme_path):
        raise InputError(
            f"{readme_path}: verify would replace this file, which it did not write. Move it first."
        )
    verified = _verify_runs(root, may_simulate=True)
    if not verified.checks:
        raise RunError(
            f"{root}: the papers' results are missing. Run `make all-tables`, or name their folder."
        )
    _add_missing_reports(root, rebuild)
    files = _index_files(root, verified, formats)
    files["verification.csv"] = to_csv(verification_frame([*verified.checks, *verified.beside]))
    if has_papers:
        files["README.md"] = readme.readme_page(root, verified, has_cost_figure="accuracy-time.png" in files)
    _publish(root, files, partial=False)
    return verified, root / "index.html"
