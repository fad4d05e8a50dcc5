"""`verify`: a verdict on every printed number."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mixsim.commands.report.work import reading, rebuild, runs_in
from mixsim.commands.verify import report as verification
from mixsim.commands.verify.guard import guard_all
from mixsim.commands.verify.index import index_page
from mixsim.commands.verify.papers import all_checks, missing_files
from mixsim.core.errors import InputError, RunError
from mixsim.inputs.config.bundled import PAPER_CONFIGS
from mixsim.inputs.data.decode import read_bytes
from mixsim.outputs.folder import Content, open_folder
from mixsim.outputs.html import Picture
from mixsim.outputs.ownership import Origin
from mixsim.outputs.report import figure_files
from mixsim.outputs.text import bullets, counted, markdown_text, to_csv
from mixsim.outputs.z_scores import z_figure
from mixsim.studies.finding import caveat_notes, verdict_notes, verdict_sentence
from mixsim.studies.summary import StudySummary, summary_of
from mixsim.verdicts.checks import DIFFERS, Check

_PAPER_FOLDERS = [name for names in PAPER_CONFIGS.values() for name in names]


class Verified(NamedTuple):
    checks: list[Check]
    faults: list[str]  # that fail the verification
    status: str

    @property
    def markdown(self) -> str:
        parts = [verification.scorecard(self.checks), *verification.differences(self.checks)]
        if caveats := caveat_notes(self.checks):
            parts.append(bullets(caveats))
        return "\n\n".join([*parts, self.status])


def _view(path: Path) -> StudySummary | None:
    with reading(path) as saved:
        view = summary_of(saved) if saved.has("summary.csv") else None
    return view if view and view.verdicts else None


def _faults(path: Path, view: StudySummary) -> list[str]:
    remedy = "If you know why, write it in its row's `note`, and run the study again."
    return [
        check.fault
        or (
            f"{path}: {check.cell} is {check.ours:.4g}, and {check.published:g} in print (z = "
            f"{check.z:.1f}). {remedy}"
        )
        for _, _, check in view.verdicts
        if check.fault or (check.verdict == DIFFERS and not check.reason)
    ]


def _publish(path: Path, files: dict[str, Content], *, partial: bool) -> None:
    with open_folder(path) as folder:
        folder.publish(files, Origin("verify"), partial=partial)


def _one_study(path: Path) -> Verified:
    if not (view := _view(path)):
        raise InputError(
            f"{path}: this run has no printed values. Add `published: FILE` to its config, and run it again."
        )
    _publish(path, {"verification.csv": to_csv(view.verification())}, partial=True)
    assumed = bullets(note for note in verdict_notes(view) if note.startswith("Assumed"))
    status = "\n\n".join(filter(None, [assumed, markdown_text(verdict_sentence(view))]))
    return Verified([check for _, _, check in view.verdicts], _faults(path, view), status)


def _status(faults: list[str], passed: str) -> str:
    return (
        f"Verification failed, with {len(faults)} fault(s)." if faults else f"Verification passed: {passed}."
    )


def _other_studies(root: Path) -> Verified:
    checks, faults = [], []
    for path in (path for path in runs_in(root) if path != root and path.name not in _PAPER_FOLDERS):
        if (path / "printed.csv").is_file() and (view := _view(path)):
            checks += [check for _, _, check in view.verdicts]
            faults += _faults(path, view)
    status = _status(faults, "every difference has a note")
    if unchecked := sum(not check.has_verdict for check in checks):
        status += f" {counted(unchecked, 'printed value')} could not be checked."
    return Verified(checks, faults, status)


def _papers(root: Path) -> Verified:
    checks = guard_all(root, all_checks(root))
    faults = list(dict.fromkeys([*missing_files(root), *(check.fault for check in checks if check.fault)]))
    return Verified(
        [check for check in checks if check.group], faults, _status(faults, "no number has moved")
    )


def _has_papers(root: Path) -> bool:
    return any((root / name).is_dir() for name in _PAPER_FOLDERS)


def _index_files(root: Path, verified: Verified, formats: tuple[str, ...]) -> dict[str, Content]:
    checks, papers = verified.checks, _has_papers(root)
    cells = [check for check in checks if check.group == "simulated cells"]
    drawings = ({"z-scores": z_figure(cells)} if cells else {}) | (
        verification.cost_figure(root) if papers else {}
    )
    figures = figure_files(drawings, formats)
    with suppress(InputError):  # a damaged run of the user's does not stop the papers' verification
        checks = checks + (_other_studies(root).checks if papers else [])
    pictures = [Picture(drawing.caption, figures[f"{name}.png"]) for name, drawing in drawings.items()]
    return {**figures, "index.html": index_page(root, checks, verified.status, pictures, papers=papers)}


def write_index(root: Path) -> Path:
    verified = _papers(root) if _has_papers(root) else _other_studies(root)
    _publish(root, {"index.html": _index_files(root, verified, ())["index.html"]}, partial=True)
    return root / "index.html"


def verify_folder(root: Path, formats: tuple[str, ...]) -> tuple[Verified, Path]:
    """The papers' results if `root` has any, else every study in it, or the one that it is."""
    if (root / "run.json").is_file():
        return _one_study(root), root / "verification.csv"
    readme, papers = root / "README.md", _has_papers(root)
    if papers and readme.is_file() and not read_bytes(readme).startswith(verification.TITLE.encode()):
        raise InputError(f"{readme}: verify would replace this file, which it did not write. Move it first.")
    verified = _papers(root) if papers else _other_studies(root)
    if not verified.checks:
        raise RunError(
            f"{root}: the papers' results are missing. Run `make all-tables`, or name their folder."
        )
    for run in runs_in(root):
        with suppress(InputError):
            if not (run / "report.html").exists():  # as in a folder from before there were reports
                rebuild(run, ())
    files = _index_files(root, verified, formats) | {
        "verification.csv": to_csv(verification.verification_frame(verified.checks))
    }
    if papers:
        files["README.md"] = verification.report(
            root, verified.checks, verified.status, "accuracy-time.png" in files
        )
    _publish(root, files, partial=False)
    return verified, root / "index.html"
