"""The notes under a study's tables, on its scenarios and on how the run went.

`estimates` is summary.csv throughout, indexed by the position of each row's cell.

`estimates` is summary.csv throughout, indexed by the position of each row's cell.
"""

import pandas as pd

from mixsim.engine.design import Design
from mixsim.engine.summaries import Scored
from mixsim.engine.tasks import Failure
from mixsim.measures.records import BAYES_ERROR, DROPPED_ROWS
from mixsim.model.bayes_error import UNKNOWN, BayesError
from mixsim.report.notes import Note, NoteKind, Severity, notes_of
from mixsim.report.text import counted, from_to, listed
from mixsim.study.config.design import Study
from mixsim.study.results.summary import StudySummary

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
    notes = notes_of(_flag_notes(scored, estimates) + _undefined_notes(scored, estimates), NoteKind.FIT)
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


def bayes_errors(design: Design, summary: StudySummary) -> list[BayesError]:
    """Return each cell's Bayes error. That of a random layout is the mean over its replicates' mixtures."""
    bounds = []
    for position, cell in enumerate(design.cells):
        if not cell.scenario.population.is_random:
            bounds.append(cell.setting.bound)
            continue
        estimates = [summary.estimate(position, method, BAYES_ERROR) for method in cell.series]
        fullest = max(estimates, key=lambda estimate: estimate.replicates)
        if fullest.replicates:
            bounds.append(BayesError(fullest.value, fullest.mcse, "Monte Carlo"))
        else:
            bounds.append(UNKNOWN)
    return bounds


def _shape_notes(design: Design) -> list[str]:
    """Say what is no longer known, or no longer exact, where the clusters are not normal."""
    notes = []
    for cell in design.cells:
        truth = cell.scenario.problem.truth
        if truth is None or truth.clusters == 1 or truth.is_normal:
            continue
        if truth.cubics:
            notes.append("The Bayes error is not known for clusters with skew or kurtosis.")
            notes += [
                f"With skew or kurtosis, {label} is the rule for normal clusters of the true means and "
                "covariances, so another method can do better."
                for label, series in cell.series.items()
                if series.method.keeps_labels
            ]
        if "overlap" in cell.setting.identity:
            notes.append("The overlap is that of normal clusters with the same parameters.")
    return list(dict.fromkeys(notes))


def dropped_row_notes(design: Design, estimates: pd.DataFrame) -> list[str]:
    """Say which methods dropped incomplete rows, and what share of the rows they dropped."""
    rows = estimates[estimates.measure == DROPPED_ROWS].dropna(subset="estimate")
    pairs = zip(rows.index, rows.method, strict=True)
    rows = rows.loc[[design.cells[cell].series[method].drops_rows for cell, method in pairs]]
    if rows.empty:
        return []
    share = from_to(f"{rows.estimate.min():.1%}", f"{rows.estimate.max():.1%}")
    return [
        f"{listed(rows.method.unique())} cannot use missing values, and dropped the incomplete rows: {share} "
        f"of the rows in the cells with missing values ({DROPPED_ROWS} in summary.csv). A dropped row has no "
        "label, so it counts as misclassified."
    ]


def scenario_notes(design: Design, estimates: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    """Return every note that the design's scenarios call for. `table` is table.csv."""
    shows_bayes_error = BAYES_ERROR in table and table[BAYES_ERROR].notna().any()
    scenarios = [cell.scenario for cell in design.cells]
    notes = []
    if any(scenario.population.is_random for scenario in scenarios):
        note = "Each replicate of the random layout has its own means and covariances."
        if shows_bayes_error:
            note += " Its Bayes error is the mean over the replicates' mixtures."
        notes.append(note)
    notes += _shape_notes(design)
    if any(scenario.background for scenario in scenarios):
        notes.append("Methods see the background points, but only the clusters' points are scored.")
    notes += dropped_row_notes(design, estimates)
    if shows_bayes_error and any(scenario.missing for scenario in scenarios):
        notes.append("The Bayes error is that of complete rows.")
    return notes
