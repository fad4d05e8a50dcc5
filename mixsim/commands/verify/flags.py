"""The flags of `verify`."""

from pathlib import Path

import click

from mixsim.commands.options import tell


@click.command()
@click.argument("results", type=click.Path(path_type=Path), default="results")
def verify(results: Path) -> None:
    """Every printed number against ours.

    RESULTS (default: results) holds the output of simulate, analytic, darwin and compare. This writes
    verification.csv and README.md there, and exits with 1 if a number has moved or is missing.
    """
    from mixsim.commands.verify.work import verify_folder

    scorecard, faults = verify_folder(results)
    click.echo(scorecard)
    tell(*(f"error: {fault}" for fault in faults), f"wrote {results / 'README.md'}")
    if faults:
        click.get_current_context().exit(1)
