"""`predict`: each saved method's rule, applied to new rows."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from mixsim.commands.fit.figures import stored_mixture
from mixsim.commands.fit.report import labels_frame
from mixsim.core.arrays import Floats
from mixsim.core.errors import InputError, quote
from mixsim.inputs.config.document import folder_name
from mixsim.inputs.data.rows import ReadOptions
from mixsim.inputs.data.table import read_table
from mixsim.methods.base import Fit
from mixsim.methods.registry import BUILT_IN
from mixsim.model.new_points import log_scores
from mixsim.outputs.folder import FORMAT_VERSION, open_folder
from mixsim.outputs.ownership import Origin
from mixsim.outputs.saved import Saved
from mixsim.outputs.text import listed, markdown_table, page, to_csv


def _saved_fit(results: Path) -> tuple[Path, list[str], dict[str, Any]]:
    path = results / "fit.json" if results.is_dir() else results
    if not path.is_file():
        raise InputError(f"{results}: there is no saved fit. Name the folder that `mixsim fit` wrote.")
    record = Saved("", path=path.parent).record(path.name)
    try:
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: saved by a newer mixsim. Upgrade.")
        p = len(record["columns"])
        for weights, means, covariances in map(stored_mixture, record["methods"].values()):
            shapes = (weights.shape, means.shape, covariances.shape) == tuple(
                (len(weights), *[p] * d) for d in range(3)
            )
            if not (
                shapes
                and all(np.isfinite(part).all() for part in (weights, means, covariances))
                and weights.min() >= 0
            ):
                raise TypeError
        next(iter(record["methods"]))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, StopIteration):
        raise InputError(f"{path}: this is not a whole saved fit. Run `mixsim fit` again.") from None
    return path, list(map(str, record["columns"])), record["methods"]


def _labelled(name: str, method: dict[str, Any], points: Floats) -> Fit:
    scores = log_scores(
        points.T, *stored_mixture(method), BUILT_IN[name].rule if name in BUILT_IN else "mixture"
    )
    soft = method.get("log_likelihood") is not None and len(points)
    return Fit(scores.argmax(axis=0), probabilities=special.softmax(scores, axis=0).T if soft else None)


def predict_file(results: Path, path: Path, reading: ReadOptions, out: Path) -> tuple[str, list[str], Path]:
    """Returns the report, the notes within it, and the file written."""
    source, columns, methods = _saved_fit(results)
    table = read_table(path, replace(reading, columns=reading.columns or columns))
    if len(table.names) != len(columns):
        raise InputError(
            f"{table.source}: the fit has the columns {listed(map(quote, columns))}. Name as many "
            "with --columns."
        )
    points = table.values[table.complete]
    fits = {name: _labelled(name, method, points) for name, method in methods.items()}
    plugged = [name for name in methods if name not in ("em", "kmeans", "classification")]
    notes = table.notes + [
        f"{listed(plugged)}: each row goes to the likeliest of the saved clusters, taken as "
        "normal and on its own."
    ] * bool(plugged)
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
        files = {"predictions.csv": to_csv(labels_frame(table, fits))}
        # The folder may hold a fit to the same file, which stays.
        beside = (folder.path / "run.json").exists()
        folder.publish(files, Origin("predict", f"{table.identity} {source}", (path, source)), partial=beside)
    return markdown, notes, folder.path / "predictions.csv"
