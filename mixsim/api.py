"""The public functions. Import them from `mixsim` itself."""

import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mixsim.core.levels import text_levels
from mixsim.engine.workers import checked_workers
from mixsim.fitting.array import fit_array
from mixsim.methods.base import Fit
from mixsim.plugins.catalogue import Catalogue, generator, measure, register
from mixsim.plugins.modules import temporary_imports
from mixsim.presenters import paper_of
from mixsim.readers.config.document import load
from mixsim.report.csv_files import read_frame
from mixsim.report.html import notebook_html
from mixsim.study.config.design import Study, build_design, study_kind
from mixsim.study.planning.limits import Limits
from mixsim.study.planning.question import ask
from mixsim.study.planning.run import plan_and_write
from mixsim.study.replicates import replicate_lines
from mixsim.study.run import Finished, run_and_write

__all__ = ["Fit", "PlanResult", "StudyResult", "fit", "generator", "measure", "plan", "register", "run_study"]

_LIMITS = Limits()


@dataclass(frozen=True)
class StudyResult:
    """A study's results. Each frame has the columns of the CSV file of the same name."""

    summary: pd.DataFrame
    differences: pd.DataFrame
    table: pd.DataFrame
    markdown: str
    replicates: pd.DataFrame | None  # only if asked for, since it can be very large
    verification: pd.DataFrame | None = None  # if the config names printed values
    margins: pd.DataFrame | None = None  # if the config or its printed values ask for means over factors
    html: str | None = field(default=None, repr=False)  # the report, as a notebook displays it

    def __str__(self) -> str:
        return self.markdown

    def _repr_html_(self) -> str | None:
        return self.html


def run_study(
    config: str | Path | Mapping[str, Any],
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    seed: int | None = None,
    plugins: Iterable[str | Path] = (),
    scheduler: str | None = None,
    fresh: bool = False,
    keep_replicates: bool = False,
) -> StudyResult:
    """Run a `simulate` study, or a `compare` study if the config says so.

    `config` is a path, a bundled config's name, or a dict with the same keys. With `out`, files and
    saved work go to out/NAME/ as on the command line (NAME is "study" for a dict). Without it nothing
    is written. Raises InputError for a bad config, and RunError if the run cannot finish.
    """
    workers = checked_workers(jobs, scheduler)
    document = load(config, seed=seed)
    if out is not None:
        out = Path(out)
    with temporary_imports:
        catalogue = Catalogue(tuple(map(Path, plugins)), in_program=True)
        design = build_design(document, study_kind(document), catalogue)
        paper = paper_of(design.kind, design.config.published)
        with run_and_write(design, out, workers, paper, fresh=fresh, quiet=True) as finished:
            html = notebook_html(finished.printout.brief())
            replicates = None
            if keep_replicates:
                replicates = _replicates_frame(design, finished)
    return StudyResult(
        summary=finished.summaries.summary.reset_index(drop=True),
        differences=finished.summaries.differences.reset_index(drop=True),
        table=finished.table.reset_index(drop=True),
        markdown=finished.printout.markdown,
        replicates=replicates,
        verification=finished.verification,
        margins=finished.margins,
        html=html,
    )


def _replicates_frame(design: Study, finished: Finished) -> pd.DataFrame:
    """Return what replicates.csv would hold, by writing the file in memory and reading it back."""
    file = io.BytesIO(b"".join(replicate_lines(finished.scored)))
    return read_frame(file, text_levels(cell.factors for cell in design.cells))


@dataclass(frozen=True)
class PlanResult:
    """The sample sizes that reach a target. Each frame has the columns of the CSV file of the same name."""

    plan: pd.DataFrame
    curve: pd.DataFrame
    markdown: str
    html: str | None = field(default=None, repr=False)  # the report, as a notebook displays it

    def __str__(self) -> str:
        return self.markdown

    def _repr_html_(self) -> str | None:
        return self.html


def plan(
    config: str | Path | Mapping[str, Any],
    measure: str,
    target: float,
    *,
    better: str | None = None,
    min_n: int = _LIMITS.min_n,
    max_n: int = _LIMITS.max_n,
    budget: int = _LIMITS.budget,
    out: str | Path | None = None,
    jobs: int | None = None,
    seed: int | None = None,
    plugins: Iterable[str | Path] = (),
    scheduler: str | None = None,
    fresh: bool = False,
) -> PlanResult:
    """Find the n at which each method's `measure` reaches `target` in each cell, as `mixsim plan` does.

    `better` is "higher", "lower" or "nearer-zero". By default it is the measure's own direction, which is
    "nearer-zero" for a bias, or "higher" for a measure of yours. Sizes from `min_n` to `max_n` are tried, and
    `budget` replicates are spent near each answer.
    The other arguments and the errors are those of `run_study`, but files go to out/NAME/plan/.
    """
    workers = checked_workers(jobs, scheduler)
    document = load(config, seed=seed)
    if out is not None:
        out = Path(out)
    with temporary_imports:
        catalogue = Catalogue(tuple(map(Path, plugins)), in_program=True)
        limits = Limits(min_n, max_n, budget)
        question = ask(document, catalogue, measure, target, better, limits, in_program=True)
        planned = plan_and_write(question, out, workers, fresh=fresh, quiet=True)
    printout = planned.printout
    return PlanResult(planned.plan, planned.curve, printout.markdown, notebook_html(printout.report))


def fit(
    data: Any,
    method: str = "em",
    *,
    clusters: int | str | Iterable[int] = 2,
    seed: int | np.random.Generator | np.random.RandomState = 0,
    jobs: int | None = None,
    **options: Any,
) -> Fit:
    """Fit one method to n values, or to n rows of p variables, as `mixsim fit` does.

    `data` is a list, an array, a Series or a DataFrame. A row with a missing value gets the label -1.
    `clusters` is a number, or a list or a range such as "1-9" to choose from. `options` are those that a
    config gives the method. Clusters are numbered from 0, in order of their means. Raises InputError for
    data or options that the method cannot use. `jobs` limits the cores, and changes no result.

    Print the result to see its clusters, and call its `predict` to label new rows.

    For EM, `missing="use"` fits and labels the incomplete rows too, and `tails="t"` fits t components, which
    adds `df` and `outliers` to the result. The result's `notes` warn if a default seems to be the wrong tool.
    """
    return fit_array(data, method, clusters, seed, options, jobs)
