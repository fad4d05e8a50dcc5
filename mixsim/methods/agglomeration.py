"""Model-based agglomeration (Fraley 1998), which gives EM the start that R's mclust gives it.

Each row begins as a cluster, and the two clusters whose merger raises the criterion least are merged, again
and again. A cluster of m rows, whose matrix of centred sums of squares and products is W, adds

    m log(det(W / m) + (trace(W) + alpha) / m)

to the criterion. This is Fraley's VVV criterion, where alpha is the mean variance of the whole sample. The
rows are first put through the scaled SVD transformation of Scrucca & Raftery (2015).

No table of pairs is kept. Each cluster remembers only its cheapest partner, and looks for another when that
partner has been merged and its own turn comes (Müllner 2011).
"""

import math
from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.streams import uniforms
from mixsim.jit.compiled import kernel
from mixsim.kernels.algebra import principal_axes
from mixsim.kernels.points import Points, dot, fill, standardised

MOST_ROWS = 2000  # the time grows with the square of the rows, so a larger sample gives a random subset
LEFT_OUT = -1  # the label of a row outside that subset
_GONE = -1  # in place of a partner that has since been merged


class _Clusters(NamedTuple):
    """The clusters so far. They fill the first places of each array, so the loops over them have no gaps."""

    means: Floats  # (p, n)
    sizes: Floats
    traces: Floats  # of W
    masses: Floats  # m det(W / m) + trace(W) + alpha
    terms: Floats  # what each adds to the criterion, which is m log(mass / m)
    names: Ints  # a cluster is named after its first row
    partners: Ints  # the place of the cheapest partner
    costs: Floats  # of merging with that partner. For a partner that is gone, this is a lower bound
    scatters: Floats  # (n, p, p), W by name, and not by place. It is not set while the trace is 0
    alpha: float
    spreads: Floats  # working space, (trace(W) + alpha) / m of the mergers with one cluster
    merged: Floats  # working space, (p, p), for W of one merger


@kernel
def _transform(points: Points, out: Floats) -> None:
    """Write the principal components of the points to `out`, each over the root of its singular value."""
    p, n = out.shape
    products = np.empty((p, p))
    for a in range(p):
        for b in range(a + 1):
            products[a, b] = products[b, a] = dot(points.z[a], points.z[b])
    axes = np.empty((p, p))
    eigenvalues = np.empty(p)
    principal_axes(products, False, axes, eigenvalues)
    fill(out, 0.0)
    to_sample_sd = math.sqrt((n - 1) / n)  # the transformation divides by n - 1, where `Points` divide by n
    for c in range(p):
        if eigenvalues[c] > 0:
            singular_value = math.sqrt(eigenvalues[c]) * to_sample_sd
            for a in range(p):
                loading = axes[c, a] * to_sample_sd / math.sqrt(singular_value)
                for i in range(n):
                    out[c, i] += loading * points.z[a, i]


@kernel(style="vectorised")
def _spreads_with(clusters: _Clusters, one: int, count: int) -> None:
    """Fill in `spreads` for the merger of `one` with each of the first `count` clusters."""
    spreads = clusters.spreads
    for other in range(count):
        spreads[other] = 0.0
    for a in range(len(clusters.means)):
        means = clusters.means[a]
        own_mean = means[one]
        for other in range(count):
            gap = means[other] - own_mean
            spreads[other] += gap * gap
    own_size = clusters.sizes[one]
    own_trace = clusters.traces[one] + clusters.alpha
    for other in range(count):
        inverse_size = 1 / (own_size + clusters.sizes[other])
        between = own_size * clusters.sizes[other] * inverse_size * spreads[other]
        spreads[other] = (own_trace + clusters.traces[other] + between) * inverse_size


@kernel(style="inlined")
def _merged_scatter(clusters: _Clusters, one: int, other: int, out: Floats) -> None:
    """Write the lower triangle of W for the merger of two clusters."""
    means = clusters.means
    weight = clusters.sizes[one] * clusters.sizes[other] / (clusters.sizes[one] + clusters.sizes[other])
    for a in range(len(means)):
        for b in range(a + 1):
            entry = weight * (means[a, one] - means[a, other]) * (means[b, one] - means[b, other])
            if clusters.traces[one] > 0:
                entry += clusters.scatters[clusters.names[one], a, b]
            if clusters.traces[other] > 0:
                entry += clusters.scatters[clusters.names[other], a, b]
            out[a, b] = entry


