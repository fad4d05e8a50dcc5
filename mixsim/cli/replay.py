"""The flags of `replay`."""

from pathlib import Path

import click

from mixsim.cli.options import (
    combine,
    format_option,
    out_option,
    plugin_option,
    seed_option,
    set_option,
    show,
    tell,
)


@click.command()
@click.argument("config")
@click.option(
    "--replicate",
    type=click.IntRange(1, 10**9),
    required=True,
    metavar="R",
    help="Rebuild the replicate with this number, counted from 1.",
)
@click.option(
    "--cell",
    "choices",
    multiple=True,
    metavar="FACTOR=VALUE",
    help="Choose the cell by its factors, as in eta=0.1,n=50. You may instead repeat the flag for each "
    "factor.",
)
@combine(out_option, seed_option, set_option, plugin_option, format_option)
def replay(
    config: str,
    replicate: int,
    choices: tuple[str, ...],
    out: Path,
    seed: int | None,
    overrides: tuple[str, ...],
    plugins: tuple[Path, ...],
    formats: tuple[str, ...],
) -> None:
    """Rebuild the sample and the fits of one replicate of a study.

    A replicate is one simulated sample, and a cell is one combination of the study's factors. No other
    replicate is drawn. The sample and a plot of the fits go to DIR/NAME/replay/.

    Give the same CONFIG, --seed and --set as for the study, or give the study's run.json as CONFIG.

    \b
    Example:
      # Look at the seventh sample of one cell.
      mixsim replay table2 --cell eta=0.1,n=50 --replicate 7
    """
    from mixsim.plugins.catalogue import Catalogue
    from mixsim.readers.config.document import load
    from mixsim.study.replay.run import replay_replicate

    document = load(config, overrides, seed)
    printout, folder = replay_replicate(document, Catalogue(plugins), choices, replicate, out, formats)
    show(printout)
    tell(f"wrote {folder}")
