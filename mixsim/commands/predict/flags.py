"""Define the flags of `mixsim predict`."""

from pathlib import Path
from typing import Any

import click

from mixsim.commands.options import locate_data, out_option, reader_options, show, tell


@click.command()
@click.argument("results", type=click.Path(path_type=Path))
@click.argument("data")
@reader_options
@out_option
def predict(results: Path, data: str, out: Path, **reading: Any) -> None:
    """Label new rows from a saved fit.

    RESULTS is the folder that `mixsim fit` wrote. DATA has the same columns, found by name; --columns
    names others, in the fit's order. This writes DIR/NAME/predictions.csv.
    """
    from mixsim.commands.predict.work import predict_file
    from mixsim.inputs.data.rows import ReadOptions

    report, written = predict_file(results, locate_data(data), ReadOptions(**reading), out)
    show(report, report.notes)
    tell(f"wrote {written}")
