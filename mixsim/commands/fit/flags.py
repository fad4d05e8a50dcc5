"""The flags of `fit`."""

from pathlib import Path
from typing import Any

import click

from mixsim.commands.options import (
    combine,
    format_option,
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
    "--clusters",
    default="2",
    show_default=True,
    metavar="K",
    help="How many, or a range like 1-9 to choose from.",
)
@click.option(
    "--covariance",
    multiple=True,
    metavar="NAME",
    help="EM's model, such as equal, diag or VEV; several; or all.  [default: unequal]",
)
@click.option(
    "--criterion",
    type=click.Choice(["bic", "icl", "aic"], case_sensitive=False),
    help="That chooses among models.  [default: bic]",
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
    "--draws",
    type=click.IntRange(19, 10**7),
    metavar="B",
    help="Of the test and the intervals.  [default: 999]",
)
@click.option("--advise", is_flag=True, help="Simulate from the fitted mixture to see which method to trust.")
@click.option("--truth", metavar="COLUMN", help="Score each method against the known classes in this column.")
@click.option("--intervals", is_flag=True, help="Add bootstrap intervals for EM's parameters.")
@reader_options
@click.option(
    "--set", "overrides", multiple=True, metavar="METHOD.OPTION=VALUE", help="Such as em.covariance=equal."
)
@combine(out_option, jobs_option, seed_option, plugin_option, format_option)
def fit(
    data: str,
    clusters: str,
    covariance: tuple[str, ...],
    criterion: str | None,
    truth: str | None,
    intervals: bool,
    formats: tuple[str, ...],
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

    DATA is a CSV, TSV, text, xlsx, Parquet, Stata or SPSS file, - for standard input, or old-faithful for
    the example. Its format is worked out; the reading options are for a file that could be read in two ways.
    """
    from mixsim.commands.fit.request import FitRequest
    from mixsim.commands.fit.work import fit_file
    from mixsim.engine.workers import Workers
    from mixsim.inputs.config.bundled import locate
    from mixsim.inputs.data.rows import ReadOptions

    request = FitRequest(
        path=Path(data) if data == "-" else locate(data, ".csv"),
        reading=ReadOptions(**reading),
        clusters=clusters,
        covariance=covariance,
        criterion=criterion,
        truth=truth,
        interval_draws=(draws or 999) if intervals else None,
        plugins=plugins,
        methods=tuple(name.strip() for names in methods for name in names.split(",")),
        overrides=overrides,
        draws=(draws or 999) if test or (draws and not intervals) else None,
        advise=advise,
        seed=seed or 0,
    )
    printout, notes, folder = fit_file(request, Workers(jobs), out, formats)
    show(printout, notes)
    tell(f"wrote {folder}")
