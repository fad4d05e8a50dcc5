"""Check a config with a measure, a target and limits, and turn them into a question for the search."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from mixsim.core.errors import InputError, quote, suggest
from mixsim.core.values import as_list
from mixsim.engine.design import Cell, Series
from mixsim.engine.estimands import estimands_of, tallied_score
from mixsim.engine.statistics import SPREADS, level_of, title_of
from mixsim.measures.base import NOT_NEGATIVE, Measure
from mixsim.measures.registry import BUILT_IN
from mixsim.methods.base import FLAGS, cluster_choices
from mixsim.plugins.catalogue import Catalogue
from mixsim.readers.config.document import Document
from mixsim.report.text import level, listed
from mixsim.study.config.design import Study, build_design, study_kind
from mixsim.study.config.scenario_file import inline_scenarios
from mixsim.study.planning.curve import Goal
from mixsim.study.planning.limits import DIRECTIONS, LEAST_BUDGET, MOST_BUDGET, NEARER_ZERO, Limits

FOLDER = "plan"
# No factor may have the name of a column of plan.csv. A study refuses the other columns' names itself.
_TAKEN = ("lower", "upper", "estimated_at", "falls_from", "falls_to")
_KEYS_ABOUT_TABLES = ("published", "published_source", "departures", "by")
_ABOUT_THE_CHOICE_OF_K = ("right_clusters", "clusters_found")
_BOUNDED_BY_BAYES_ERROR = ("mcr", "test_error")
_RATE_OF_A_FLAG = Measure(lambda trial: trial.fits.flags, "", is_share=True)  # it is described, never scored
_TAIL_FOR_ONE_BATCH = 0.2  # a quantile with a smaller tail than this needs larger batches in proportion
_BOUND_MARGIN = 3  # standard errors of the integration


def _estimates_of(series: Series, name: str) -> dict[str, Measure]:
    """Return the measure behind each estimate of a series. A tally such as `chose` gives `name` if it can."""
    tallies = [tally for tally, measure in series.measures.items() if measure.tallied]
    scores = [score for tally in tallies if (score := tallied_score(name, tally)) is not None]
    estimands = estimands_of(series, scores or [series.scenario.population.clusters], targets=[])
    flags = dict.fromkeys(("not_converged", *series.method.flags), _RATE_OF_A_FLAG)
    return flags | {key: estimand.measure for key, estimand in estimands.items()}


@dataclass(frozen=True)
class Question:
    """A question asks at which n each method of a study reaches a goal. The study's n is the largest."""

    study: Study
    measure: str  # as summary.csv names it, such as mcr or rmse_mean_1
    title: str
    goal: Goal
    limits: Limits
    unused_keys: list[str]  # those of the config that the search takes the place of
    direction_is_assumed: bool
    warnings: list[str]  # on the question itself

    @property
    def factors(self) -> list[str]:
        """Return the factors that the cells differ in or are described by, without n."""
        return [name for name in self.study.cells[0].factors if name != "n"]

    def applies_to(self, cell: Cell, label: str) -> bool:
        """Say whether a method has the measure in a cell."""
        return self.measure in _estimates_of(cell.series[label], self.measure)

    def is_told_k(self, cell: Cell, label: str) -> bool:
        """Say whether the measure is about choosing K, and the method is one of ours with no choice."""
        series = cell.series[label]
        scores = {measure.saved_as or name for name, measure in series.measures.items()}
        if series.method.version or scores.isdisjoint(_ABOUT_THE_CHOICE_OF_K):
            return False
        return len(cluster_choices(series.options, series.scenario.problem)) == 1

    def bayes_bound(self, cell: Cell) -> float | None:
        """Return the best value that any rule can expect in a cell, or None if that is unknown."""
        if self.measure not in _BOUNDED_BY_BAYES_ERROR or self.goal.better != "lower":
            return None
        # The Bayes error is that of one point at a time. A Markov chain's neighbours help to beat it.
        if cell.factors.get("persistence") or math.isnan(cell.setting.bound.value):
            return None
        return cell.setting.bound.value

    def is_beyond_bound(self, cell: Cell) -> bool:
        """Say whether the target is below the cell's Bayes error."""
        bound = self.bayes_bound(cell)
        if bound is None:
            return False
        return self.goal.target < bound - _BOUND_MARGIN * cell.setting.bound.standard_error


