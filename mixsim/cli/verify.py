"""This module declares the flags of `verify`."""

from pathlib import Path

import click

from mixsim.cli import options


@click.command()
@click.argument("results", type=click.Path(path_type=Path), default="results")
@options.format_option
def verify(results: Path, formats: tuple[str, ...]) -> None:
    """Check a paper's printed values against our results.

    RESULTS may be the folder of one study, such as results/dalmaijer. The command then exits with code 1 if
    a printed value differs from ours and has no note that explains the difference.

    RESULTS may instead be the folder that holds the results for Qiu & Tamhane, Symons and Yuen. The default
    is the folder named results. The command then writes verification.csv, README.md and index.html there,
    and exits with code 1 if one of our values is missing or has changed from its recorded value.

    \b
    Example:
      # Run a published study, and then check its printed values.
      mixsim simulate dalmaijer
      mixsim verify results/dalmaijer
    """
    from mixsim.papers.scorecard.run import verify_folder
    from mixsim.presenters import rebuild
    from mixsim.report.markdown import to_markdown

    verified, written = verify_folder(results, formats, rebuild)
    if options.on_terminal():
        options.show(verified.blocks())
    else:  # `show` would add a blank line, and a script may take the last line as the status
        click.echo(to_markdown(verified.blocks()), nl=False)
    options.tell(*(f"error: {fault}" for fault in verified.faults), f"wrote {written}")
    if verified.faults:
        click.get_current_context().exit(1)
