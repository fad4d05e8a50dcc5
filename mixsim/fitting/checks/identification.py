"""Find the parameters that incomplete rows say nothing about, so that no value is shown for them.

If no row of a cluster has some variable, any mean for it fits as well as another. EM then keeps about the
value that it started from, and a bootstrap from that value gives it a tight interval.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.core.errors import quote
from mixsim.methods.base import Fit, parameters
from mixsim.model.families import families_named

# The rows of a cluster that have a variable may be strays from a neighbour. They do not count if they are
# very few, or if they are a minority that lies almost wholly in the cluster's less certain half.
_ENOUGH_ROWS = 5
_ENOUGH_SHARE = 0.1
_MINORITY = 0.25
_SHARE_AMONG_CERTAIN = 0.15
_MOST_NAMED = 5


class Unidentified(NamedTuple):
    """The parameters of a fit that the data cannot identify."""

    means: Bools  # (K, p)
    covariances: Bools  # (K, p, p)
    rows_seen: Ints  # (K, p, p), the rows of each cluster that have both of two variables

    def any(self) -> bool:
        """Whether there is any such parameter."""
        return bool(self.means.any() or self.covariances.any())

    @property
    def variances(self) -> Bools:
        """The diagonal of `covariances`, as (K, p)."""
        return np.asarray(np.einsum("kaa->ka", self.covariances))


def _unknown_covariances(is_unseen: Bools, family: str) -> Bools:
    """Mark the covariances that rest on unseen pairs alone. A family may share them, or fix them at 0."""
    shape, orientation = family[1], family[2]
    if shape == "I":  # a sphere's one variance is known from any variable
        return np.zeros_like(is_unseen)
    unknown = is_unseen
    if shape == "E" and orientation != "V":
        unknown = np.broadcast_to(is_unseen.all(axis=0), is_unseen.shape)
    if orientation == "I":
        return unknown & np.eye(is_unseen.shape[1], dtype=bool)
    return unknown


def _are_too_few(rows_seen: Ints, observed: Floats, certainty: Floats) -> Bools:
    """Mark each pair of variables that one cluster's own rows do not show. `observed` is (rows, p)."""
    size = len(observed)
    if size == 0:
        return np.zeros(rows_seen.shape, bool)
    certain = observed[certainty >= np.median(certainty)]
    are_strays = (rows_seen < _MINORITY * size) & (certain.T @ certain <= _SHARE_AMONG_CERTAIN * rows_seen)
    too_few = are_strays | (rows_seen < min(_ENOUGH_ROWS, _ENOUGH_SHARE * size))
    lacks_variable = np.diag(too_few)
    return np.asarray(too_few | lacks_variable | lacks_variable[:, None])


def unidentified_in(fit: Fit, values: Floats) -> Unidentified | None:
    """Return what a fit to the (n, p) values cannot identify, or None if the data identify everything."""
    if not fit.uses_incomplete_rows or fit.covariance is None or not np.isnan(values).any():
        return None
    observed = (~np.isnan(values)).astype(float)
    rows_seen = np.empty((fit.clusters, values.shape[1], values.shape[1]), int)
    is_unseen = np.empty(rows_seen.shape, bool)
    for k in range(fit.clusters):
        members = fit.labels == k
        rows_seen[k] = observed[members].T @ observed[members]
        is_unseen[k] = _are_too_few(
            rows_seen[k], observed[members], np.asarray(fit.probabilities)[members, k]
        )
    (family,) = families_named(fit.covariance)
    found = Unidentified(np.einsum("kaa->ka", is_unseen), _unknown_covariances(is_unseen, family), rows_seen)
    if found.any():
        return found
    return None


def withheld(fit: Fit, unidentified: Unidentified | None) -> Fit:
    """Put NaN in place of the unidentified estimates. Prediction goes on using EM's own values."""
    if unidentified is None:
        return fit
    working = parameters(fit)
    return replace(
        fit,
        means=np.where(unidentified.means, np.nan, working.means),
        covariances=np.where(unidentified.covariances, np.nan, working.covariances),
        working_values=working,
    )


def _in_how_many(rows: int) -> str:
    if rows == 0:
        return "no row"
    return f"only {rows} row(s), which may be strays from another cluster"


def unidentified_sentences(unidentified: Unidentified, columns: list[str], first_number: int) -> list[str]:
    """Name the clusters and variables that have no estimates. Clusters are numbered from `first_number`."""
    means, covariances, rows_seen = unidentified
    sentences = []
    for k, a in np.argwhere(means):
        lost = "mean"
        if unidentified.variances[k, a]:
            lost = "mean and spread"
        sentences.append(
            f"Cluster {first_number + k} has a value of {quote(columns[a])} in "
            f"{_in_how_many(rows_seen[k, a, a])}, so its {lost} there cannot be estimated."
        )
    each_is_seen = ~means[:, :, None] & ~means[:, None, :]
    for k, a, b in np.argwhere(np.triu(covariances & each_is_seen, 1)):
        sentences.append(
            f"Cluster {first_number + k} has both {quote(columns[a])} and {quote(columns[b])} in "
            f"{_in_how_many(rows_seen[k, a, b])}, so their correlation there cannot be estimated."
        )
    if len(sentences) > _MOST_NAMED:
        return [*sentences[:_MOST_NAMED], f"There are {len(sentences) - _MOST_NAMED:,} more such cases."]
    return sentences
