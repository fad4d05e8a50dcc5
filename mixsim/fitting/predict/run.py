"""Run `mixsim predict`: read a saved fit and new rows, label the rows, and write predictions.csv."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mixsim.core.arrays import Bools
from mixsim.core.errors import InputError, quote
from mixsim.fitting.predict.far_rows import far_rows
from mixsim.fitting.predict.new_rows import label_new_rows, saved_df, working_mixture
from mixsim.fitting.predict.report import FAR_COLUMN, predict_report
from mixsim.fitting.predict.saved_fit import SavedFit, read_saved_fit
from mixsim.fitting.predict.units import check_units
from mixsim.fitting.report.labels import labels_frame
from mixsim.fitting.rows import among_all_rows, usable_rows
from mixsim.readers.config.document import folder_name
from mixsim.readers.data.rows import ReadOptions
from mixsim.readers.data.table import DataTable, read_table
from mixsim.report.blocks import Report
from mixsim.report.csv_files import to_csv
from mixsim.report.folder import open_folder
from mixsim.report.ownership import Origin
from mixsim.report.text import listed


def predict_file(
    results: Path, path: Path, reading: ReadOptions, out: Path, missing: str | None = None
) -> tuple[Report, Path]:
    """Label the rows in `path` by the fit in `results`, and return the report and the file written."""
    saved = read_saved_fit(results)
    if missing == "use" and "em" not in saved.methods:
        raise InputError("--missing use: only em labels incomplete rows. Fit again with --method em.")
    table = _read_new_rows(path, reading, saved)
    unit_notes = check_units(table, saved.units, working_mixture(saved.methods[saved.first_method]).means)

    rows = {}
    fits = {}
    for method, record in saved.methods.items():
        uses_incomplete_rows = method == "em" and (missing or record.get("missing")) == "use"
        rows[method] = usable_rows(table.values, uses_incomplete_rows)
        fit = label_new_rows(method, record, table.values[rows[method]])
        fits[method] = among_all_rows(fit, rows[method])
    far = _far_from_clusters(saved, table, rows[saved.first_method])

    name = folder_name(path)
    report = predict_report(name, saved, table, fits, rows, far, unit_notes)
    with open_folder(out / name) as folder:
        files = {"predictions.csv": to_csv(_predictions_frame(labels_frame(table, fits, rows), far))}
        origin = Origin("predict", f"{table.identity} {saved.path}", (path, saved.path))
        # The folder may hold a fit to the same file, which must stay.
        holds_a_run = (folder.path / "run.json").exists()
        folder.publish(files, origin, partial=holds_a_run)
    return report, folder.path / "predictions.csv"


def _far_from_clusters(saved: SavedFit, table: DataTable, rows: Bools) -> pd.Series:
    """Return whether each of the marked rows is far from the first method's clusters, by its position."""
    record = saved.methods[saved.first_method]
    rows_fitted = record.get("rows_used", saved.rows_used)  # earlier releases gave all methods the same rows
    far = far_rows(table.values[rows], *working_mixture(record), rows_fitted, saved_df(record))
    return pd.Series(far, np.flatnonzero(rows), dtype="boolean")


def _remembered_codes(saved: SavedFit, columns: str | list[str] | None) -> list[str]:
    """Return the fit's values of --na. A code of one column follows it to the name that --columns gives."""
    if not isinstance(columns, str):
        return saved.missing_codes
    new_names = dict(zip(saved.columns, columns.split(","), strict=False))
    codes = []
    for code in saved.missing_codes:
        name, equals, value = code.rpartition("=")
        codes.append(new_names.get(name, name) + equals + value)
    return codes


def _read_new_rows(path: Path, reading: ReadOptions, saved: SavedFit) -> DataTable:
    """Read the columns that have the fit's names, unless --columns names others."""
    fitted_columns = saved.columns
    codes = (*_remembered_codes(saved, reading.columns), *(reading.na or ()))
    table = read_table(path, replace(reading, columns=reading.columns or fitted_columns, na=codes))
    if len(table.names) != len(fitted_columns):
        raise InputError(
            f"{table.source}: the fit has the columns {listed(map(quote, fitted_columns))}. Name as many "
            "with --columns."
        )
    return table


def _predictions_frame(frame: pd.DataFrame, far: pd.Series) -> pd.DataFrame:
    """Add a last column, which marks the far rows, to the columns of labels.csv."""
    # The input may be an earlier predictions.csv, whose column is kept under another name.
    free_name = FAR_COLUMN
    while free_name in frame:
        free_name += "_input"
    frame = frame.rename(columns={FAR_COLUMN: free_name})
    frame[FAR_COLUMN] = far
    return frame
