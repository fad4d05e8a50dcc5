"""This module declares the flags of `readings`."""

from pathlib import Path

import click

from mixsim.cli.options import (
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
    """Rerun a paper's tables under each reading of its methods.

    A reading is one way to fill in the details that a paper leaves unsaid, such as how EM was started. The
    command counts the printed values that agree with ours under each reading.

    CONFIG is a YAML file, or the name of a bundled config (`mixsim configs` lists them). If no config is
    given, the command tries the readings of Qiu & Tamhane (2007), which takes a few minutes. Work is saved
    as it finishes, so running the same command again resumes a stopped run.

    \b
    Example:
      # Try the bundled readings on two cores.
      mixsim readings --jobs 2
    """
    documents = load_all("readings", configs, overrides, seed)

    from mixsim.engine.workers import Workers
    from mixsim.papers.qiu_tamhane.readings.run import prepare, run
    from mixsim.plugins.catalogue import Catalogue

    catalogue = Catalogue(plugins)
    prepared = [prepare(document, catalogue) for document in documents]  # a fault in any stops them all
    for job in prepared:
        show(run(job, out, Workers(jobs), formats, fresh=fresh))
        tell(f"{job.document.name}: wrote {out / job.document.name}")
