"""Notice when a default is the wrong tool for a data set, and name the option that would help.

Most checks are silent if the user set their option, to any value. benchmarks/cautions.py measures how often
they speak.
"""

import shlex
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.core.errors import quote
from mixsim.core.values import Settings
from mixsim.fitting.analyses.agreement import share_alike
from mixsim.fitting.checks.heavy_tails import rival_t_mixture
from mixsim.fitting.checks.suspect_codes import suspect_codes
from mixsim.fitting.request import FitRequest
from mixsim.fitting.rows import points_in, usable_rows
from mixsim.methods.base import Fit, Method, parameters
from mixsim.methods.checks import check_points, check_spread
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import fit_once
from mixsim.model.families import families_named, follows_column_units

_MOST_ROWS_REFITTED = 2000  # a larger data set is checked on a random sample of its rows
_MOST_COLUMNS_NAMED = 5
_MANY_DROPPED = 0.1  # as a share of the rows
_MANY_MOVED = 0.05  # two fits split the rows differently if this share changes cluster
_MUCH_WIDER = 4.0  # outliers have spoilt an sd that is this many times the scale of a t cluster
_UNLIKE_SCALES = 5.0  # a ratio of standard deviations
_UNLIKE_WITHIN = 3.0  # a lower ratio within the clusters, since they cut up the widest column
_VERY_UNLIKE_SCALES = 50.0  # this ratio is worth a note even if scaling moves few rows
_BEYOND_DOUBLES = 1e6  # from about this ratio, the narrow column can be lost in the other's rounding error


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a fit, with the setting that would help."""

    problem: str  # a short sentence, without its full stop
    evidence: str  # whole sentences
    option: str
    value: str | bool
    is_serious: bool = True  # the setting would change the clusters
    explains_collapse: tuple[str, ...] = ()  # the methods whose collapse has this cause, and not ties

    @property
    def flag(self) -> str:
        """The setting as `mixsim fit` takes it, such as "--tails t"."""
        if self.value is True:
            return f"--{self.option}"
        return f"--{self.option} {shlex.quote(str(self.value))}"

    @property
    def note(self) -> str:
        """The whole caution, as a command words it."""
        return f"{self.problem}. {self.evidence} Try {self.flag}."

    @property
    def keyword(self) -> str:
        """The setting as `mixsim.fit` takes it, such as "tails='t'"."""
        return f"{self.option}={self.value!r}"


def _rows_to_refit(rows: Bools, seed: int) -> Ints:
    """Return the positions of the marked rows, or of a random sample if there are many."""
    positions = np.flatnonzero(rows)
    if len(positions) <= _MOST_ROWS_REFITTED:
        return positions
    rng = np.random.default_rng(abs(seed))
    return np.sort(rng.choice(positions, _MOST_ROWS_REFITTED, replace=False))


def dropped_rows_caution(values: Floats, options: Settings) -> Caution | None:
    """Speak if a method with these options leaves out many rows that have some values."""
    if "missing" in options.model_fields_set:
        return None
    with_values = int(usable_rows(values, uses_incomplete_rows=True).sum())
    dropped = with_values - int(usable_rows(values, uses_incomplete_rows=False).sum())
    if dropped < _MANY_DROPPED * with_values:
        return None
    return Caution(
        f"{dropped:,} of {len(values):,} rows are left out for lack of some values",
        "EM can use and label those rows, if their values are missing at random.",
        option="missing",
        value="use",
    )


def missing_code_cautions(values: Floats, columns: list[str]) -> list[Caution]:
    """Speak of each value that lies so far outside the rest of its column that it may mean missing."""
    cautions = []
    for code in suspect_codes(values):
        names = [columns[position] for position in code.columns]
        shown = ", ".join(map(quote, names[:_MOST_COLUMNS_NAMED]))
        if len(names) > _MOST_COLUMNS_NAMED:
            shown += f" and {len(names) - _MOST_COLUMNS_NAMED} more"
        evidence = (
            f"It fills {code.cells:,} cell(s), far outside the other values, and was used as a real value."
        )
        value = code.text
        if code.is_ordinary_elsewhere:
            value = f"{names[0]}={code.text}"
            evidence += (
                " Another column has it as an ordinary value, so name each column in which it is a code."
            )
        cautions.append(
            Caution(
                f"The value {code.text} in {shown} may be a code for a missing value", evidence, "na", value
            )
        )
    return cautions


def _largest_widening(normal: Fit, labels: Ints, t_fit: Fit) -> float:
    """Return the largest ratio of a normal cluster's sd to the scale of the t cluster that has its rows."""
    variances = np.einsum("kaa->ka", parameters(normal).covariances)
    squared_scales = np.einsum("kaa->ka", parameters(t_fit).covariances)
    largest = 1.0
    for k in np.unique(labels):
        counterpart = np.bincount(t_fit.labels[labels == k]).argmax()
        largest = max(largest, float((variances[k] / squared_scales[counterpart]).max()))
    return float(np.sqrt(largest))


