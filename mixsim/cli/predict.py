"""Define the flags of `mixsim predict`."""

from pathlib import Path
from typing import Any

import click

from mixsim.cli.options import locate_data, na_option, out_option, reader_options, show, tell


@click.command()
@click.argument("results", type=click.Path(path_type=Path))
@click.argument("data")
@click.option(
    "--missing",
    type=click.Choice(["drop", "use"], case_sensitive=False),
    help="Say whether EM drops a row with missing values, or labels the row from the values that it "
    "has.  [default: as in the fit]",
)
@na_option
@reader_options
@out_option
def predict(results: Path, data: str, missing: str | None, out: Path, **reading: Any) -> None:
    """Assign new rows to the clusters of a saved fit.

    RESULTS is the folder that `mixsim fit` wrote. DATA is a file of new rows, in any format that `mixsim
    fit` reads. The columns of the fit are found in DATA by name. If their names differ, list them with
    --columns in the order of the fit. The labels go to DIR/NAME/predictions.csv.

    \b
    Example:
      # Fit clusters to one file, and then label the rows of another file.
      mixsim fit patients.csv --clusters 3
      mixsim predict results/patients new-patients.csv
    """
    from mixsim.fitting.predict.run import predict_file
    from mixsim.readers.data.rows import ReadOptions

    report, written = predict_file(results, locate_data(data), ReadOptions(**reading), out, missing)
    show(report, report.all_notes)
    tell(f"wrote {written}")
