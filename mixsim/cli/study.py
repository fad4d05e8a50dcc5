"""Define the flags of `simulate` and `compare`."""

from pathlib import Path
from typing import Any

import click

from mixsim.cli.options import (
    combine,
    config_options,
    fresh_option,
    load_all,
    plugin_option,
    show,
    tell,
    worker_options,
)
from mixsim.core.errors import RunError

_study_options = combine(
    config_options,
    fresh_option,
    click.option(
        "--dry-run",
        is_flag=True,
        help="Show the design of the study and estimate its running time, but do not run the study.",
    ),
    plugin_option,
    worker_options,
)


def _run_studies(
    kind: str,
    configs: tuple[str, ...],
    out: Path,
    seed: int | None,
    overrides: tuple[str, ...],
    formats: tuple[str, ...],
    fresh: bool,
    dry_run: bool,
    plugins: tuple[Path, ...],
    **where_to_run: Any,
) -> None:
    """Run each config as a study of this `kind`, once all of them have been checked."""
    documents = load_all(kind, configs, overrides, seed)

    # These are slow to import, so a config that cannot be read is reported first.
    from mixsim.engine.workers import Workers
    from mixsim.plugins.catalogue import Catalogue
    from mixsim.presenters import paper_of
    from mixsim.study.config.design import build_design
    from mixsim.study.dry_run import dry_run_report
    from mixsim.study.run import run_and_write

    catalogue = Catalogue(plugins)
    workers = Workers(**where_to_run)
    designs = [build_design(document, kind, catalogue) for document in documents]
    broken = []
    for design in designs:
        if dry_run:
            show(dry_run_report(design, out, workers, fresh=fresh))
            continue
        paper = paper_of(kind, design.config.published)
        with run_and_write(design, out, workers, paper, fresh=fresh, formats=formats) as finished:
            show(finished.printout, finished.warnings)
            tell(f"{design.name}: wrote {out / design.name}")
            broken += finished.methods_that_never_ran
    if broken:
        raise RunError(f"every fit of {', '.join(broken)} raised an error. The other results are written.")


@click.command()
@_study_options
def simulate(**options: Any) -> None:
    """Compare clustering methods on simulated samples.

    The command draws many samples for each combination of a config's factors, and fits each method to every
    sample. It reports the misclassification rate, or the measures that the config names, with Monte Carlo
    standard errors.

    CONFIG is a YAML file, or the name of a bundled config (`mixsim configs` lists them). If no config is
    given, the command runs Tables 1 and 2 of Qiu & Tamhane (2007). Work is saved as it finishes, so running
    the same command again resumes a stopped run.

    \b
    Examples:
      # Run a bundled study.
      mixsim simulate table2
      # Try your own study at other sample sizes, with few replicates.
      mixsim simulate study.yaml --set "n=[50, 100]" --set replicates=100
    """
    _run_studies("simulate", **options)


@click.command()
@_study_options
def compare(**options: Any) -> None:
    """Compare the accuracy, iterations and time of estimators.

    The command runs a study as `mixsim simulate` does. By default it reports how far each method's
    estimates are from the true parameters and what the fits cost, and leaves fits that did not converge out
    of the averages.

    CONFIG is a YAML file, or the name of a bundled config (`mixsim configs` lists them). If no config is
    given, the command runs our reconstruction of Yuen's Tables 1 to 6. Work is saved as it finishes, so
    running the same command again resumes a stopped run.

    \b
    Example:
      # Run the first of Yuen's tables.
      mixsim compare compare-table1
    """
    _run_studies("compare", **options)
