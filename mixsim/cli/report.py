"""Define the flags of `report`."""

from pathlib import Path

import click

from mixsim.cli.options import format_option, show, tell


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="RESULTS...")
@format_option
def report(folders: tuple[Path, ...], formats: tuple[str, ...]) -> None:
    """Rebuild the report and the figures from saved results.

    RESULTS is the folder of one run, such as results/table2, or a folder that holds several runs. The
    command writes report.html, table.tex and the figures again. It simulates nothing, and changes no
    Markdown table or CSV file.

    \b
    Example:
      # Get the figures of a finished study as PDF.
      mixsim report results/table2 --format pdf
    """
    from mixsim.presenters import rebuild
    from mixsim.report.saved import runs_in

    for folder in folders:
        runs = runs_in(folder)
        if runs == [folder]:
            show(rebuild(folder, formats))
            tell(f"wrote {folder / 'report.html'}")
        else:
            from mixsim.papers.scorecard.run import write_index

            for run in runs:
                rebuild(run, formats)
                tell(f"wrote {run / 'report.html'}")
            tell(f"wrote {write_index(folder)}")
