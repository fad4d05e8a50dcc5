"""Define the flags of `mixsim fit`."""

from pathlib import Path
from typing import Any

import click

from mixsim.cli.options import (
    format_option,
    jobs_option,
    locate_data,
    na_option,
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
    help="Fit this number of clusters. Give a range such as 1-9 to let --criterion choose the number.",
)
@click.option(
    "--covariance",
    multiple=True,
    metavar="NAME",
    help="Give EM this model for the clusters' covariances, such as equal, diag or mclust's VEV. Give "
    "several names, or all, to let --criterion choose the model.  [default: unequal]",
)
@click.option(
    "--criterion",
    type=click.Choice(_CRITERIA, case_sensitive=False),
    metavar="NAME",
    help="Choose the number of clusters, and EM's covariance model, by this criterion. The criteria "
    "for EM are bic, icl, aic, sabic, caic, aicc and blrt. The criteria for kmeans and ward are "
    "silhouette, calinski_harabasz and gap.  [default: bic]",
)
@click.option(
    "--tails",
    multiple=True,
    metavar="NAME",
    help="Give EM normal components, or t components, which resist outliers. Give normal,t to let "
    "--criterion choose between them.  [default: normal]",
)
@click.option(
    "--missing",
    type=click.Choice(["drop", "use"], case_sensitive=False),
    help="Say whether EM drops the rows with missing values, or uses them and assumes that the values "
    "are missing at random.  [default: drop]",
)
@click.option(
    "--scale", is_flag=True, help="Divide each column by its standard deviation before any method is fitted."
)
@click.option(
    "--like",
    type=click.Choice(["mclust", "sklearn"], case_sensitive=False),
    help="Run EM with the defaults of mclust or scikit-learn, in place of our wider search for the best fit.",
)
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME",
    help="Run this method, such as em, kmeans or ward. Repeat the flag for several methods.  [default: "
    "all that apply, except ward]",
)
@click.option(
    "--test", is_flag=True, help="Test one cluster against K clusters, by a bootstrap likelihood-ratio test."
)
@click.option(
    "--draws",
    type=click.IntRange(19, 10**7),
    metavar="B",
    help="Draw this many bootstrap samples for --test and --intervals. Without either flag, --draws "
    "asks for the test.  [default: 999]",
)
@click.option(
    "--advise",
    is_flag=True,
    help="Simulate samples from the fitted mixture, to see which method to trust on data like these.",
)
@click.option("--truth", metavar="COLUMN", help="Score each method against the known classes in this column.")
@click.option(
    "--intervals",
    is_flag=True,
    help="Add bootstrap confidence intervals for the parameters that EM estimates.",
)
@na_option
@reader_options
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="METHOD.OPTION=VALUE",
    help="Change one option of a method, as in --set em.restarts=20. Repeat the flag to change several "
    "options.",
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
    """Find and describe the clusters in your own data file.

    DATA is a CSV, TSV, text, xlsx, Parquet, Stata or SPSS file with one row for each observation. Give - to
    read standard input, or old-faithful to use the example data. The format is detected, so the options
    from --delimiter to --sheet are needed only for a file that could be read in two ways.

    \b
    Examples:
      # Let BIC choose the number of clusters in the example data.
      mixsim fit old-faithful --clusters 1-9
      # Fit three clusters to two columns that have different units.
      mixsim fit patients.csv --clusters 3 --columns age,weight --scale
    """
    from mixsim.engine.workers import Workers
    from mixsim.fitting.command import FitCommand
    from mixsim.fitting.run import fit_file
    from mixsim.readers.data.rows import ReadOptions

    test_draws = None
    if test or (draws and not intervals):  # --draws alone asks for the test
        test_draws = draws or _DEFAULT_DRAWS
    interval_draws = None
    if intervals:
        interval_draws = draws or _DEFAULT_DRAWS
    method_names: list[str] = []
    for names in methods:
        method_names += [name.strip() for name in names.split(",")]

    command = FitCommand(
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
    printout, folder = fit_file(command, Workers(jobs), out, formats)
    show(printout, printout.report.all_notes)
    tell(f"wrote {folder}")
