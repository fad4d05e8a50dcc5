"""The flags of `darwin`."""

from pathlib import Path
from typing import Any

import click

from mixsim.commands.options import config_options, load_all, reader_options, show, tell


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

    documents = load_all("darwin", configs or ("examples/outliers",) * bool(data), overrides, seed)
    for document in documents:
        flags = {"data": data, "columns": reading["columns"]}
        flags |= {f"read.{key}": value for key, value in reading.items() if key != "columns"}
        for key, value in flags.items():
            if value is not None:
                document.assign(key, value, f"{document.source}, --{key.removeprefix('read.')}", flag=True)
        if data and len(documents) == 1:
            document.name = folder_name(Path(data))
            document.values |= {"title": None, "notes": []}
    for job in list(map(prepare, documents)):
        show(*run(job, out, jobs, formats))
        tell(f"{job.name}: wrote {out / job.name}")
