"""This module declares the flags of `darwin`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mixsim.cli.options import config_options, load_all, reader_options, show, tell

if TYPE_CHECKING:
    from mixsim.readers.config.document import Document


def _apply_data_flags(document: "Document", flags: dict[str, Any]) -> None:
    """Put the flags that were given into the config. The options of the reader go under its key `read`."""
    for name, value in flags.items():
        if value is None:
            continue
        key = name
        if name not in ("data", "columns"):
            key = f"read.{name}"
        document.assign(key, value, f"{document.source}, --{name}", flag=True)


@click.command()
@config_options
@click.option(
    "--data",
    metavar="FILE",
    help="Analyse this file instead of the config's data. Give - to read standard input.",
)
@reader_options
def darwin(
    configs: tuple[str, ...],
    out: Path,
    jobs: int | None,
    seed: int | None,
    overrides: tuple[str, ...],
    formats: tuple[str, ...],
    data: str | None,
    **reading: Any,
) -> None:
    """Find a data set's most probable partition and its outliers.

    The command ranks the ways of dividing one data set into two groups by their posterior probability, as
    Symons (1970) does.

    CONFIG is a YAML file, or the name of a bundled config (`mixsim configs` lists them). If no config is
    given, the command computes Tables 1 and 2 of that paper from Darwin's data. If only --data is given,
    the command analyses that file with a vague prior under which outliers are rare. The format of the file
    is detected, so the options from --delimiter to --sheet are needed only for a file that could be read in
    two ways.

    \b
    Examples:
      # Reproduce the tables for Darwin's data.
      mixsim darwin
      # Look for outliers in one column of your own file.
      mixsim darwin --data plants.csv --columns height
    """
    from mixsim.papers.symons.run import prepare, run
    from mixsim.readers.config.document import folder_name

    if data and not configs:
        configs = ("examples/outliers",)
    documents = load_all("darwin", configs, overrides, seed)
    for document in documents:
        _apply_data_flags(document, {"data": data, **reading})
        if data and len(documents) == 1:  # the config's name, title and notes are about other data
            document.name = folder_name(Path(data))
            document.values |= {"title": None, "notes": []}
    prepared = [prepare(document) for document in documents]  # a fault in any config stops them all
    for job in prepared:
        printout, warnings = run(job, out, jobs, formats)
        show(printout, warnings)
        tell(f"{job.name}: wrote {out / job.name}")
