"""This module declares the flags of `analytic`."""

from pathlib import Path

import click

from mixsim.cli.options import (
    config_options,
    load_all,
    show,
    tell,
)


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
