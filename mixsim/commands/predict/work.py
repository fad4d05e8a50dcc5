"""Run `mixsim predict`: read a saved fit and new rows, label the rows, and write predictions.csv."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mixsim.commands.fit.labels import labels_frame
from mixsim.commands.predict.report import FAR_COLUMN, predict_report
from mixsim.commands.predict.saved_fit import read_saved_fit
from mixsim.commands.predict.units import check_units
from mixsim.core.arrays import Bools
from mixsim.core.errors import InputError, quote
from mixsim.inference.far_rows import far_rows
from mixsim.inference.new_rows import label_new_rows, saved_mixture
from mixsim.inputs.config.document import folder_name
from mixsim.inputs.data.rows import ReadOptions
from mixsim.inputs.data.table import DataTable, read_table
from mixsim.methods.base import Fit
from mixsim.outputs.blocks import Report
from mixsim.outputs.csv_files import to_csv
from mixsim.outputs.folder import open_folder
from mixsim.outputs.ownership import Origin
from mixsim.outputs.text import listed


def predict_file(results: Path, path: Path, reading: ReadOptions, out: Path) -> tuple[Report, Path]:
    """Label the rows in `path` by the fit in `results`, and return the report and the file written."""
    saved = read_saved_fit(results)
    table = _read_new_rows(path, reading, saved.columns)
    mixture = saved_mixture(saved.methods[saved.first_method])
    unit_notes = check_units(table, saved.units, mixture.means)

    points = table.values[table.complete]
    far = far_rows(points, mixture.weights, mixture.means, mixture.covariances, saved.rows_used)
    fits = {method: label_new_rows(method, record, points) for method, record in saved.methods.items()}

    name = folder_name(path)
    report = predict_report(name, saved, table, fits, far, unit_notes)
    with open_folder(out / name) as folder:
        files = {"predictions.csv": to_csv(_predictions_frame(table, fits, far))}
        origin = Origin("predict", f"{table.identity} {saved.path}", (path, saved.path))
        # The folder may hold a fit to the same file, which must stay.
        holds_a_run = (folder.path / "run.json").exists()
        folder.publish(files, origin, partial=holds_a_run)
    return report, folder.path / "predictions.csv"


def _read_new_rows(path: Path, reading: ReadOptions, fitted_columns: list[str]) -> DataTable:
    """Read the columns that have the fit's names, unless --columns names others."""
    table = read_table(path, replace(reading, columns=reading.columns or fitted_columns))
    if len(table.names) != len(fitted_columns):
        raise InputError(
            f"{table.source}: the fit has the columns {listed(map(quote, fitted_columns))}. Name as many "
            "with --columns."
        )
    return table


def _predictions_frame(table: DataTable, fits: dict[str, Fit], far: Bools) -> pd.DataFrame:
    """Return the columns of labels.csv, and a last column that marks the far rows."""
    frame = labels_frame(table, fits)
    # The input may be an earlier predictions.csv, whose column is kept under another name.
    free_name = FAR_COLUMN
    while free_name in frame:
        free_name += "_input"
    frame = frame.rename(columns={FAR_COLUMN: free_name})
    frame[FAR_COLUMN] = pd.Series(far, np.flatnonzero(table.complete), dtype="boolean")
    return frame