@dataclass(frozen=True)
class _Arguments:
    """Names the arguments in messages, as flags or as Python's keywords."""

    in_program: bool

    def name(self, keyword: str) -> str:
        """Return an argument's name as its user writes it."""
        if self.in_program:
            return keyword
        return "--" + keyword.replace("_", "-")

    def error(self, keyword: str, message: str) -> InputError:
        """Return an error that begins with an argument's name."""
        return InputError(f"{self.name(keyword)}: {message}")


def _checked_limits(limits: Limits, arguments: _Arguments) -> Limits:
    for keyword, value in limits._asdict().items():
        if not isinstance(value, Integral):
            raise arguments.error(keyword, f"{quote(value)} is no whole number. Give one, such as 1000.")
    if limits.min_n < 2:
        raise arguments.error("min_n", f"{limits.min_n} is out of range. Use 2 or more.")
    if limits.max_n <= limits.min_n:
        problem = f"{limits.max_n:,} is not above {arguments.name('min_n')}, which is {limits.min_n:,}."
        raise arguments.error("max_n", f"{problem} Raise it.")
    if not LEAST_BUDGET <= limits.budget <= MOST_BUDGET:
        remedy = f"Use {LEAST_BUDGET:,} to {MOST_BUDGET:,}."
        raise arguments.error("budget", f"{limits.budget:,} is out of range. {remedy}")
    return Limits(*map(int, limits))


def _remove_sizes(document: Document) -> list[str]:
    """Remove the keys that set n or the replicates, and return the names of those that the config had."""
    values = document.values
    if isinstance(values.get("scenarios"), str | Path):
        inline_scenarios(document)
    scenarios: dict[tuple[str, ...], Any] = {(): values}
    if isinstance(values.get("scenarios"), dict):
        scenarios |= {("scenarios", name): keys for name, keys in values["scenarios"].items()}
    removed = set()
    for path, keys in scenarios.items():
        if not isinstance(keys, dict):  # the schema refuses this later
            continue
        if keys.get("counts") is not None:
            remedy = "Give `weights` and `sizes: fixed` instead, which keep the clusters' proportions."
            raise document.error((*path, "counts"), f"these fix n, which plan must vary. {remedy}")
        if keys.pop("n", None) is not None:
            removed.add("n")
    if isinstance(values.get("only"), dict) and values["only"].pop("n", None) is not None:
        removed.add("only.n")
    if values.pop("replicates", None) is not None:
        removed.add("replicates")
    return sorted(removed)


def _measure_entry(document: Document, name: str, catalogue: Catalogue, arguments: _Arguments) -> Any:
    """Return the entry of `measures` that gives the estimate `name`, whether or not the config lists it."""
    defined: dict[str, Any] = {}
    for entry in as_list(document.values.get("measures") or []):
        if isinstance(entry, dict):
            defined |= entry
    if name in defined:
        return {name: defined[name]}
    if name in FLAGS or name in BUILT_IN:
        return name
    try:
        catalogue.measures[name]
    except ValueError as error:
        for whole, measure in BUILT_IN.items():
            if (measure.parts or measure.tallied) and name.startswith(f"{whole}_"):
                return whole
        for whole, definition in defined.items():
            if name.startswith(f"{whole}_"):
                return {whole: definition}
        message = str(error)
        if defined:
            message += f" The config also defines {listed(defined)}."
        raise arguments.error("measure", message) from None
    return name


def _find_measure(study: Study, name: str, arguments: _Arguments) -> Measure:
    """Return the measure whose estimate is called `name`."""
    measures: dict[str, Measure] = {}
    for series in study.series:
        measures |= _estimates_of(series, name)
    if name in measures:
        return measures[name]
    parts = [key for key in measures if key.startswith(f"{name}_")]
    if parts:
        problem = f"{name} has many values. Name one of them, such as {listed(parts[:3])}."
    elif name in FLAGS:
        problem = f"none of the methods raises the flag {name}. Name another measure."
    elif study.skipped:
        problem = f"no cell has {quote(name)}. {study.skipped[-1]}"
    else:
        problem = f"no cell has {quote(name)}. {suggest(name, measures)}"
    raise arguments.error("measure", problem)


def _title(name: str, measure: Measure, study: Study) -> str:
    """Say in words what the estimate `name` is."""
    if measure is _RATE_OF_A_FLAG:
        return f"share of fits with the flag {name}"
    title = measure.title
    if measure.statistic:
        title = f"{title_of(measure.statistic)} of the {title}"
    if name in study.measures:
        return title
    if measure.parts:
        return f"{title} ({name})"
    return f"share of replicates that chose K = {name.rpartition('_')[-1]}"