@kernel
def _merged_determinant(clusters: _Clusters, one: int, other: int) -> float:
    """Return det(W / m) for the merger of two clusters, by elimination."""
    p = len(clusters.means)
    size = clusters.sizes[one] + clusters.sizes[other]
    if size <= p:
        return 0.0
    scatter = clusters.merged
    _merged_scatter(clusters, one, other, scatter)
    determinant = 1.0
    for a in range(p):
        pivot = scatter[a, a]
        if not pivot > 0:
            return 0.0
        determinant *= pivot / size
        for b in range(a + 1, p):
            ratio = scatter[b, a] / pivot
            for c in range(a + 1, b + 1):
                scatter[b, c] -= ratio * scatter[c, a]
    return determinant


@kernel(style="vectorised")
def _find_partner(clusters: _Clusters, one: int, count: int) -> None:
    """Record which of the first `count` clusters is the cheapest to merge with `one`, and at what cost.

    Two lower bounds on the cost spare most logarithms and nearly all determinants. Both leave out the
    determinant. The first is m - (sum of the two masses) / spread, which holds since log is concave.
    """
    _spreads_with(clusters, one, count)
    own_size = clusters.sizes[one]
    own_mass = clusters.masses[one]
    least = np.inf
    partner = _GONE
    for other in range(count):
        size = own_size + clusters.sizes[other]
        spread = clusters.spreads[other]
        if (size - least) * spread >= own_mass + clusters.masses[other]:
            continue
        before = clusters.terms[one] + clusters.terms[other]
        if other == one or size * math.log(spread) - before >= least:
            continue
        cost = size * math.log(spread + _merged_determinant(clusters, one, other)) - before
        if cost < least:
            least = cost
            partner = other
    clusters.partners[one] = partner
    clusters.costs[one] = least


@kernel
def _merge(clusters: _Clusters, kept: int, absorbed: int, count: int) -> None:
    """Merge two clusters into the earlier place, and move the last cluster into the place that is freed."""
    means = clusters.means
    name = min(clusters.names[kept], clusters.names[absorbed])
    scatter = clusters.scatters[name]
    determinant = _merged_determinant(clusters, kept, absorbed)
    _merged_scatter(clusters, kept, absorbed, scatter)
    size = clusters.sizes[kept] + clusters.sizes[absorbed]
    trace = 0.0
    for a in range(len(means)):
        trace += scatter[a, a]
        means[a, kept] += (means[a, absorbed] - means[a, kept]) * clusters.sizes[absorbed] / size
    clusters.names[kept] = name
    clusters.sizes[kept] = size
    clusters.traces[kept] = trace
    clusters.masses[kept] = size * determinant + trace + clusters.alpha
    clusters.terms[kept] = size * math.log(clusters.masses[kept] / size)

    last = count - 1
    for place in range(count):
        if clusters.partners[place] == kept or clusters.partners[place] == absorbed:
            clusters.partners[place] = _GONE
        elif clusters.partners[place] == last:
            clusters.partners[place] = absorbed
    for a in range(len(means)):
        means[a, absorbed] = means[a, last]
    for values in (clusters.sizes, clusters.traces, clusters.masses, clusters.terms, clusters.costs):
        values[absorbed] = values[last]
    clusters.names[absorbed] = clusters.names[last]
    clusters.partners[absorbed] = clusters.partners[last]


@kernel
def _group_equal_rows(clusters: _Clusters, owners: Ints) -> int:
    """Make one cluster of each distinct row in `means`, and return how many clusters there are."""
    means = clusters.means
    p, n = means.shape
    count = 0
    for row in range(n):
        place = 0
        while place < count:
            a = 0
            while a < p and means[a, place] == means[a, row]:
                a += 1
            if a == p:
                break
            place += 1
        if place == count:
            for a in range(p):
                means[a, place] = means[a, row]
            clusters.names[place] = row
            count += 1
        clusters.sizes[place] += 1
        clusters.terms[place] = clusters.sizes[place] * math.log(clusters.alpha / clusters.sizes[place])
        clusters.masses[place] = clusters.alpha
        owners[row] = clusters.names[place]
    return count


