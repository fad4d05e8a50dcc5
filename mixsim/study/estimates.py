"""Compute the estimates that a study's config lists, and those that its printed values need besides."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from mixsim.engine.estimands import Target
from mixsim.engine.margins import margins_frame
from mixsim.engine.summaries import Scored, Summaries, summarise
from mixsim.report.folder import run_record
from mixsim.report.saved import Saved
from mixsim.study.config.design import Study
from mixsim.study.printed.statistics import target_of
from mixsim.study.results.records import MARGINS_FILE, PRINTED_ROWS, SCORES_FILE


class Estimates(NamedTuple):
    """A study's estimates, and the same as the files that its verdicts and report are made from."""

    summaries: Summaries
    saved: Saved


def _printed_targets(design: Study) -> dict[str, list[Target]]:
    """Return what the printed values ask for, by method. Every method gets each statistic that is printed."""
    targets: dict[str, dict[Target, None]] = defaultdict(dict)
    definitions = design.config.definitions
    for row in design.printed:
        target = target_of(row, definitions)
        targets[row.method][target] = None
        if target.statistic:
            for method in design.config.methods:
                targets[method][target] = None
    return {method: list(wanted) for method, wanted in targets.items()}


def _scores_behind_statistics(design: Study, scored: Scored, summaries: Summaries) -> list[dict[str, Any]]:
    """Return the sorted scores that each printed statistic other than the mean is judged against."""
    records = {}
    definitions = design.config.definitions
    for row, positions in zip(design.printed, design.printed_cells, strict=True):
        target = target_of(row, definitions)
        for position in positions:
            key = (position, row.method, target.measure)
            if target.statistic and key not in records:
                series = design.cells[position].series[row.method]
                values = scored.values(series, summaries.estimands[position][row.method][target.name])
                records[key] = {
                    "cell": position,
                    "method": row.method,
                    "measure": target.measure,
                    "scores": np.sort(values[np.isfinite(values)]).tolist(),
                }
    return list(records.values())


def estimates_of(design: Study, scored: Scored) -> Estimates:
    """Summarise the scores of a study that has run."""
    summaries = summarise(scored, _printed_targets(design))
    record = run_record(
        design.resolved(),
        plugins=design.plugins,
        shares=design.own_shares,
        replaced=design.replaced_measures,
        passed_over=len(design.passed_over),
    )
    files = {
        "summary.csv": summaries.summary,
        "differences.csv": summaries.differences,
        "run.json": record,
        SCORES_FILE: _scores_behind_statistics(design, scored, summaries) or None,
        PRINTED_ROWS: design.printed,
    }
    if design.margins:
        files[MARGINS_FILE] = margins_frame(scored, summaries, design.margins)
    return Estimates(summaries, Saved(design.name, files))
