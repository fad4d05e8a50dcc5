"""A table that an earlier release made from another config is judged by its own run.json.

Our recorded values and our reasons for differences belong to today's bundled configs, so they say nothing
about such a table. Instead we run its stored config again, and require the same estimates.
"""

import math
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mixsim import __version__
from mixsim.core.errors import InputError
from mixsim.core.fingerprint import digest
from mixsim.core.levels import level_key
from mixsim.engine.checkpoint import open_checkpoint
from mixsim.engine.runner import run
from mixsim.engine.summaries import Summaries, summarise
from mixsim.engine.workers import Workers
from mixsim.methods.base import FLAGS
from mixsim.readers.config.bundled import bundled_files
from mixsim.readers.config.document import load
from mixsim.report.earlier_releases import was_changed_by_set
from mixsim.report.saved import Saved
from mixsim.study.config.design import Study, build_design, study_kind
from mixsim.study.verdicts.checks import EXACT_TOLERANCE, MOVED_Z

_ERROR_COLUMNS = {"estimate": "mcse", "ratio": "ratio_mcse"}  # each value's column, and its standard error's
_VALUE_COLUMNS = {*_ERROR_COLUMNS, *_ERROR_COLUMNS.values(), "replicates", "failures"}
# Times never repeat. The flags are diagnostics that a release may refine, as 0.2 did with empty_cluster,
# and of their rates only not_converged is printed in a paper.
_NOT_COMPARED = {"seconds", *FLAGS} - {"not_converged"}

_Row = Mapping[Hashable, Any]


@dataclass(frozen=True)
class EarlierRun:
    """An earlier release ran this study under a name whose bundled config has since changed."""

    version: str
    study: Study

    def run_again(self) -> Summaries:
        """Run the stored config with its own seed and replicates, and write nothing."""
        with open_checkpoint(None) as checkpoint:
            return summarise(run(self.study, checkpoint, Workers(), quiet=True))


def find_earlier_run(folder: Path) -> EarlierRun | None:
    """Return the folder's run, if an earlier release made it from a config other than today's.

    A run of this release never qualifies, nor does one that --set or a plugin altered.
    """
    try:
        record = Saved.from_folder(folder).record("run.json")
        version = record["versions"]["mixsim"]
        if _version_numbers(version) >= _version_numbers(__version__) or _was_altered(record):
            return None
        study = _study(folder / "run.json")
    except (InputError, LookupError, TypeError):  # without a sound run.json, today's record applies
        return None
    if _work_of(study) == _work_of(_study(bundled_files()[folder.name])):
        return None
    return EarlierRun(version, study)


def _version_numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _was_altered(record: dict[str, Any]) -> bool:
    """Say whether run.json shows that a plugin or --set changed the bundled config."""
    return bool(record.get("plugins")) or was_changed_by_set(record["config"])


def _study(config: Path) -> Study:
    document = load(config)
    return build_design(document, study_kind(document))


def _work_of(study: Study) -> set[str]:
    """Return digests of what a study draws, fits and averages, whatever its seed and replicates."""
    digests = set()
    for cell in study.cells:
        samples = [cell.setting.identity, cell.setting.labelling, cell.scenario.n, cell.scenario.categories]
        for label, series in cell.series.items():
            digests.add(digest(samples, label, series.stream, series.relabel, sorted(study.left_out)))
    return digests


def moved_estimates(stored: pd.DataFrame, fresh: pd.DataFrame) -> list[str]:
    """Describe each stored estimate that a fresh run does not give within Monte Carlo error.

    Both frames are a summary.csv, or both are a differences.csv.
    """
    key_columns = [name for name in stored.columns if name not in _VALUE_COLUMNS]

    def key_of(row: _Row) -> tuple[str, ...]:
        return tuple(level_key(row.get(name)) for name in key_columns)

    fresh_rows = {key_of(row): row for row in fresh.to_dict("records")}
    problems = []
    for row in stored.to_dict("records"):
        if row["measure"] in _NOT_COMPARED:
            continue
        place = ", ".join(f"{name} {row[name]}" for name in key_columns)
        fresh_row = fresh_rows.get(key_of(row))
        if fresh_row is None:
            problems.append(f"run.json gives no estimate for {place}")
            continue
        for column in _ERROR_COLUMNS:
            if column in row and not _agrees(row, fresh_row, column):
                problems.append(
                    f"the {column} for {place} is {row[column]:.6g}, "
                    f"but run.json now gives {fresh_row[column]:.6g}"
                )
    return problems


def _agrees(stored: _Row, fresh: _Row, column: str) -> bool:
    """Say whether two rows have the same value in a column, or values within Monte Carlo error."""
    if math.isnan(stored[column]) and math.isnan(fresh[column]):
        return True
    if math.isclose(stored[column], fresh[column], abs_tol=EXACT_TOLERANCE):
        return True
    error_column = _ERROR_COLUMNS[column]
    error = math.hypot(stored[error_column], fresh[error_column])
    return abs(stored[column] - fresh[column]) <= MOVED_Z * error
