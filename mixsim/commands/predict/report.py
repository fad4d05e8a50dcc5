"""Build the report of `predict`: the number of new rows in each cluster, and the notes."""

import numpy as np

from mixsim.commands.predict.saved_fit import SavedFit
from mixsim.core.arrays import Bools
from mixsim.inference.far_rows import TAIL
from mixsim.inputs.data.table import DataTable
from mixsim.methods.base import Fit
from mixsim.outputs.blocks import Report, Table
from mixsim.outputs.text import listed

FAR_COLUMN = "far_from_clusters"
# These label a new row by the rule that they fitted with. For the other methods, a normal mixture stands in.
_METHODS_WITH_OWN_RULE = ("em", "kmeans", "classification")


def predict_report(
    name: str, saved: SavedFit, table: DataTable, fits: dict[str, Fit], far: Bools, unit_notes: list[str]
) -> Report:
    """Return the report on the new data set `name`, whose complete rows have the labels in `fits`."""
    clusters = max(len(record["weights"]) for record in saved.methods.values())
    rows = []
    for k in range(clusters):
        sizes = [f"{(fit.labels == k).sum():,}" for fit in fits.values()]
        rows.append([f"cluster {k + 1}", *sizes])

    notes = table.notes + unit_notes
    if far.any():
        notes.append(_far_note(table, far, saved.first_method))
    approximated = [method for method in fits if method not in _METHODS_WITH_OWN_RULE]
    if approximated:
        notes.append(
            f"{listed(approximated)}: each row goes to the likeliest of the saved clusters, taken as normal "
            "and on its own."
        )
    title = f"{name}: {table.complete.sum():,} rows labelled by the fit to {saved.path.resolve().parent.name}"
    return Report(title, [Table(["", *fits], rows, left=1)], notes)


def _far_note(table: DataTable, far: Bools, method: str) -> str:
    first = np.flatnonzero(table.complete)[far.argmax()] + 1
    return (
        f"{far.sum():,} of {len(far):,} rows lie far outside every cluster of {method}, first row {first}. "
        f"Do not trust their labels or probabilities. The column {FAR_COLUMN} marks them, as it would "
        f"about {TAIL:.1%} of ordinary rows."
    )
