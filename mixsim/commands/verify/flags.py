"""This module declares the flags of `verify`."""

from pathlib import Path

import click

from mixsim.commands import options


@click.command()
@click.argument("results", type=click.Path(path_type=Path), default="results")
@options.format_option
def verify(results: Path, formats: tuple[str, ...]) -> None:
    """Every printed number against ours.

    RESULTS is one study's folder, such as results/dalmaijer: it exits with 1 if a value differs and has no
    note. Or it is the folder of the three papers' results (default: results): this writes
    verification.csv, README.md and index.html there, and exits with 1 if a number has moved or is missing.
    """
    from mixsim.commands.verify.work import verify_folder
    from mixsim.outputs.markdown import to_markdown

    verified, written = verify_folder(results, formats)
    if options.on_terminal():
        options.show(verified.blocks())
    else:  # `show` would add a blank line, and a script may take the last line as the status
        click.echo(to_markdown(verified.blocks()), nl=False)
    options.tell(*(f"error: {fault}" for fault in verified.faults), f"wrote {written}")
    if verified.faults:
        click.get_current_context().exit(1)
