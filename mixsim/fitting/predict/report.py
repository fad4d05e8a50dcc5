"""Build the report of `predict`: the number of new rows in each cluster, and the notes."""

import numpy as np
import pandas as pd

from mixsim.core.arrays import Bools
from mixsim.fitting.checks.cautions import missing_code_cautions
from mixsim.fitting.predict.far_rows import TAIL
from mixsim.fitting.predict.new_rows import saved_rule
from mixsim.fitting.predict.saved_fit import SavedFit
from mixsim.fitting.remarks import MISSING_AT_RANDOM, outliers_sentences
from mixsim.fitting.rows import usable_rows
from mixsim.methods.base import Fit
from mixsim.readers.data.table import DataTable
from mixsim.report.blocks import Report, Table
from mixsim.report.notes import NoteKind, notes_of
from mixsim.report.text import listed

FAR_COLUMN = "far_from_clusters"


def predict_report(
    name: str,
    saved: SavedFit,
    table: DataTable,
    fits: dict[str, Fit],
    labelled: dict[str, Bools],
    far: pd.Series,
    unit_notes: list[str],
) -> Report:
    """Return the report on the new data set `name`, in which each of the `fits` has `labelled` some rows."""
    clusters = max(len(record["weights"]) for record in saved.methods.values())
    rows = []
    for k in range(clusters):
        sizes = [f"{(fit.labels == k).sum():,}" for fit in fits.values()]
        rows.append([f"cluster {k + 1}", *sizes])

    notes = _notes_on_data(table, labelled) + unit_notes
    notes += [caution.note for caution in missing_code_cautions(table.values, table.names)]
    notes += [outliers_sentences(fit.outliers) for fit in fits.values() if fit.outliers is not None]
    if "working_values" in saved.methods.get("em", {}):
        notes.append(
            "Some of em's parameters were not identified by the fitted data, and are arbitrary. Do not trust "
            "the label or the probabilities of a row that has the variables concerned. The fit's report "
            "names them."
        )
    if far.any():
        notes.append(_far_note(far, saved.first_method))
    # Only EM fits the mixture whose rule it uses. For another method, a normal mixture stands in.
    approximated = []
    for method, record in saved.methods.items():
        if method != "em" and saved_rule(method, record) == "mixture":
            approximated.append(method)
    if approximated:
        notes.append(
            f"{listed(approximated)}: each row goes to the likeliest of the saved clusters, taken as normal "
            "and on its own."
        )
    count = max(marked.sum() for marked in labelled.values())
    title = f"{name}: {count:,} rows labelled by the fit to {saved.path.resolve().parent.name}"
    return Report(title, [Table(["", *fits], rows, left=1)], notes_of(notes, NoteKind.DATA))


def _notes_on_data(table: DataTable, labelled: dict[str, Bools]) -> list[str]:
    """Say how the file was read, and which methods label its incomplete rows."""
    complete = table.complete
    if "em" not in labelled:
        return table.notes
    em_rows = labelled["em"]
    if np.array_equal(em_rows, complete):
        if usable_rows(table.values[~complete], uses_incomplete_rows=True).any():
            return [
                *table.notes,
                "With --missing use, em labels an incomplete row by the values that it has.",
            ]
        return table.notes
    notes = [
        *table.reading_notes,
        f"em labels {(em_rows & ~complete).sum():,} incomplete row(s) by the values that they have. "
        + MISSING_AT_RANDOM,
    ]
    if not em_rows.all():
        notes.append(f"{(~em_rows).sum():,} row(s) have no value at all, and are left out.")
    dropping = [method for method in labelled if method != "em"]
    if dropping:
        notes.append(f"Incomplete rows get no label from {listed(dropping)}.")
    return notes


def _far_note(far: pd.Series, method: str) -> str:
    first = far[far].index[0] + 1
    return (
        f"{far.sum():,} of {len(far):,} rows lie far outside every cluster of {method}, first row {first}. "
        f"Do not trust their labels or probabilities. The column {FAR_COLUMN} marks them, as it would "
        f"about {TAIL:.1%} of ordinary rows."
    )
