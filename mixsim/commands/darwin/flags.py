"""This module declares the flags of `darwin`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mixsim.commands.options import config_options, load_all, reader_options, show, tell

if TYPE_CHECKING:
    from mixsim.inputs.config.document import Document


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
    "--data", metavar="FILE", help="Analyse this file, or - for standard input, instead of the config's data."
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
    """The most probable partition, and outliers.

    CONFIG is a YAML file or the name of a bundled config. With none, this gives Tables 1 and 2 of
    Symons (1970) for Darwin's data, or analyses --data with a vague prior under which outliers are rare.
    """
    from mixsim.commands.darwin.work import prepare, run
    from mixsim.inputs.config.document import folder_name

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