def heavy_tails_caution(
    values: Floats, rows: Bools, fit: Fit, options: EmOptions, seed: int
) -> Caution | None:
    """Speak if t components fit much better than EM's normal ones, and describe the data differently."""
    if "tails" in options.model_fields_set:
        return None
    sample = _rows_to_refit(rows, seed)
    rival = rival_t_mixture(values[sample], fit.labels[sample], fit, options, seed)
    if rival is None:
        return None
    moved = 1 - share_alike(fit.labels[sample], rival.fit.labels)
    splits_alike = rival.fit.clusters == fit.clusters and moved < _MANY_MOVED
    widening = _largest_widening(fit, fit.labels[sample], rival.fit)
    if splits_alike and widening < _MUCH_WIDER:
        return None
    if not rival.is_much_better(points_in(values, rows)):
        return None
    difference = f"puts {moved:.0%} of the rows in another cluster"
    if rival.fit.clusters != fit.clusters:
        difference = f"has K = {rival.fit.clusters}, not {fit.clusters}"
    problem = "A mixture of t components fits much better, and splits the rows differently"
    if splits_alike:
        problem = "A mixture of t components fits much better, and gives a cluster far less spread"
        difference = f"one of its scales is {widening:.0f} times smaller than the normal cluster's sd"
    if fit.collapsed:
        problem = "The normal mixture collapsed, and a mixture of t components does not"
    return Caution(
        problem,
        f"A quick fit of that mixture has {rival.df:.1f} degrees of freedom, and {difference}. "
        "Outliers or heavy tails may have misled the normal mixture.",
        option="tails",
        value="t",
    )


def _is_wider_throughout(wide: Floats, narrow: Floats) -> bool:
    """Compare two columns by the median width of a twentieth of their rows, which gaps do not affect."""
    shares = np.linspace(0, 1, 21)
    wide_widths = np.diff(np.quantile(wide, shares))
    narrow_widths = np.diff(np.quantile(narrow, shares))
    if not wide_widths.any():
        return False
    return bool(np.median(wide_widths[wide_widths > 0]) > _UNLIKE_SCALES * np.median(narrow_widths))


def scales_caution(
    values: Floats, columns: list[str], name: str, method: Method, options: Settings, fit: Fit, seed: int
) -> Caution | None:
    """Speak if the method `name` measures plain distances, and some columns have far more spread than others.

    A column is also wide if it parts clusters well, whether or not the fit found them all. So the spreads
    must also differ within the fitted clusters, and away from any gaps in the values.
    """
    if method.rule != "distance" or "scale" in options.model_fields_set:
        return None
    if fit.clusters == 1 and not fit.models:  # it was told so, and no distance mattered
        return None
    weights, means, covariances = parameters(fit)
    within = np.einsum("k,kaa->a", weights, covariances)
    total = within + weights @ np.square(means - weights @ means)
    if total.max() <= _UNLIKE_SCALES**2 * total.min():  # the usual case needs no pass over the rows
        return None
    varying = np.flatnonzero(np.ptp(values[fit.labels >= 0], axis=0) > 0)
    widest = varying[total[varying].argmax()]
    narrowest = varying[total[varying].argmin()]
    if total[widest] <= _UNLIKE_SCALES**2 * total[narrowest]:
        return None
    if within[widest] <= _UNLIKE_WITHIN**2 * within[narrowest]:
        return None
    sample = _rows_to_refit(fit.labels >= 0, seed)
    if not _is_wider_throughout(values[sample, widest], values[sample, narrowest]):
        return None

    scaled_options = options.model_copy(update={"scale": True})
    if fit.clusters > 1:  # one cluster has no rows to move, so then the method chooses again
        scaled_options = scaled_options.model_copy(update={"clusters": None})
    try:
        scaled = fit_once(method, scaled_options, values[sample], fit.clusters, seed)
    except ValueError:
        return None
    moved = 1 - share_alike(fit.labels[sample], scaled.labels)
    ratio = float(np.sqrt(total[widest] / total[narrowest]))
    if moved < _MANY_MOVED and ratio < _VERY_UNLIKE_SCALES:
        return None
    effect = f"puts {moved:.0%} of the rows in another cluster"
    if scaled.clusters != fit.clusters:
        effect = f"gives {scaled.clusters} clusters in place of one"
    elif fit.clusters == 1:
        effect = "still gives one cluster"
    return Caution(
        f"The columns are on very different scales, so {name} almost ignores some of them",
        f"The standard deviation of {quote(columns[widest])} is {ratio:,.0f} times that of "
        f"{quote(columns[narrowest])}. Scaling the columns {effect}.",
        option="scale",
        value=True,
        is_serious=moved >= _MANY_MOVED,
    )


