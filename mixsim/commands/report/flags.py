"""Define the flags of `report`."""

from pathlib import Path

import click

from mixsim.commands.options import format_option, show, tell


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="RESULTS...")
@format_option
def report(folders: tuple[Path, ...], formats: tuple[str, ...]) -> None:
    """Rebuild report.html, table.tex and the figures.

    RESULTS is one run's folder, such as results/table2, or a folder of them. Nothing is simulated, and
    no table or CSV file changes.
    """
    from mixsim.commands.report.work import rebuild, runs_in
    from mixsim.commands.verify.work import write_index

    for folder in folders:
        runs = runs_in(folder)
        if runs == [folder]:
            show(rebuild(folder, formats))
            tell(f"wrote {folder / 'report.html'}")
        else:
            for run in runs:
                rebuild(run, formats)
                tell(f"wrote {run / 'report.html'}")
            tell(f"wrote {write_index(folder)}")
