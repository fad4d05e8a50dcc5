"""Try a t mixture against a fitted normal mixture, but only where there is a sign that it could win.

The signs cost almost nothing to look for. So a fit to clean data seldom runs, or compiles, the t mixture.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.fitting.analyses.one_cluster import chosen_model
from mixsim.methods.base import Fit, parameters
from mixsim.methods.em.like import SAFEGUARDS
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import fit_once
from mixsim.model.new_points import log_scores, squared_distances

_HIGH_KURTOSIS = 3.0  # in standard errors
_SMALL_WEIGHT = 0.25  # as a share of the mean weight
_MUCH_WIDER = 1.5  # a ratio of geometric mean standard deviations
_WITHIN_REACH = 0.01  # a cluster reaches as far as the distance that this share of its rows exceeds
_HEAVY_DF = 30.0  # with more degrees of freedom, a better fit is not due to the tails
_MUCH_BETTER = 10.0  # a drop in BIC that is very strong evidence (Kass & Raftery 1995)
_RESTARTS = 6
_ROWS_AT_ONCE = 2**16


def _kurtosis_z(points: Floats, labels: Ints, fit: Fit) -> float:
    """Return Mardia's kurtosis within the clusters, in standard errors above that of normal clusters."""
    _, means, covariances = parameters(fit)
    distances = squared_distances(points.T, means, covariances)[labels, np.arange(len(labels))]
    observed = (~np.isnan(points)).sum(axis=1)
    expected = (observed * (observed + 2)).sum()
    with np.errstate(over="ignore"):
        return float((np.square(distances).sum() - expected) / math.sqrt(8 * expected))


def _has_enveloping_cluster(fit: Fit) -> bool:
    """Return whether some cluster is much wider than another, and reaches that other cluster's mean."""
    _, means, covariances = parameters(fit)
    p = means.shape[1]
    log_widths = np.linalg.slogdet(covariances).logabsdet / (2 * p)
    is_wider = log_widths[:, None] > log_widths + math.log(_MUCH_WIDER)
    reaches = squared_distances(means.T, means, covariances) < special.chdtri(p, _WITHIN_REACH)
    return bool((is_wider & reaches).any())


def has_signs_of_outliers(points: Floats, labels: Ints, fit: Fit) -> bool:
    """Return whether a normal mixture may have been misled by outliers among the labelled (n, p) points.

    Outliers either stay in the clusters' tails, or get a component of their own, which is then collapsed,
    small or wide.
    """
    if fit.collapsed or np.min(parameters(fit).weights) < _SMALL_WEIGHT / fit.clusters:
        return True
    return _has_enveloping_cluster(fit) or _kurtosis_z(points, labels, fit) > _HIGH_KURTOSIS


@dataclass(frozen=True)
class Rival:
    """A t mixture that was fitted to some or all of the rows, and the normal mixture that it challenges."""

    fit: Fit
    normal: Fit

    @property
    def df(self) -> float:
        """The degrees of freedom, which its components share."""
        return float(np.min(np.asarray(self.fit.df)))

    def is_much_better(self, points: Floats) -> bool:
        """Compare the two by BIC, on all the (n, p) points that the normal mixture was fitted to."""
        if self.normal.collapsed:  # its likelihood means nothing
            return True
        log_likelihood = 0.0
        for first in range(0, len(points), _ROWS_AT_ONCE):
            block = points[first : first + _ROWS_AT_ONCE].T
            scores = log_scores(block, *parameters(self.fit), df=self.fit.df)
            log_likelihood += special.logsumexp(scores, axis=0).sum()
        bic = chosen_model(self.fit)["parameters"] * math.log(len(points)) - 2 * log_likelihood
        return bool(bic < chosen_model(self.normal)["bic"] - _MUCH_BETTER)


def _quick_t_options(fit: Fit, options: EmOptions) -> EmOptions:
    """Set EM to fit t components of the chosen family, for each number of clusters up to one more."""
    counts = [count for count in options.clusters or [fit.clusters] if count <= fit.clusters + 1]
    kept = {name: getattr(options, name) for name in ("scale", "missing", "regularisation", "variance_floor")}
    quick = {"restarts": _RESTARTS, "stop": "likelihood", "tolerance": 1e-5, "max_iterations": 200}
    model = {"tails": "t", "covariance": fit.covariance, "clusters": counts}
    return EmOptions.model_validate(SAFEGUARDS | model | quick | kept)


def rival_t_mixture(points: Floats, labels: Ints, fit: Fit, options: EmOptions, seed: int) -> Rival | None:
    """Fit a t mixture quickly to (n, p) points, which have these labels in the normal mixture `fit`.

    Returns None if nothing suggests outliers, or if the t mixture is unsound or nearly normal.
    """
    if not has_signs_of_outliers(points, labels, fit):
        return None
    try:
        rival = Rival(fit_once(EM, _quick_t_options(fit, options), points, fit.clusters, seed), fit)
    except ValueError:
        return None
    if rival.fit.collapsed or chosen_model(rival.fit)["note"] or rival.df > _HEAVY_DF:
        return None
    return rival
