"""The lines under a study's table: what the figures are, and every fit that failed or raised a flag."""

import pandas as pd

from mixsim.engine.summaries import Scored

FLAG_PHRASES = {
    "not_converged": "did not converge",
    "collapsed": "had a collapsed component",
    "empty_cluster": "had an empty cluster",
    "cycle": "ended in a cycle",
    "overlap": "raised the overlap warning",
    "identical": "had two identical components",
    "no_dip": "found no dip in density",
}


def error_notes(scored: Scored, summary: pd.DataFrame) -> list[str]:
    notes = []
    attempts = summary[summary.measure == "not_converged"]  # every fit that raised no error has this measure
    for method, rows in attempts.groupby("method", sort=False):
        if raised := rows.failures.sum():
            cell = scored.design.cells[rows.index[rows.failures > 0][0]]
            example = scored.first_error(cell.series[str(method)])
            total = raised + rows.replicates.sum()
            notes.append(
                f"{method}: {raised:,} of {total:,} fits raised an error and are left out. First, {example}"
            )
    for name in dict.fromkeys(
        name
        for series in scored.design.series
        for name, measure in series.measures.items()
        if measure.version
    ):
        rows = summary[summary.measure == name]
        if missing := rows.failures.sum() - summary[summary.measure == "mcr"].failures.sum():
            failed = rows[rows.failures > 0]
            places = zip(failed.index, failed.method, strict=True)
            errors = (scored.first_error(scored.design.cells[cell].series[label]) for cell, label in places)
            example = next((f" First, {error}" for error in errors if error and "in a measure" in error), "")
            notes.append(f"{name} has no value for {missing:,} fits, which its figures leave out.{example}")
    return notes


def shortfall_notes(scored: Scored) -> list[str]:
    rule = scored.design.replicates
    short = [series.key in scored.short for cell in scored.design.cells for series in cell.series.values()]
    if not any(short):
        return []
    return [
        f"{sum(short)} of {len(short)} figures reached max = {rule.max:,} replicates before mcse "
        f"= {rule.mcse:g}."
    ]


def run_notes(scored: Scored, summary: pd.DataFrame, seed: int) -> list[str]:
    design, counts = scored.design, scored.counts.values()
    amount = f"{min(counts):,}" + (f" to {max(counts):,}" if max(counts) > min(counts) else "")
    notes = [f"{amount} replicates a cell, seed {seed}."]
    scored_too = "" if design.left_out else " These are scored like the rest."
    for method, rows in summary[summary.measure.isin(list(FLAG_PHRASES))].groupby("method", sort=False):
        flagged = (rows.estimate * rows.replicates).groupby(rows.measure, sort=False).sum().round()
        parts = [
            f"{count:,.0f} {FLAG_PHRASES[str(flag)]}" + " (left out)" * (flag in design.left_out)
            for flag, count in flagged.items()
            if count
        ]
        if parts:
            total = rows[rows.measure == "not_converged"].replicates.sum()
            notes.append(f"{method}: of {total:,} fits, {', '.join(parts)}.{scored_too}")
    return notes + error_notes(scored, summary) + shortfall_notes(scored)