@kernel
def _write_labels(owners: Ints, labels: Ints) -> None:
    """Number the clusters in order of their first rows. A row's owner is an earlier row of its cluster."""
    found = 0
    for row in range(owners.size):
        if owners[row] == row:
            labels[row] = found
            found += 1
        else:
            labels[row] = labels[owners[row]]


@kernel
def _agglomerate(clusters: _Clusters, labels: Ints) -> None:
    """Merge down to one cluster, and write the partition into K clusters to labels[K - 1]."""
    owners = np.empty(labels.shape[1], np.int64)
    count = _group_equal_rows(clusters, owners)
    for too_many in range(count, len(labels)):  # with too few distinct rows, the last clusters stay empty
        _write_labels(owners, labels[too_many])
    for place in range(count):
        _find_partner(clusters, place, place)  # the later clusters cover the other pairs
    while True:
        if count <= len(labels):
            _write_labels(owners, labels[count - 1])
        if count == 1:
            return
        one = _cheapest(clusters.costs, count)
        while clusters.partners[one] == _GONE:
            _find_partner(clusters, one, count)
            one = _cheapest(clusters.costs, count)
        kept = min(one, clusters.partners[one])
        absorbed = max(one, clusters.partners[one])
        later_row = max(clusters.names[kept], clusters.names[absorbed])
        _merge(clusters, kept, absorbed, count)
        owners[later_row] = clusters.names[kept]
        count -= 1
        _find_partner(clusters, kept, count)


@kernel(style="vectorised")
def _cheapest(costs: Floats, count: int) -> int:
    cheapest = 0
    least = costs[0]
    for place in range(1, count):
        if costs[place] < least:
            cheapest = place
            least = costs[place]
    return cheapest


def _merged_partitions(data: Floats, most: int) -> Ints:
    p, n = data.shape
    means = np.empty((p, n))
    _transform(standardised(data, True), means)
    clusters = _Clusters(
        means=means,
        sizes=np.zeros(n),
        traces=np.zeros(n),
        masses=np.zeros(n),
        terms=np.zeros(n),
        names=np.zeros(n, np.int64),
        partners=np.zeros(n, np.int64),
        costs=np.zeros(n),
        scatters=np.empty((n, p, p)),
        alpha=dot(means.ravel(), means.ravel()) / means.size or 1.0,
        spreads=np.zeros(n),
        merged=np.zeros((p, p)),
    )
    labels = np.zeros((most, n), np.int16)
    _agglomerate(clusters, labels)
    return labels


def _quantile_partitions(values: Floats, most: int) -> Ints:
    """Cut one variable into equal groups. Where ties would leave one empty, cut its distinct values."""
    labels = np.zeros((most, values.size), np.int16)
    for clusters in range(2, most + 1):
        levels = np.arange(1, clusters) / clusters
        groups = np.searchsorted(np.quantile(values, levels), values, side="right")
        if not np.bincount(groups, minlength=clusters).all():
            groups = np.searchsorted(np.quantile(np.unique(values), levels), values, side="right")
        labels[clusters - 1] = groups
    return labels


def hierarchical_partitions(data: Floats, most: int, seed: int) -> Ints:
    """Partition (p, n) data into 1, 2, ... `most` clusters, and return the labels as (most, n).

    As in mclust, one variable is cut at its quantiles instead, and large data give a random subset.
    """
    p, n = data.shape
    if p == 1:
        return _quantile_partitions(data[0], most)
    if n <= MOST_ROWS:
        return _merged_partitions(data, most)
    subset = np.argsort(uniforms(["agglomeration", seed], 0, 1, n)[0])[:MOST_ROWS]
    labels = np.full((most, n), LEFT_OUT, np.int16)
    labels[:, subset] = _merged_partitions(data[:, subset], most)
    return labels
