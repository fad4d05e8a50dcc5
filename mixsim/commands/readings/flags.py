"""The flags of `readings`."""

from pathlib import Path

import click

from mixsim.commands.options import (
    config_options,
    fresh_option,
    load_all,
    tell,
)


@click.command()
@config_options
@fresh_option
def readings(
    configs: tuple[str, ...],
    out: Path,
    jobs: int | None,
    seed: int | None,
    overrides: tuple[str, ...],
    fresh: bool,
) -> None:
    """Qiu & Tamhane's tables under each reading.

    A reading is one way to fill in what the paper leaves unsaid. This counts the printed cells that
    each explains. With no CONFIG it runs the bundled list, which takes a few minutes.
    """
    documents = load_all("readings", configs, overrides, seed)

    from mixsim.commands.readings.work import prepare, run
    from mixsim.engine.workers import Workers

    for job in list(map(prepare, documents)):
        click.echo(run(job, out, Workers(jobs), fresh=fresh))
        tell(f"{job.document.name}: wrote {out / job.document.name}")