def _check_target(
    target: float, name: str, measure: Measure, better: str | None, arguments: _Arguments
) -> None:
    """Refuse a target outside the measure's range, or on its edge, which simulation can never confirm."""
    if better == NEARER_ZERO and target <= 0:
        raise arguments.error(
            "target",
            f"this bounds the size of {name}, whatever its sign. Use a value above 0. For a bound on one "
            f"side only, set {arguments.name('better')} to higher or lower.",
        )
    low, high = measure.bounds
    if measure.statistic in SPREADS:
        low, high = NOT_NEGATIVE
    elif measure.is_share:
        low, high = 0, 1
    if low < target < high:
        return
    remedy = f"Use a value above {level(low)}"
    if math.isfinite(high):
        remedy += f" and below {level(high)}"
    if high == 1 and 1 < target < 100:
        remedy += f": for {level(target)}%, write {level(target / 100)}"
    raise arguments.error("target", f"{level(target)} is out of range for {name}. {remedy}.")


def _usual_direction(name: str, measure: Measure, study: Study, arguments: _Arguments) -> str | None:
    """Return which values are better, or None for a share or a measure of the user's."""
    if measure.statistic in SPREADS:
        return "lower"
    if measure.is_signed:
        return NEARER_ZERO
    if measure.statistic:  # a quantile is better the same way as the scores themselves
        measure = study.measures.get(measure.saved_as or name, measure)
    if measure.better or measure.version or measure.is_share:
        return measure.better
    remedy = f"Set {arguments.name('better')} to higher or lower."
    raise arguments.error("measure", f"neither a higher nor a lower {name} is always better. {remedy}")


def _warnings_on_sign(name: str, measure: Measure, goal: Goal, arguments: _Arguments) -> list[str]:
    """Warn if a one-sided goal for a signed measure is met by any large error in the other direction."""
    if not measure.is_signed or measure.statistic in SPREADS or goal.better == NEARER_ZERO:
        return []
    side = {"lower": "negative", "higher": "positive"}[goal.better]
    return [
        f"Warning: the sign of {name} counts here, so a {side} value of any size can meet the target. "
        f"To bound its size, leave out {arguments.name('better')}."
    ]


def _goal(target: float, better: str, measure: Measure) -> Goal:
    """Return the goal, with batches of replicates that are large enough for this kind of estimate."""
    if not measure.statistic and not measure.finish:
        return Goal(target, better, measure.counts_points)
    batch_factor = 2
    if measure.statistic and measure.statistic not in SPREADS:
        tail = min(level_of(measure.statistic), 1 - level_of(measure.statistic))
        batch_factor = max(batch_factor, round(_TAIL_FOR_ONE_BATCH / tail))
    return Goal(target, better, batch_factor=batch_factor)


def ask(
    document: Document,
    catalogue: Catalogue,
    name: str,
    target: float,
    better: str | None,
    limits: Limits,
    *,
    in_program: bool = False,
) -> Question:
    """Return the question of when the measure `name` reaches `target`. Raises InputError for any fault."""
    arguments = _Arguments(in_program)
    limits = _checked_limits(limits, arguments)
    if not isinstance(name, str):
        raise arguments.error("measure", f"{quote(name)} is not a name. Give one, such as 'right_clusters'.")
    if not isinstance(target, Real) or not math.isfinite(target):
        raise arguments.error("target", f"{quote(target)} is not a finite number. Give one, such as 0.8.")
    if better not in (None, *DIRECTIONS):
        remedy = f"Use 'higher', 'lower' or '{NEARER_ZERO}'."
        raise arguments.error("better", f"{quote(better)} is no direction. {remedy}")
    document.require_study("simulate", "compare")

    unused_keys = _remove_sizes(document)
    for key in _KEYS_ABOUT_TABLES:
        document.values.pop(key, None)
    entry = _measure_entry(document, name, catalogue, arguments)
    document.values["measures"] = [entry]  # the others would only cost time
    document.assign("n", limits.max_n, f"{document.source}, {arguments.name('max_n')}", flag=True)
    study = build_design(document, study_kind(document), catalogue)
    for factor in _TAKEN:
        if factor in study.cells[0].factors:
            raise document.error(("factors", factor), "plan.csv has a column of this name. Rename it.")

    measure = _find_measure(study, name, arguments)
    direction = better or _usual_direction(name, measure, study, arguments)
    _check_target(target, name, measure, direction, arguments)
    goal = _goal(float(target), direction or "higher", measure)
    title = _title(name, measure, study)
    warnings = _warnings_on_sign(name, measure, goal, arguments)
    return Question(study, name, title, goal, limits, unused_keys, direction is None, warnings)
