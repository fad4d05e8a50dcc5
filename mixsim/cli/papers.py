"""The commands that serve the papers: `analytic`, `darwin`, `readings` and `verify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mixsim.cli import options
from mixsim.cli.options import (
    config_options,
    fresh_option,
    load_all,
    plugin_option,
    reader_options,
    show,
    tell,
)

if TYPE_CHECKING:
    from mixsim.readers.config.document import Document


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
    """Compute exact large-sample thresholds and error rates.

    The command finds where k-means and the mixture model divide two clusters as the sample grows without
    limit, and what share of the points each method then misclassifies. Nothing is simulated, so --seed and
    --jobs do not change the results.

    CONFIG is a YAML file, or the name of a bundled config (`mixsim configs` lists them). A config for
    `mixsim simulate` works too. If no config is given, the command draws Figures 1 to 5 of Qiu & Tamhane
    (2007).

    \b
    Example:
      # Draw the figures for two clusters with unequal variances, also as PDF.
      mixsim analytic analytic-unequal --format pdf
    """
    documents = load_all("analytic", configs, overrides, seed)

    from mixsim.papers.qiu_tamhane.analytic.run import prepare, run

    prepared = [prepare(document) for document in documents]  # a fault in any config stops them all
    for job in prepared:
        printout, folder = run(job, out, formats)
        show(printout)
        tell(f"{job.name}: wrote {folder}")


def _apply_data_flags(document: "Document", flags: dict[str, Any]) -> None:
    """Put the flags that were given into the config. The options of the reader go under its key `read`."""
    for name, value in flags.items():
        if value is None:
            continue
        key = name
        if name not in ("data", "columns"):
            key = f"read.{name}"
        document.assign(key, value, f"{document.source}, --{name}", flag=True)


@click.command()
@config_options
@click.option(
    "--data",
    metavar="FILE",
    help="Analyse this file instead of the config's data. Give - to read standard input.",
)
@reader_options
def darwin(
    configs: tuple[str, ...],
    out: Path,
    jobs: int | None,
    seed: int | None,
    overrides: tuple[str, ...],
    formats: tuple[str, ...],
    data: str | None,
    **reading: Any,
) -> None:
    """Find a data set's most probable partition and its outliers.

    The command ranks the ways of dividing one data set into two groups by their posterior probability, as
    Symons (1970) does.

    CONFIG is a YAML file, or the name of a bundled config (`mixsim configs` lists them). If no config is
    given, the command computes Tables 1 and 2 of that paper from Darwin's data. If only --data is given,
    the command analyses that file with a vague prior under which outliers are rare. The format of the file
    is detected, so the options from --delimiter to --sheet are needed only for a file that could be read in
    two ways.

    \b
    Examples:
      # Reproduce the tables for Darwin's data.
      mixsim darwin
      # Look for outliers in one column of your own file.
      mixsim darwin --data plants.csv --columns height
    """
    from mixsim.papers.symons.run import prepare, run
    from mixsim.readers.config.document import folder_name

    if data and not configs:
        configs = ("examples/outliers",)
    documents = load_all("darwin", configs, overrides, seed)
    for document in documents:
        _apply_data_flags(document, {"data": data, **reading})
        if data and len(documents) == 1:  # the config's name, title and notes are about other data
            document.name = folder_name(Path(data))
            document.values |= {"title": None, "notes": []}
    prepared = [prepare(document) for document in documents]  # a fault in any config stops them all
    for job in prepared:
        printout, warnings = run(job, out, jobs, formats)
        show(printout, warnings)
        tell(f"{job.name}: wrote {out / job.name}")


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


@click.command()
@click.argument("results", type=click.Path(path_type=Path), default="results")
@options.format_option
def verify(results: Path, formats: tuple[str, ...]) -> None:
    """Check a paper's printed values against our results.

    RESULTS may be the folder of one study, such as results/dalmaijer. The command then exits with code 1 if
    a printed value differs from ours and has no note that explains the difference.

    RESULTS may instead be the folder that holds the results for Qiu & Tamhane, Symons and Yuen. The default
    is the folder named results. The command then writes verification.csv, README.md and index.html there,
    and exits with code 1 if one of our values is missing or has changed from its recorded value.

    \b
    Example:
      # Run a published study, and then check its printed values.
      mixsim simulate dalmaijer
      mixsim verify results/dalmaijer
    """
    from mixsim.papers.scorecard.run import verify_folder
    from mixsim.presenters import rebuild
    from mixsim.report.markdown import to_markdown

    verified, written = verify_folder(results, formats, rebuild)
    if options.on_terminal():
        options.show(verified.blocks())
    else:  # `show` would add a blank line, and a script may take the last line as the status
        click.echo(to_markdown(verified.blocks()), nl=False)
    options.tell(*(f"error: {fault}" for fault in verified.faults), f"wrote {written}")
    if verified.faults:
        click.get_current_context().exit(1)
