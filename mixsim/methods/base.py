"""What every method takes and returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import StrictBool

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.core.values import KeyPath, Misplaced, Settings
from mixsim.kernels.parameters import Parameters
from mixsim.methods.description import summary_html, summary_text
from mixsim.methods.prediction import predicted_labels, predicted_probabilities
from mixsim.model.mixture import Mixture
from mixsim.model.new_points import Rule

# Bits of Fits.flags. Plain integers, because compiled code reads them as constants.
NOT_CONVERGED = 1
COLLAPSED = 2  # a covariance is singular
EMPTY = 4  # a cluster wins no point
CYCLE = 8  # the assignments repeat without converging
OVERLAP = 16  # the clusters overlap, by Yuen's rule
NO_DIP = 32  # the density has no dip to cut at
ERROR = 64  # the method raised an exception, so there is no fit to carry a named flag
IDENTICAL = 128  # two components have the same mean and covariance
FLAGS = {
    "not_converged": NOT_CONVERGED,
    "collapsed": COLLAPSED,
    "empty_cluster": EMPTY,
    "cycle": CYCLE,
    "overlap": OVERLAP,
    "no_dip": NO_DIP,
    "identical": IDENTICAL,
}


RARE_FLAGS = ("identical",)  # a summary has a row for these only where they were raised


class MethodOptions(Settings):
    """The options that every method has."""

    scale: StrictBool = False  # see methods/scaling.py

    def unused(self, problem: "Problem") -> dict[str, str]:
        """Return the options that cannot apply to this problem, each with the reason and the remedy."""
        return {}


class Fits(NamedTuple):
    """One method's results on R samples of n points.

    A fit with fewer clusters than there is room for has NaN for the parameters of the rest.
    """

    labels: Ints  # (R, n), from 0; -1 is a point left out of every cluster
    weights: Floats  # (R, K)
    means: Floats  # (R, K, p)
    covariances: Floats  # (R, K, p, p)
    log_likelihood: Floats  # (R,), NaN for a method that has none
    iterations: Ints  # (R,)
    flags: Ints  # (R,)
    collapsed: Ints  # (R, K), 1 for a component whose covariance became singular
    df: Floats  # (R, K), infinite unless the components are t. `covariances` then holds their scale matrices


def blank_fits(data: Floats, clusters: int) -> Fits:
    """Make room for the results of fitting this many clusters to a block of samples (R, p, n)."""
    replicates, dimension, n = data.shape
    return Fits(
        labels=np.zeros((replicates, n), np.int16),
        weights=np.zeros((replicates, clusters)),
        means=np.zeros((replicates, clusters, dimension)),
        covariances=np.zeros((replicates, clusters, dimension, dimension)),
        log_likelihood=np.full(replicates, np.nan),
        iterations=np.zeros(replicates, np.int64),
        flags=np.zeros(replicates, np.int64),
        collapsed=np.zeros((replicates, clusters), np.int64),
        df=np.full((replicates, clusters), np.inf),
    )


@dataclass(frozen=True, repr=False)
class Fit:
    """One clustering of n points in p dimensions into K clusters.

    A method of your own need only give `labels`; parameters that it leaves out are computed from them.

    mixsim renumbers the clusters, and with them any NumPy array in `extras` whose every axis has length K.
    It leaves all else as it is. So give a pair such as (lower, upper) as a tuple or a list, and not as an
    array, which would be reordered when K is 2. Give values for each cluster as arrays of K.
    """

    labels: Ints  # (n,), from 0; -1 is a point left out of every cluster
    weights: Floats | None = None  # (K,)
    means: Floats | None = None  # (K, p)
    covariances: Floats | None = None  # (K, p, p)
    log_likelihood: float | None = None
    converged: bool = True
    iterations: int = 0
    probabilities: Floats | None = None  # (n, K), from a method that has them
    flags: tuple[str, ...] = ()  # such as "collapsed" or "overlap"
    collapsed: tuple[int, ...] = ()  # the components whose covariance became singular
    extras: dict[str, Any] = field(default_factory=dict)  # such as the Markov model's "transitions"
    covariance: str | None = None  # EM's family, by mclust's name
    models: list[dict[str, Any]] = field(default_factory=list)  # as in models.csv or criteria.csv
    maxima: list[dict[str, Any]] = field(default_factory=list)  # of the chosen model, as in maxima.csv
    notes: tuple[str, ...] = ()
    column_sds: Floats | None = None  # (p,), which the columns were divided by, with the option `scale`
    df: Floats | None = None  # (K,), of t components. `covariances` then holds their scale matrices
    outliers: Bools | None = None  # (n,), the rows that lie far out in the tails of their t component
    # mixsim fills in the remaining fields, so a method of your own leaves them out.
    method: str | None = None  # the method's name
    columns: tuple[str, ...] | None = None  # the names of the p variables
    rule: Rule = "mixture"  # how the parameters label new rows
    uses_incomplete_rows: bool = False  # a new row that lacks some values gets a label too
    read_rows: Callable[[Any], Floats] | None = field(default=None, compare=False)  # new data as (n, p)
    # Where incomplete rows cannot identify a parameter, `means` or `covariances` has NaN. These are then the
    # arbitrary values at which EM stopped, which new rows are labelled by.
    working_values: Parameters | None = None

    @property
    def clusters(self) -> int:
        """The number of clusters, K."""
        if self.weights is None:
            return int(np.max(self.labels)) + 1
        return len(self.weights)

    @property
    def bic(self) -> float | None:
        """BIC, which is -2 log L + parameters * log n, so lower is better. Only a sound EM fit has one."""
        for model in self.models:
            if model.get("chosen") and model.get("bic") is not None and np.isfinite(model["bic"]):
                return float(model["bic"])
        return None

    def predict(self, data: Any) -> Ints:
        """Return the cluster of each new row, by the method's own rule, as `mixsim predict` does.

        If both the fitted and the new data name their columns, the columns are found by name. A row with a
        missing value gets the label -1, unless EM was fitted with `missing="use"`.
        """
        return predicted_labels(self, data)

    def predict_proba(self, data: Any) -> Floats:
        """Return each new row's probability of every cluster, as (n, K), with NaN if it gets no label.

        Raises InputError for a method that has no probabilities, such as k-means.
        """
        return predicted_probabilities(self, data)

    def summary(self) -> str:
        """Describe the fit in a few lines, with a table that has one row for each cluster."""
        return summary_text(self)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return summary_html(self)


def no_progress(total: int) -> Callable[[int], None]:
    """Stand in for a progress bar, and show nothing."""
    return lambda done: None


@dataclass(frozen=True)
class Problem:
    """What a method may know before it sees data. `truth` is None outside a simulation."""

    clusters: int
    dimension: int
    n: int
    truth: Mixture | None = None
    cores: int = 1  # how many one fit may use
    # Starts a progress bar for `total` steps, and returns a callback that advances it.
    progress: Callable[[int], Callable[[int], None]] = no_progress
    wants_explanations: bool = False  # the fitter must also return an `Explanation` of each fit
    column_sds: Floats | None = None  # the data were divided by these, so given starting values must be too
    has_gaps: bool = False  # the data have NaN for their missing values


class NeedsTruth(Misplaced):
    """The method, as set, needs true parameters, and the data have none."""

    def __init__(self, path: KeyPath = ()) -> None:
        super().__init__(path, "it needs the true parameters, and these data have none.")


class Explanation(NamedTuple):
    """What a method knows of one fit beyond the arrays of `Fits`."""

    probabilities: Floats | None = None  # (K, n)
    extras: dict[str, Any] = {}  # further results, as `Fit` describes them
    details: dict[str, Any] = {}  # further fields of the Fit


class Fitted(NamedTuple):
    """All that a method found in a block of samples."""

    fits: Fits
    # One for each sample, if the problem `wants_explanations` and the method has more to say.
    explanations: Sequence[Explanation] = ()

    def explanation(self, r: int) -> Explanation:
        """Return the explanation of sample r, which is empty if the method gave none."""
        if not self.explanations:
            return Explanation()
        return self.explanations[r]


# A fitter takes a block of samples (R, p, n) and a seed for each. It keeps nothing from one call to the next.
Fitter = Callable[[Floats, Ints], Fitted]


@dataclass(frozen=True)
class Method:
    """A method as the registry holds it.

    `build(options, problem)` raises ValueError, with the reason, if the method does not apply.
    """

    options: type[Settings]
    build: Callable[[Any, Problem], Fitter]
    flags: tuple[str, ...] = ()  # the flags that it can raise, besides not_converged
    rule: Rule = "mixture"  # how its parameters label new points
    keeps_labels: bool = False  # its clusters are the true ones, so they are never relabelled
    # What it must invert, given its options: each cluster's "variances", its "covariances", or nothing.
    inverts: Callable[[Any], str] | None = None
    version: str | None = None  # a digest of its code; None for ours, whose source is at hand
    # Given its options, whether it takes data with NaN in them. Otherwise a study drops the incomplete rows.
    uses_incomplete_rows: Callable[[Any], bool] | None = None
    uses_row_order: bool = False  # it takes the rows as a series in time
    claims: tuple[str, ...] = ()  # those of `scale` and `jobs` that a user's method takes as its own options
    title: str = ""  # in words, for a report


def takes_incomplete_rows(method: Method, options: Settings) -> bool:
    """Return whether the method, with these options, can be given rows that have missing values."""
    return method.uses_incomplete_rows is not None and method.uses_incomplete_rows(options)


class SplitsInTwo(ValueError):
    """A method that can only split data in two was asked for another number of clusters."""

    @property
    def reason(self) -> str:
        """The refusal without its remedy, for a user who did not ask for the method."""
        return f"it splits data in two, and not into {self.args[0]} cluster(s)."

    def __str__(self) -> str:
        return f"{self.reason} Leave it out."


def require_two_clusters(problem: Problem) -> None:
    """Refuse any other number of clusters, for a method that can only split data in two."""
    if problem.clusters != 2:
        raise SplitsInTwo(problem.clusters)


def fit_of(fitted: Fitted, r: int) -> Fit:
    """Gather replicate r's results into a `Fit`, with the clusters in the method's own order."""
    fits = fitted.fits
    used = np.isfinite(fits.weights[r])
    log_likelihood = None
    if np.isfinite(fits.log_likelihood[r]):
        log_likelihood = float(fits.log_likelihood[r])
    fit = Fit(
        labels=fits.labels[r].astype(np.int64),
        weights=fits.weights[r, used],
        means=fits.means[r, used],
        covariances=fits.covariances[r, used],
        log_likelihood=log_likelihood,
        converged=not fits.flags[r] & NOT_CONVERGED,
        iterations=int(fits.iterations[r]),
        flags=tuple(name for name, bit in FLAGS.items() if fits.flags[r] & bit),
        collapsed=tuple(np.flatnonzero(fits.collapsed[r, used]).tolist()),
    )
    if np.isfinite(fits.df[r, used]).any():
        fit = replace(fit, df=fits.df[r, used])
    explanation = fitted.explanation(r)
    if explanation.probabilities is not None:
        fit = replace(fit, probabilities=explanation.probabilities.T)
    return replace(fit, extras=dict(explanation.extras), **explanation.details)


def parameters(fit: Fit) -> Parameters:
    """Return the weights, means and covariances, which every fit has once mixsim has completed it."""
    return Parameters(np.asarray(fit.weights), np.asarray(fit.means), np.asarray(fit.covariances))


def reordered(fit: Fit, order: Ints) -> Fit:
    """Renumber a fit's clusters, so that cluster k is the one that was `order[k]`."""
    weights, means, covariances = parameters(fit)
    # The last entry keeps the label -1 as it is.
    new_label = np.append(np.arange(max(len(order), fit.labels.max() + 1)), -1)
    new_label[order] = np.arange(len(order))
    if fit.probabilities is not None:
        fit = replace(fit, probabilities=fit.probabilities[:, order])
    if fit.df is not None:
        fit = replace(fit, df=fit.df[order])
    extras = dict(fit.extras)
    for name, values in fit.extras.items():
        if isinstance(values, np.ndarray) and set(values.shape) == {len(order)}:
            extras[name] = values[np.ix_(*[order] * values.ndim)]
    return replace(
        fit,
        labels=new_label[fit.labels],
        weights=weights[order],
        means=means[order],
        covariances=covariances[order],
        collapsed=tuple(sorted(int(new_label[k]) for k in fit.collapsed)),
        extras=extras,
    )


