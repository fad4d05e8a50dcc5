"""Every check of a results folder."""

from pathlib import Path

from mixsim.commands.verify import qiu_tamhane, symons, yuen
from mixsim.commands.verify.results import Results, Unusable
from mixsim.inputs.config.bundled import PAPER_CONFIGS
from mixsim.verdicts.checks import Check

_FILES = {
    "simulate": ["errors.png"],
    "analytic": ["thresholds.png", "errors.png"],
    "darwin": ["outliers.png"],
    "compare": ["sample.png"],
}


def all_checks(root: Path) -> list[Check]:
    return [check for paper in (qiu_tamhane, symons, yuen) for check in paper.checks(root)]


def missing_files(root: Path) -> list[str]:
    """Of the tables and figures, including those that hold no printed number."""
    faults = []
    for command, figures in _FILES.items():
        for name in PAPER_CONFIGS[command]:
            results = Results(root, name, command)
            try:
                results.text("table.md")
                results.frame("table.csv")
            except Unusable as error:
                faults.append(str(error))
                continue
            absent = [file for file in figures if not (results.path / file).is_file()]
            faults += [str(results.unusable(file, "missing or unreadable")) for file in absent]
    return faults
