"""Write the notes and warnings at the foot of the report of `fit`."""

import numpy as np

from mixsim.fitting.remarks import MISSING_AT_RANDOM, outliers_sentences, unpaired_columns_notes
from mixsim.fitting.results import FitResults
from mixsim.methods.base import Fit
from mixsim.report.notes import Note, NoteKind, Severity, notes_of
from mixsim.report.text import listed

_MOST_ROWS_NAMED = 5
_FLAG_WARNINGS = {
    "not_converged": "did not converge",
    "empty_cluster": "a cluster wins no row",
    "cycle": "its assignments cycle, and the last is shown",
    "overlap": "the clusters overlap by Yuen's rule, so treat its estimates with caution",
    "identical": "two components are identical, so it found fewer clusters than asked for. Use another start",
    "no_dip": "the density has no dip, so it cut at the grand mean",
}


def fit_notes(results: FitResults) -> list[Note]:
    """List the notes on the file, then those on each method, those on the analyses, and the cautions."""
    method_fits = results.method_fits
    notes = notes_of(_notes_on_data(results), NoteKind.DATA)
    notes += notes_of(results.unused_options, NoteKind.OPTION, Severity.WARNING)
    for name, fit in method_fits.fits.items():
        is_explained = any(name in caution.explains_collapse for caution in results.cautions)
        failures = [f"{name}: {text}" for text in _failures(fit, is_collapse_explained=is_explained)]
        notes += notes_of([f"{name}: {text}" for text in fit.notes], NoteKind.FIT, method=name)
        notes += notes_of(failures, NoteKind.FIT, Severity.FAILURE, name)
        notes += notes_of(_notes_on_tails(name, fit), NoteKind.FIT, method=name)
    for name, reason in method_fits.skipped.items():
        notes.append(Note(f"{name} was not fitted: {reason}", NoteKind.FIT, Severity.FAILURE, name))
    for name in method_fits.fits:
        if name not in results.compared:
            text = (
                f"{name} is left out of the finding and the advice. It takes the rows as a series in time, "
                "so it would look best on any file that is sorted by class. Name it with --method to "
                "include it."
            )
            notes.append(Note(text, NoteKind.FIT, method=name))
    if results.classes is not None:
        unknown = (method_fits.labelled & ~results.classes.is_known).sum()
        if unknown:
            notes.append(Note(f"{unknown:,} rows of unknown class are not scored.", NoteKind.DATA))
    for analysis, reason in results.not_made.items():
        notes.append(Note(f"No {analysis}: {reason.removesuffix('.')}.", NoteKind.ANALYSIS, Severity.FAILURE))
    return notes + notes_of([caution.note for caution in results.cautions], NoteKind.OPTION, Severity.WARNING)


def _notes_on_data(results: FitResults) -> list[str]:
    """Say how the file was read, and which methods use its incomplete rows."""
    table = results.table
    complete = table.complete
    em_rows = results.method_fits.rows["em"]
    if np.array_equal(em_rows, complete):
        return list(table.notes)
    notes = [
        *table.reading_notes,
        f"EM uses the {(em_rows & ~complete).sum():,} incomplete rows too. {MISSING_AT_RANDOM}",
        *unpaired_columns_notes(results.points, table.names),
        *results.unidentified_sentences,
    ]
    if not em_rows.all():
        notes.append(f"{(~em_rows).sum():,} row(s) have no value at all, and are left out.")
    dropping = [name for name in results.method_fits.fits if name != "em"]
    if dropping:
        notes.append(
            f"Incomplete rows are left out by {listed(dropping)}. Their estimates, log-likelihoods, scores "
            f"and agreement rest on the {complete.sum():,} complete rows alone."
        )
    return notes


def _notes_on_tails(name: str, fit: Fit) -> list[str]:
    if fit.outliers is None:
        return []
    return [
        f"The clusters of {name} are t distributions, so each has a scale in place of an sd. With df > 2 "
        "degrees of freedom, the sd is the scale times the square root of df / (df - 2).",
        outliers_sentences(fit.outliers),
    ]


def _failures(fit: Fit, *, is_collapse_explained: bool) -> list[str]:
    warnings = []
    if is_collapse_explained:
        warnings.append("a covariance became singular, so this fit's likelihood means nothing.")
    else:
        warnings += [_collapse_warning(fit, k) for k in fit.collapsed]
    warnings += [f"{_FLAG_WARNINGS[flag]}." for flag in fit.flags if flag in _FLAG_WARNINGS]
    return warnings


def _collapse_warning(fit: Fit, k: int) -> str:
    """Say where component k collapsed, and name its rows in the file if there are only a few."""
    rows = (np.flatnonzero(fit.labels == k) + 1).tolist()
    place = ", ".join(f"{value:.6g}" for value in np.asarray(fit.means)[k])
    if 0 < len(rows) <= _MOST_ROWS_NAMED:
        place += f": row {listed(rows)}"
    return (
        f"component {k + 1} collapsed onto {len(rows):,} row(s) at {place}. Its covariance is singular, "
        "from tied values or too few rows, so this fit's likelihood means nothing."
    )
