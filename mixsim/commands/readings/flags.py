"""This module declares the flags of `readings`."""

from pathlib import Path

import click

from mixsim.commands.options import (
    config_options,
    fresh_option,
    load_all,
    plugin_option,
    show,
    tell,
)


@click.command()
@config_options
@fresh_option
@plugin_option
def readings(
    configs: tuple[str, ...],
    out: Path,
    jobs: int | None,
    seed: int | None,
    overrides: tuple[str, ...],
    formats: tuple[str, ...],
    fresh: bool,
    plugins: tuple[Path, ...],
) -> None:
    """A paper's tables under each reading.

    A reading is one way to fill in what the paper leaves unsaid. This counts the printed cells that
    each explains. With no CONFIG it runs those of Qiu & Tamhane (2007), in a few minutes.
    """
    documents = load_all("readings", configs, overrides, seed)

    from mixsim.commands.readings.work import prepare, run
    from mixsim.engine.workers import Workers
    from mixsim.inputs.plugins import Catalogue

    catalogue = Catalogue(plugins)
    prepared = [prepare(document, catalogue) for document in documents]  # a fault in any stops them all
    for job in prepared:
        show(run(job, out, Workers(jobs), formats, fresh=fresh))
        tell(f"{job.document.name}: wrote {out / job.document.name}")