def _collapsed_without_ties(values: Floats, columns: list[str], fit: Fit) -> bool:
    """Whether a cluster collapsed although its own rows are enough, and are not tied or flat."""
    if fit.covariance and follows_column_units(families_named(fit.covariance)[0]):
        return False
    for k in fit.collapsed:
        rows = values[fit.labels == k]
        with suppress(ValueError):
            check_points(rows, clusters=1)
            check_spread(rows, columns, "covariances")
            return True
    return False


def _families_lost_to_units(fit: Fit) -> list[str]:
    """List the families that depend on the columns' units, and that never gave several clusters."""
    tried = [model for model in fit.models if "covariance" in model and model["clusters"] > 1]
    fitted = {model["covariance"] for model in tried if np.isfinite(model["log_likelihood"])}
    lost = dict.fromkeys(model["covariance"] for model in tried if model["covariance"] not in fitted)
    return [family for family in lost if not follows_column_units(family)]


def far_apart_units_caution(values: Floats, columns: list[str], fits: dict[str, Fit]) -> Caution | None:
    """Speak if a covariance became singular only because one column is vastly wider than another."""
    unscaled = {name: fit for name, fit in fits.items() if fit.column_sds is None and fit.collapsed}
    lost = []
    if "em" in fits and fits["em"].column_sds is None:
        lost = _families_lost_to_units(fits["em"])
    if not unscaled and not lost:
        return None
    sds = np.nanstd(values, axis=0)
    sds[np.nanmax(values, axis=0) == np.nanmin(values, axis=0)] = np.nan
    widest, narrowest = np.nanargmax(sds), np.nanargmin(sds)
    if sds[widest] < _BEYOND_DOUBLES * sds[narrowest]:
        return None
    collapsed = [name for name, fit in unscaled.items() if _collapsed_without_ties(values, columns, fit)]
    victims = list(collapsed)
    if lost:
        victims = [name for name in collapsed if name != "em"] + [f"em with {', '.join(lost)}"]
    if not victims:
        return None
    return Caution(
        f"The columns' scales are too far apart for {', and for '.join(victims)}",
        f"The standard deviation of {quote(columns[widest])} is {sds[widest] / sds[narrowest]:.2g} times "
        f"that of {quote(columns[narrowest])}. The narrower column is lost in rounding error, so the "
        "covariances become singular.",
        option="scale",
        value=True,
        is_serious=next(iter(fits)) in collapsed,
        explains_collapse=tuple(collapsed),
    )


def cautions_for(request: FitRequest, fits: dict[str, Fit]) -> list[Caution]:
    """List the defaults that are the wrong tool for these data. Each is named once."""
    values, columns, seed = request.values, request.columns, request.seed
    options = request.options.get("em") or request.options[next(iter(fits))]
    on_units = far_apart_units_caution(values, columns, fits)
    cautions = [*missing_code_cautions(values, columns), dropped_rows_caution(values, options), on_units]
    em = fits.get("em")
    if em is not None and isinstance(options, EmOptions) and not (on_units and em.collapsed):
        cautions.append(heavy_tails_caution(values, request.rows["em"], em, options, seed))
    for name, fit in fits.items():
        method = request.methods[name].method
        if caution := scales_caution(values, columns, name, method, request.options[name], fit, seed):
            cautions.append(caution)
            break
    return list(filter(None, cautions))
