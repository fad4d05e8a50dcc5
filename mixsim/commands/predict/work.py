"""`predict`: each saved method's rule, applied to new rows."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mixsim.commands.fit.figures import stored_mixture
from mixsim.commands.fit.report import labels_frame
from mixsim.commands.predict.units import check_units
from mixsim.core.arrays import Bools, Floats
from mixsim.core.errors import InputError, quote
from mixsim.inference.far_rows import TAIL, far_rows
from mixsim.inputs.config.document import folder_name
from mixsim.inputs.data.rows import ReadOptions
from mixsim.inputs.data.table import DataTable, read_table
from mixsim.methods.base import Fit
from mixsim.methods.registry import BUILT_IN
from mixsim.model.new_points import log_scores
from mixsim.outputs.folder import FORMAT_VERSION, open_folder
from mixsim.outputs.ownership import Origin
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import listed, markdown_table, page, to_csv

FAR_COLUMN = "far_from_clusters"


@dataclass(frozen=True)
class SavedFit:
    """What `predict` needs of a fit.json."""

    path: Path
    columns: list[str]
    units: list[str | None]  # None where the fitted file stated none
    rows_used: int
    methods: dict[str, Any]


def _is_whole(fit: SavedFit) -> bool:
    p = len(fit.columns)
    for weights, means, covariances in map(stored_mixture, fit.methods.values()):
        clusters = len(weights)
        if (weights.shape, means.shape, covariances.shape) != ((clusters,), (clusters, p), (clusters, p, p)):
            return False
        if not all(np.isfinite(part).all() for part in (weights, means, covariances)) or weights.min() < 0:
            return False
    if len(fit.units) != p or not all(isinstance(unit, str | None) for unit in fit.units):
        return False
    return bool(fit.methods) and fit.rows_used > 0


def _saved_fit(results: Path) -> SavedFit:
    path = results
    if results.is_dir():
        path = results / "fit.json"
    if not path.is_file():
        raise InputError(f"{results}: there is no saved fit. Name the folder that `mixsim fit` wrote.")
    record = Saved("", path=path.parent).record(path.name)
    try:
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: saved by a newer mixsim. Upgrade.")
        columns = list(map(str, record["columns"]))
        units = list(record.get("units", [None] * len(columns)))  # earlier releases recorded none
        fit = SavedFit(path, columns, units, int(record["rows_used"]), record["methods"])
        if _is_whole(fit):
            return fit
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        pass
    raise InputError(f"{path}: this is not a whole saved fit. Run `mixsim fit` again.")


def _labelled(name: str, method: dict[str, Any], points: Floats) -> Fit:
    scores = log_scores(
        points.T, *stored_mixture(method), BUILT_IN[name].rule if name in BUILT_IN else "mixture"
    )
    soft = method.get("log_likelihood") is not None and len(points)
    return Fit(scores.argmax(axis=0), probabilities=special.softmax(scores, axis=0).T if soft else None)


def _far_note(table: DataTable, far: Bools, method: str) -> str:
    first = np.flatnonzero(table.complete)[far.argmax()] + 1
    return (
        f"{far.sum():,} of {len(far):,} rows lie far outside every cluster of {method}, first row {first}. "
        f"Do not trust their labels or probabilities. The column {FAR_COLUMN} marks them, as it would "
        f"about {TAIL:.1%} of ordinary rows."
    )


def _predictions(table: DataTable, fits: dict[str, Fit], far: Bools) -> pd.DataFrame:
    frame = labels_frame(table, fits)
    # The input may be an earlier predictions.csv, whose column is kept under another name.
    free_name = FAR_COLUMN
    while free_name in frame:
        free_name += "_input"
    frame = frame.rename(columns={FAR_COLUMN: free_name})
    frame[FAR_COLUMN] = pd.Series(far, np.flatnonzero(table.complete), dtype="boolean")
    return frame


def predict_file(results: Path, path: Path, reading: ReadOptions, out: Path) -> tuple[str, list[str], Path]:
    """Label a file's rows, and return the report, the notes within it, and the file written."""
    saved = _saved_fit(results)
    source, columns, methods = saved.path, saved.columns, saved.methods
    table = read_table(path, replace(reading, columns=reading.columns or columns))
    if len(table.names) != len(columns):
        raise InputError(
            f"{table.source}: the fit has the columns {listed(map(quote, columns))}. Name as many "
            "with --columns."
        )
    first_method = next(iter(methods))  # whose labels the column `label` repeats
    weights, means, covariances = stored_mixture(methods[first_method])
    notes = table.notes + check_units(table, saved.units, means)
    points = table.values[table.complete]
    far = far_rows(points, weights, means, covariances, saved.rows_used)
    if far.any():
        notes.append(_far_note(table, far, first_method))
    fits = {name: _labelled(name, method, points) for name, method in methods.items()}
    plugged = [name for name in methods if name not in ("em", "kmeans", "classification")]
    if plugged:
        notes.append(
            f"{listed(plugged)}: each row goes to the likeliest of the saved clusters, taken as normal and "
            "on its own."
        )
    clusters = max(len(method["weights"]) for method in methods.values())
    rows = [
        [f"cluster {k + 1}", *(f"{(fit.labels == k).sum():,}" for fit in fits.values())]
        for k in range(clusters)
    ]
    name = folder_name(path)
    markdown = page(
        f"{name}: {len(points):,} rows labelled by the fit to {source.resolve().parent.name}",
        markdown_table(["", *fits], rows, left=1),
        notes=notes,
    )
    with open_folder(out / name) as folder:
        files = {"predictions.csv": to_csv(_predictions(table, fits, far))}
        # The folder may hold a fit to the same file, which stays.
        beside = (folder.path / "run.json").exists()
        folder.publish(files, Origin("predict", f"{table.identity} {source}", (path, source)), partial=beside)
    return markdown, notes, folder.path / "predictions.csv"
