"""`verify`: a verdict on every printed number."""

from pathlib import Path

from mixsim.commands.verify import report as verification
from mixsim.commands.verify.guard import guard
from mixsim.commands.verify.papers import all_checks, missing_files
from mixsim.core.errors import InputError, RunError
from mixsim.inputs.config.bundled import PAPER_CONFIGS
from mixsim.inputs.data.decode import read_bytes
from mixsim.outputs.folder import open_folder
from mixsim.outputs.ownership import Origin
from mixsim.outputs.text import to_csv


def verify_folder(root: Path) -> tuple[str, list[str]]:
    """Writes the report into `root`. Returns the scorecard, and the faults that fail the verification."""
    if not any((root / name).is_dir() for names in PAPER_CONFIGS.values() for name in names):
        raise RunError(
            f"{root}: the papers' results are missing. Run `make all-tables`, or name their folder."
        )
    report = root / "README.md"
    if report.is_file() and not read_bytes(report).startswith(verification.TITLE.encode()):
        raise InputError(f"{report}: verify would replace this file, which it did not write. Move it first.")
    checks = list(map(guard, all_checks(root)))
    faults = list(dict.fromkeys([*missing_files(root), *(check.fault for check in checks if check.fault)]))
    checks = [check for check in checks if check.group]
    status = (
        f"Verification failed, with {len(faults)} fault(s)."
        if faults
        else "Verification passed: no number has moved."
    )
    cost_figure = verification.cost_figure(root)
    with open_folder(root) as folder:
        folder.publish(
            {
                "verification.csv": to_csv(verification.verification_frame(checks)),
                "z-scores.png": verification.z_figure(checks),
                "accuracy-time.png": cost_figure,
                "README.md": verification.report(root, checks, status, cost_figure is not None),
            },
            Origin("verify"),
        )
    return "\n\n".join([verification.scorecard(checks), *verification.differences(checks), status]), faults
