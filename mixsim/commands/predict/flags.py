"""Define the flags of `mixsim predict`."""

from pathlib import Path
from typing import Any

import click

from mixsim.commands.options import locate_data, out_option, reader_options, show, tell


@click.command()
@click.argument("results", type=click.Path(path_type=Path))
@click.argument("data")
@click.option(
    "--missing",
    type=click.Choice(["drop", "use"], case_sensitive=False),
    help="Whether EM labels an incomplete row, by the values that it has.  [default: as in the fit]",
)
@reader_options
@out_option
def predict(results: Path, data: str, missing: str | None, out: Path, **reading: Any) -> None:
    """Label new rows from a saved fit.

    RESULTS is the folder that `mixsim fit` wrote. DATA has the same columns, found by name; --columns
    names others, in the fit's order. This writes DIR/NAME/predictions.csv.
    """
    from mixsim.commands.predict.work import predict_file
    from mixsim.inputs.data.rows import ReadOptions

    report, written = predict_file(results, locate_data(data), ReadOptions(**reading), out, missing)
    show(report, report.notes)
    tell(f"wrote {written}")
