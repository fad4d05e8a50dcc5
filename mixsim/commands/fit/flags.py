"""The flags of `fit`."""

from pathlib import Path
from typing import Any

import click

from mixsim.commands.options import (
    combine,
    jobs_option,
    out_option,
    plugin_option,
    reader_options,
    seed_option,
    show,
    tell,
)


@click.command()
@click.argument("data")
@click.option(
    "--clusters", type=click.IntRange(2, 50), default=2, show_default=True, metavar="K", help="How many."
)
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME",
    help="Repeatable.  [default: every one that applies]",
)
@click.option("--test", is_flag=True, help="Add a bootstrap likelihood-ratio test of one cluster against K.")
@click.option(
    "--draws", type=click.IntRange(19, 10**7), metavar="B", help="The test's draws.  [default: 999]"
)
@click.option("--advise", is_flag=True, help="Simulate from the fitted mixture to see which method to trust.")
@reader_options
@click.option(
    "--set", "overrides", multiple=True, metavar="METHOD.OPTION=VALUE", help="Such as em.covariance=equal."
)
@combine(out_option, jobs_option, seed_option, plugin_option)
def fit(
    data: str,
    clusters: int,
    methods: tuple[str, ...],
    test: bool,
    draws: int | None,
    advise: bool,
    overrides: tuple[str, ...],
    out: Path,
    jobs: int | None,
    seed: int | None,
    plugins: tuple[Path, ...],
    **reading: Any,
) -> None:
    """The same methods on your own file.

    DATA is a CSV, TSV, text or xlsx file, - for standard input, or old-faithful for the example. Its
    format is worked out; the reading options are for a file that could be read in two ways.
    """
    from mixsim.commands.fit.work import FitRequest, fit_file
    from mixsim.engine.workers import Workers
    from mixsim.inputs.config.bundled import locate
    from mixsim.inputs.data.rows import ReadOptions
    from mixsim.inputs.plugins import Catalogue

    request = FitRequest(
        path=Path(data) if data == "-" else locate(data, ".csv"),
        reading=ReadOptions(**reading),
        clusters=clusters,
        methods=tuple(name.strip() for names in methods for name in names.split(",")),
        overrides=overrides,
        draws=draws or (999 if test else None),
        advise=advise,
        seed=seed or 0,
    )
    markdown, notes, folder = fit_file(request, Catalogue(plugins), Workers(jobs), out)
    show(markdown, notes)
    tell(f"wrote {folder}")
