"""Write the notes under a study's table: its replicates, and every fit that failed or raised a flag.

`estimates` is summary.csv throughout, indexed by the position of each row's cell.
"""

import pandas as pd

from mixsim.engine.summaries import Scored
from mixsim.engine.tasks import Failure
from mixsim.report.notes import Note, NoteKind, Severity, notes_of
from mixsim.report.text import counted, from_to, listed
from mixsim.study.config.design import Study

FLAG_PHRASES = {
    "not_converged": "did not converge",
    "collapsed": "had a collapsed component",
    "empty_cluster": "had an empty cluster",
    "cycle": "ended in a cycle",
    "overlap": "raised the overlap warning",
    "identical": "had two identical components",
    "no_dip": "found no dip in density",
}


def fit_counts(estimates: pd.DataFrame) -> pd.DataFrame:
    """Return the rows in which `failures` counts the fits that raised an error, and `replicates` the rest."""
    return estimates[estimates.measure == "not_converged"]  # every fit that raised no error has this measure


def flag_counts(estimates: pd.DataFrame) -> pd.Series:
    """Count the fits that raised each flag. A flag's estimate is the share of fits that raised it."""
    rows = estimates[estimates.measure.isin(list(FLAG_PHRASES))]
    return (rows.estimate * rows.replicates).groupby(rows.measure, sort=False).sum().round()


def run_notes(scored: Scored, estimates: pd.DataFrame, seed: int) -> list[Note]:
    """Return every note on how the run went."""
    counts = scored.counts.values()
    amount = from_to(f"{min(counts):,}", f"{max(counts):,}")
    return [Note(f"{amount} replicates a cell, seed {seed}.", NoteKind.RUN), *fit_notes(scored, estimates)]


def fit_notes(scored: Scored, estimates: pd.DataFrame) -> list[Note]:
    """Return the notes on the flags and the errors of the fits."""
    notes = notes_of(_flag_notes(scored, estimates), NoteKind.FIT)
    return notes + notes_of(warning_notes(scored, estimates), NoteKind.FIT, Severity.WARNING)


def design_notes(study: Study) -> list[Note]:
    """Return the notes on the parts of a config that could not be run, or that have no effect."""
    texts = [*study.skipped, *(unused.note for unused in study.unused)]
    return notes_of(texts, NoteKind.OPTION, Severity.WARNING)


def warning_notes(scored: Scored, estimates: pd.DataFrame) -> list[str]:
    """Return the notes that are also warnings: on errors, missing values, and precision not reached."""
    return [
        *_fit_error_notes(scored, estimates),
        *_missing_value_notes(scored, estimates),
        *_shortfall_notes(scored),
    ]


def _flag_notes(scored: Scored, estimates: pd.DataFrame) -> list[str]:
    left_out = scored.design.left_out
    notes = []
    for method, rows in estimates.groupby("method", sort=False):
        phrases = []
        for flag, count in flag_counts(rows).items():
            if not count:
                continue
            phrase = f"{count:,.0f} {FLAG_PHRASES[str(flag)]}"
            if flag in left_out:
                phrase += " (left out)"
            phrases.append(phrase)
        if phrases:
            note = f"{method}: of {fit_counts(rows).replicates.sum():,} fits, {', '.join(phrases)}."
            if not left_out:
                note += " These are scored like the rest."
            notes.append(note)
    return notes


def _fit_error_notes(scored: Scored, estimates: pd.DataFrame) -> list[str]:
    notes = []
    for method, rows in fit_counts(estimates).groupby("method", sort=False):
        failed = rows.failures.sum()
        if failed:
            first_cell = scored.design.cells[rows.index[rows.failures > 0][0]]
            example = scored.first_error(first_cell.series[str(method)])
            total = failed + rows.replicates.sum()
            notes.append(
                f"{method}: {failed:,} of {total:,} fits raised an error and are left out. First, {example}"
            )
    return notes


def _missing_value_notes(scored: Scored, estimates: pd.DataFrame) -> list[str]:
    """Say how many sound fits got no value from each of the user's own measures."""
    users_measures = []
    for series in scored.design.series:
        users_measures += [name for name, measure in series.measures.items() if measure.version]
    left_out_of_all = estimates[estimates.measure == "mcr"].failures.sum()
    notes = []
    for name in dict.fromkeys(users_measures):
        rows = estimates[estimates.measure == name]
        missing = rows.failures.sum() - left_out_of_all
        if missing:
            note = f"{name} has no value for {missing:,} fits, which its estimates leave out."
            example = _first_error_in_a_measure(scored, rows[rows.failures > 0])
            if example:
                note += f" First, {example}"
            notes.append(note)
    return notes


def _undefined_notes(scored: Scored, estimates: pd.DataFrame) -> list[str]:
    """Say how many sound fits of each method got no value from a measure of ours that does not fit them."""
    reasons = {}
    for series in scored.design.series:
        for name, measure in series.measures.items():
            if measure.undefined_for and not measure.statistic:
                reasons[name] = measure.undefined_for
    failures = estimates.groupby(["measure", "method"], sort=False).failures.sum()
    notes = []
    for name, reason in reasons.items():
        undefined = failures[name] - failures["mcr"]
        counts = [f"{counted(count, 'fit')} of {method}" for method, count in undefined.items() if count > 0]
        if counts:
            notes.append(f"{name} has no value for {reason}, so its estimates leave out {listed(counts)}.")
    return notes


def _first_error_in_a_measure(scored: Scored, rows: pd.DataFrame) -> Failure | None:
    for cell, method in zip(rows.index, rows.method, strict=True):
        error = scored.first_error(scored.design.cells[cell].series[method])
        if error and error.fault.in_measure:
            return error
    return None


def _shortfall_notes(scored: Scored) -> list[str]:
    """Say how many estimates ran out of replicates before they reached the precision asked for."""
    fell_short = []
    for cell in scored.design.cells:
        fell_short += [series.key in scored.short for series in cell.series.values()]
    if not any(fell_short):
        return []
    rule = scored.design.replicates
    return [
        f"{sum(fell_short)} of {len(fell_short)} estimates reached max = {rule.max:,} replicates "
        f"before mcse = {rule.mcse:g}."
    ]
