"""The commands that set our numbers against print: verify and readings."""

from pathlib import Path

import click

from mixsim.cli.options import config_options, fresh_option, load_all, tell


@click.command()
@click.argument("results", type=click.Path(path_type=Path), default="results")
def verify(results: Path) -> None:
    """Every printed number against ours.

    RESULTS (default: results) holds the output of simulate, analytic, darwin and compare. This writes
    verification.csv and README.md there, and exits with 1 if a number has moved or is missing.
    """
    from mixsim.jobs.verify import verify_folder

    scorecard, faults = verify_folder(results)
    click.echo(scorecard)
    tell(*(f"error: {fault}" for fault in faults), f"wrote {results / 'README.md'}")
    if faults:
        click.get_current_context().exit(1)


@click.command()
@config_options
@fresh_option
def readings(
    configs: tuple[str, ...],
    out: Path,
    jobs: int | None,
    seed: int | None,
    overrides: tuple[str, ...],
    fresh: bool,
) -> None:
    """Qiu & Tamhane's tables under each reading.

    A reading is one way to fill in what the paper leaves unsaid. This counts the printed cells that
    each explains. With no CONFIG it runs the bundled list, which takes a few minutes.
    """
    documents = load_all("readings", configs, overrides, seed)

    from mixsim.jobs.readings import prepare, run
    from mixsim.study.workers import Workers

    for job in list(map(prepare, documents)):
        click.echo(run(job, out, Workers(jobs), fresh=fresh))
        tell(f"{job.document.name}: wrote {out / job.document.name}")
