"""Define the flags of `plan`."""

from pathlib import Path
from typing import Any

import click

from mixsim.commands.options import (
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
from mixsim.planning.limits import Limits

_DEFAULTS = Limits()


def _limit_option(flag: str, default: int, meaning: str) -> Any:
    return click.option(flag, type=int, default=default, show_default=True, metavar="N", help=meaning)


@click.command()
@click.argument("config")
@click.option(
    "--measure", required=True, metavar="NAME", help="Such as right_clusters, ari, mcr or rmse_mean_1."
)
@click.option("--target", type=float, required=True, metavar="VALUE", help="What the measure should reach.")
@click.option(
    "--better",
    type=click.Choice(["higher", "lower"]),
    help="Which values are better.  [default: the measure's own, or else higher]",
)
@_limit_option("--min-n", _DEFAULTS.min_n, "The smallest sample size to try.")
@_limit_option("--max-n", _DEFAULTS.max_n, "The largest sample size to try.")
@_limit_option(
    "--budget", _DEFAULTS.budget, "Replicates to spend near each answer. More narrow its interval."
)
@combine(out_option, jobs_option, seed_option, set_option, format_option, fresh_option)
@click.option("--dry-run", is_flag=True, help="Show the first round and an estimate of its time, and stop.")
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
    """Find the sample size that reaches a target.

    For each method of CONFIG, in each cell of its other factors, this searches over n and gives the answer
    with a 95% interval. The search takes the place of the config's n and replicates. Files go to
    DIR/NAME/plan/, and the same command resumes a stopped run.

    \b
    How many observations does BIC need to find the clusters 80% of the time?
      mixsim plan study.yaml --measure right_clusters --target 0.8 \\
        --set methods.em.clusters=1-4
    """
    from mixsim.inputs.config.document import load

    document = load(config, overrides, seed)

    # These are slow to import, so a config that cannot be read is reported first.
    from mixsim.engine.workers import Workers
    from mixsim.inputs.plugins import Catalogue
    from mixsim.planning import run
    from mixsim.planning.question import FOLDER, ask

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
