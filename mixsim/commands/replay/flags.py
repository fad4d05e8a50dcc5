"""This module declares the flags of `replay`."""

from pathlib import Path

import click

from mixsim.commands.options import (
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
    "--replicate", type=click.IntRange(1, 10**9), required=True, metavar="R", help="Counted from 1."
)
@click.option(
    "--cell", "choices", multiple=True, metavar="FACTOR=VALUE", help="Such as eta=0.1,n=50. Repeatable."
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
    """Rebuild one replicate's sample and fits.

    Give the CONFIG, --seed and --set of the study, or its run.json. No other replicate is drawn.
    The data and a plot go to DIR/NAME/replay/.
    """
    from mixsim.commands.replay.work import replay_replicate
    from mixsim.inputs.config.document import load
    from mixsim.inputs.plugins import Catalogue

    document = load(config, overrides, seed)
    printout, folder = replay_replicate(document, Catalogue(plugins), choices, replicate, out, formats)
    show(printout)
    tell(f"wrote {folder}")
