"""Write the notes and warnings at the foot of the report of `fit`."""

import numpy as np

from mixsim.commands.fit.analyses import FitResults
from mixsim.core.arrays import Bools
from mixsim.methods.base import Fit
from mixsim.outputs.text import listed

_MOST_ROWS_NAMED = 5
_FLAG_WARNINGS = {
    "not_converged": "did not converge",
    "empty_cluster": "a cluster wins no row",
    "cycle": "its assignments cycle, and the last is shown",
    "overlap": "the clusters overlap by Yuen's rule, so treat its estimates with caution",
    "identical": "two components are identical, so it found fewer clusters than asked for. Use another start",
    "no_dip": "the density has no dip, so it cut at the grand mean",
}


def fit_notes(results: FitResults) -> list[str]:
    """List the notes on the file, then those on each method, and then those on the analyses."""
    method_fits = results.method_fits
    notes = list(results.table.notes)
    for name, fit in method_fits.fits.items():
        notes += [f"{name}: {warning}" for warning in _warnings(fit, results.table.complete)]
    for name, reason in method_fits.skipped.items():
        notes.append(f"{name} was not fitted: {reason}")
    for name in method_fits.fits:
        if name not in results.compared:
            notes.append(
                f"{name} is left out of the finding and the advice. It takes the rows as a series in time, "
                "so it would look best on any file that is sorted by class. Name it with --method to "
                "include it."
            )
    if results.classes is not None and results.classes.unknown_rows:
        notes.append(f"{results.classes.unknown_rows:,} rows of unknown class are not scored.")
    for analysis, reason in results.not_made.items():
        notes.append(f"No {analysis}: {reason.removesuffix('.')}.")
    return notes


def _warnings(fit: Fit, complete: Bools) -> list[str]:
    warnings = list(fit.notes)
    warnings += [_collapse_warning(fit, k, complete) for k in fit.collapsed]
    warnings += [f"{_FLAG_WARNINGS[flag]}." for flag in fit.flags if flag in _FLAG_WARNINGS]
    return warnings


def _collapse_warning(fit: Fit, k: int, complete: Bools) -> str:
    """Say where component k collapsed, and name its rows in the file if there are only a few."""
    rows = (np.flatnonzero(complete)[fit.labels == k] + 1).tolist()
    place = ", ".join(f"{value:.6g}" for value in np.asarray(fit.means)[k])
    if 0 < len(rows) <= _MOST_ROWS_NAMED:
        place += f": row {listed(rows)}"
    return (
        f"component {k + 1} collapsed onto {len(rows):,} row(s) at {place}. Its covariance is singular, "
        "from tied values or too few rows, so this fit's likelihood means nothing."
    )
