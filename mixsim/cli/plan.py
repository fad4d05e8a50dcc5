"""Define the flags of `plan`."""

from pathlib import Path
from typing import Any

import click

from mixsim.cli.options import (
    combine,
    format_option,
    fresh_option,
    jobs_option,
    out_option,
    plugin_option,
    seed_option,
    set_option,
    show,
    tell,
    worker_options,
)
from mixsim.core.errors import RunError
from mixsim.study.planning.limits import DIRECTIONS, Limits

_DEFAULTS = Limits()


def _limit_option(flag: str, default: int, meaning: str) -> Any:
    return click.option(flag, type=int, default=default, show_default=True, metavar="N", help=meaning)


@click.command()
@click.argument("config")
@click.option(
    "--measure",
    required=True,
    metavar="NAME",
    help="Plan for this measure, such as right_clusters, ari, mcr or rmse_mean_1.",
)
@click.option(
    "--target",
    type=float,
    required=True,
    metavar="VALUE",
    help="Find the sample size at which the measure reaches this value.",
)
@click.option(
    "--better",
    type=click.Choice(DIRECTIONS),
    help="Say which values of the measure are better. With nearer-zero, the target bounds the measure's "
    "size, as it does for a bias.  [default: the measure's own direction, or else higher]",
)
@_limit_option("--min-n", _DEFAULTS.min_n, "Try no sample size smaller than this.")
@_limit_option("--max-n", _DEFAULTS.max_n, "Try no sample size larger than this.")
@_limit_option(
    "--budget",
    _DEFAULTS.budget,
    "Spend this many replicates near each answer. More replicates give a narrower interval.",
)
@combine(out_option, jobs_option, seed_option, set_option, format_option, fresh_option)
@click.option(
    "--dry-run",
    is_flag=True,
    help="Show the first round of the search and estimate its running time, but do not search.",
)
@combine(plugin_option, worker_options)
def plan(
    config: str,
    measure: str,
    target: float,
    better: str | None,
    min_n: int,
    max_n: int,
    budget: int,
    out: Path,
    seed: int | None,
    overrides: tuple[str, ...],
    formats: tuple[str, ...],
    fresh: bool,
    dry_run: bool,
    plugins: tuple[Path, ...],
    **where_to_run: Any,
) -> None:
    """Find the sample size at which a method reaches a target.

    The command searches over the sample size n for each method of the config, at each combination of the
    config's other factors. It gives each answer with a 95% interval. The search takes the place of the
    config's n and replicates.

    CONFIG is a YAML file, or the name of a bundled config (`mixsim configs` lists them). The results go to
    DIR/NAME/plan/. Work is saved as it finishes, so running the same command again resumes a stopped run.

    \b
    Example:
      # How large must n be for BIC to count the clusters right 80% of the time?
      mixsim plan study.yaml --measure right_clusters --target 0.8 \\
        --set methods.em.clusters=1-4
    """
    from mixsim.readers.config.document import load

    document = load(config, overrides, seed)

    # These are slow to import, so a config that cannot be read is reported first.
    from mixsim.engine.workers import Workers
    from mixsim.plugins.catalogue import Catalogue
    from mixsim.study.planning import run
    from mixsim.study.planning.question import FOLDER, ask

    question = ask(document, Catalogue(plugins), measure, target, better, Limits(min_n, max_n, budget))
    workers = Workers(**where_to_run)
    if dry_run:
        show(run.dry_run(question, out, workers, fresh=fresh))
        return
    planned = run.plan_and_write(question, out, workers, fresh=fresh, formats=formats)
    show(planned.printout, planned.warnings)
    tell(f"{document.name}: wrote {out / document.name / FOLDER}")
    if planned.methods_that_never_ran:
        broken = ", ".join(planned.methods_that_never_ran)
        raise RunError(f"every fit of {broken} raised an error. The other results are written.")