def widened(fits: Fits, clusters: int) -> Fits:
    """Return `fits` with room for at least this many clusters. The added ones have NaN for parameters."""
    if fits.weights.shape[1] >= clusters:
        return fits

    def pad(part: Any, value: float) -> Any:
        wider = np.full((len(part), clusters, *part.shape[2:]), value, part.dtype)
        wider[:, : part.shape[1]] = part
        return wider

    return fits._replace(
        weights=pad(fits.weights, np.nan),
        means=pad(fits.means, np.nan),
        covariances=pad(fits.covariances, np.nan),
        collapsed=pad(fits.collapsed, 0),
        df=pad(fits.df, np.inf),
    )


def cluster_choices(options: Settings, problem: Problem) -> list[int]:
    """List the numbers of clusters to try: those of the option `clusters`, or else the problem's own."""
    own = vars(options).get("clusters")
    return own or [problem.clusters]


def most_clusters(options: Settings, problem: Problem) -> int:
    """Return the largest number of clusters that a method may find."""
    return max(cluster_choices(options, problem))


def unused_options(options: Settings, problem: Problem) -> dict[str, str]:
    """Return the options of any method that cannot apply. Only its author knows that of a user's method."""
    if isinstance(options, MethodOptions):
        return options.unused(problem)
    return {}


