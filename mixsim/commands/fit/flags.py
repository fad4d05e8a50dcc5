"""Define the flags of `mixsim fit`."""

from pathlib import Path
from typing import Any

import click

from mixsim.commands.options import (
    format_option,
    jobs_option,
    locate_data,
    out_option,
    plugin_option,
    reader_options,
    seed_option,
    show,
    tell,
)

_DEFAULT_DRAWS = 999
_CRITERIA = ["bic", "icl", "aic", "sabic", "caic", "aicc", "blrt", "silhouette", "calinski_harabasz", "gap"]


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
    type=click.Choice(_CRITERIA, case_sensitive=False),
    metavar="NAME",
    help="The rule that chooses the number of clusters, and EM's covariance model. EM's are bic, icl, aic, "
    "sabic, caic, aicc and blrt. Those of kmeans and ward are silhouette, calinski_harabasz and gap.  "
    "[default: bic]",
)
@click.option(
    "--tails",
    multiple=True,
    metavar="NAME",
    help="EM's components: normal; t, which resists outliers; or normal,t to choose.  [default: normal]",
)
@click.option(
    "--missing",
    type=click.Choice(["drop", "use"], case_sensitive=False),
    help="Whether EM drops incomplete rows, or uses them as missing at random.  [default: drop]",
)
@click.option("--scale", is_flag=True, help="Divide each column by its standard deviation, for every method.")
@click.option(
    "--like",
    type=click.Choice(["mclust", "sklearn"], case_sensitive=False),
    help="Give EM that program's defaults, in place of our wider search.",
)
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME",
    help="A method to run. Repeat the flag for several.  [default: all that apply, except ward]",
)
@click.option("--test", is_flag=True, help="Add a bootstrap likelihood-ratio test of one cluster against K.")
@click.option(
    "--draws",
    type=click.IntRange(19, 10**7),
    metavar="B",
    help="The number of bootstrap samples for --test and --intervals.  [default: 999]",
)
@click.option("--advise", is_flag=True, help="Simulate from the fitted mixture to see which method to trust.")
@click.option("--truth", metavar="COLUMN", help="Score each method against the known classes in this column.")
@click.option("--intervals", is_flag=True, help="Add bootstrap intervals for EM's parameters.")
@reader_options
@click.option(
    "--set", "overrides", multiple=True, metavar="METHOD.OPTION=VALUE", help="Such as em.covariance=equal."
)
@out_option
@jobs_option
@seed_option
@plugin_option
@format_option
def fit(
    data: str,
    clusters: str,
    covariance: tuple[str, ...],
    criterion: str | None,
    tails: tuple[str, ...],
    missing: str | None,
    like: str | None,
    scale: bool,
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
    from mixsim.inputs.data.rows import ReadOptions

    test_draws = None
    if test or (draws and not intervals):  # --draws alone asks for the test
        test_draws = draws or _DEFAULT_DRAWS
    interval_draws = None
    if intervals:
        interval_draws = draws or _DEFAULT_DRAWS
    method_names: list[str] = []
    for names in methods:
        method_names += [name.strip() for name in names.split(",")]

    request = FitRequest(
        path=locate_data(data),
        reading=ReadOptions(**reading),
        clusters=clusters,
        covariance=covariance,
        criterion=criterion,
        tails=",".join(tails).lower() or None,
        missing=missing,
        like=like,
        scale=scale,
        truth=truth,
        plugins=plugins,
        methods=tuple(method_names),
        overrides=overrides,
        test_draws=test_draws,
        interval_draws=interval_draws,
        advise=advise,
        seed=seed or 0,
    )
    printout, folder = fit_file(request, Workers(jobs), out, formats)
    show(printout, printout.report.notes)
    tell(f"wrote {folder}")
