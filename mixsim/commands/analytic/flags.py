"""This module declares the flags of `analytic`."""

from pathlib import Path

import click

from mixsim.commands.options import (
    config_options,
    load_all,
    show,
    tell,
)


@click.command()
@config_options
def analytic(
    configs: tuple[str, ...],
    out: Path,
    jobs: int | None,
    seed: int | None,
    overrides: tuple[str, ...],
    formats: tuple[str, ...],
) -> None:
    """Exact large-sample thresholds and error rates.

    CONFIG is a YAML file or the name of a bundled config; a simulate config will do. With none, this
    draws Figures 1 to 5 of Qiu & Tamhane (2007). Results depend on neither --seed nor --jobs.
    """
    documents = load_all("analytic", configs, overrides, seed)

    from mixsim.commands.analytic.work import prepare, run

    prepared = [prepare(document) for document in documents]  # a fault in any config stops them all
    for job in prepared:
        printout, folder = run(job, out, formats)
        show(printout)
        tell(f"{job.name}: wrote {folder}")