def joined(parts: Sequence[Fitted]) -> Fitted:
    """Join the results on consecutive blocks of samples, with room for the most clusters that any has."""
    if len(parts) == 1:
        return parts[0]
    clusters = max(part.fits.weights.shape[1] for part in parts)
    blocks = [widened(part.fits, clusters) for part in parts]
    fits = Fits(*(np.concatenate(field) for field in zip(*blocks, strict=True)))
    if not any(part.explanations for part in parts):
        return Fitted(fits)
    return Fitted(fits, [part.explanation(r) for part in parts for r in range(len(part.fits.flags))])


def sample_by_sample(fit_one: Callable[[Floats, Ints], Fitted]) -> Fitter:
    """Make a fitter of any block from a fitter of blocks that hold one sample."""

    def fit(data: Floats, seeds: Ints) -> Fitted:
        return joined([fit_one(data[r : r + 1], seeds[r : r + 1]) for r in range(len(data))])

    return fit


def fit_to_rows(fitter: Fitter, sample: Floats, rows: Ints, seed: Ints) -> Fitted:
    """Fit some rows of a (p, n) sample, in this order. The others get the label -1 and NaN probabilities."""
    n = sample.shape[1]
    fitted = fitter(np.ascontiguousarray(sample[:, rows])[None], seed)
    labels = np.full((1, n), -1, fitted.fits.labels.dtype)
    labels[:, rows] = fitted.fits.labels
    fitted = fitted._replace(fits=fitted.fits._replace(labels=labels))
    explanation = fitted.explanation(0)
    if explanation.probabilities is None:
        return fitted
    probabilities = np.full((len(explanation.probabilities), n), np.nan)
    probabilities[:, rows] = explanation.probabilities
    return fitted._replace(explanations=[explanation._replace(probabilities=probabilities)])
