"""Plain NumPy twins of the compiled methods, written from the papers' equations. Points are (n, p)."""

from functools import cache
from itertools import combinations

import numpy as np
from scipy import optimize, special, stats


def log_densities(x, means, covariances):
    return np.array(
        [stats.multivariate_normal(m, c).logpdf(x) for m, c in zip(means, covariances, strict=True)]
    )


def log_joint(x, weights, means, covariances):
    return np.log(weights)[:, None] + log_densities(x, means, covariances)


def log_likelihood(x, *theta):
    return special.logsumexp(log_joint(x, *theta), axis=0).sum()


def moments(x, shares, less=0):
    sizes = shares.sum(axis=1)
    means = shares @ x / sizes[:, None]
    scatter = np.array([(s * (x - m).T) @ (x - m) for s, m in zip(shares, means, strict=True)])
    return sizes / len(x), means, scatter / (sizes - less)[:, None, None]


def em_step(x, theta, covariance="unequal", update="standard", divisor="n"):
    shares = special.softmax(log_joint(x, *theta), axis=0)
    used = shares * (shares == shares.max(axis=0)) if update == "literal" else shares
    less = divisor == "n-1"
    _, means, covariances = moments(x, used, less)
    if covariance == "equal":
        covariances[:] = np.average(covariances, axis=0, weights=used.sum(axis=1) - less)
    return shares.mean(axis=1), means, covariances


def largest_change(old, new):
    sds = np.sqrt(np.diagonal(new[2], axis1=1, axis2=2))
    units = (1, sds, sds[:, :, None] * sds[:, None])
    return max(np.abs((b - a) / unit).max() for a, b, unit in zip(old, new, units, strict=True))


def squarem(x, theta, cycles):
    """The parameters after some cycles, and the EM steps spent."""
    longest, steps = 1.0, 0
    for _ in range(cycles):
        once = em_step(x, theta)
        twice = em_step(x, once)
        r = [b - a for a, b in zip(theta, once, strict=True)]
        v = [c - 2 * b + a for a, b, c in zip(theta, once, twice, strict=True)]
        length = np.clip(np.sqrt(sum(np.sum(d**2) for d in r) / sum(np.sum(d**2) for d in v)), 1, longest)
        leap = [a + 2 * length * b + length**2 * c for a, b, c in zip(theta, r, v, strict=True)]
        valid = leap[0].min() > 0 and np.linalg.eigvalsh(leap[2]).min() > 0
        steps += 2 + valid
        if valid and log_likelihood(x, *leap) >= log_likelihood(x, *once):
            theta, longest = em_step(x, leap), longest * (4 if length == longest else 1)
        else:
            theta, longest = twice, max(1, length / 4)
    return theta, int(steps)


def lloyd(x, centres):
    for iterations in range(1, 1000):
        labels = np.square(x[:, None] - centres).sum(axis=2).argmin(axis=1)
        moved = np.array([x[labels == k].mean(axis=0) for k in range(len(centres))])
        if np.array_equal(moved, centres):
            return labels, iterations
        centres = moved
    raise AssertionError("Lloyd's iteration did not stop")


def kmeans_plus_plus(x, clusters, candidates, rng):
    def nearest(centres):
        return np.square(x[:, None] - np.array(centres)).sum(axis=2).min(axis=1)

    centres = [x[int(rng.random() * len(x))]]
    while len(centres) < clusters:
        chances = np.cumsum(nearest(centres))
        drawn = x[np.searchsorted(chances, rng.random(candidates) * chances[-1], side="right")]
        centres.append(min(drawn, key=lambda point: nearest([*centres, point]).sum()))
    return np.array(centres)


def principal_scores(x):
    centred = x - x.mean(axis=0)
    axis = np.linalg.svd(centred, full_matrices=False)[2][0]
    return centred @ axis * np.sign(axis[np.abs(axis).argmax()])


def separation(x):
    """The scores, the least dense point of an unbinned kernel estimate, and its bandwidth."""
    scores = principal_scores(x)
    bandwidth = 0.9 * scores.std() * len(x) ** -0.2
    grid = np.linspace(scores[scores <= 0].mean(), scores[scores > 0].mean(), 2000)
    return scores, grid[stats.norm.pdf(grid[:, None], scores, bandwidth).sum(axis=1).argmin()], bandwidth


def classification(x):
    """Steps I to VI from the principal-axis split: labels, means, covariances, iterations, overlap, cycle."""
    labels = (principal_scores(x) > 0).astype(int)
    _, means, covariances = moments(x, np.eye(2)[labels].T)
    history = [np.append(means, covariances)]
    while True:
        labels = log_densities(x, means, covariances).argmax(axis=0)
        _, means, covariances = moments(x, np.eye(2)[labels].T)
        offsets = [x[labels == k] - means[k] for k in (0, 1)]
        far = [d[d @ (means[k] - means[1 - k]) > 0] for k, d in enumerate(offsets)]
        overlap = np.linalg.norm(means[0] - means[1]) < 1.2 * sum(
            np.linalg.norm(d, axis=1).mean() for d in far
        )
        if overlap:
            covariances = np.array([d.T @ d / len(d) for d in far])
        seen = [np.array_equal(earlier, np.append(means, covariances)) for earlier in history]
        if any(seen):
            return labels, means, covariances, len(history), overlap, not seen[-1]
        history.append(np.append(means, covariances))


def baum_welch_step(x, means, covariances, initial, transitions):
    """The log-likelihood and smoothed probabilities at the given parameters, and the next parameters."""
    emissions, moves = log_densities(x, means, covariances).T, np.log(transitions)
    forward, backward = np.zeros_like(emissions), np.zeros_like(emissions)
    forward[0] = np.log(initial) + emissions[0]
    for t in range(1, len(x)):
        forward[t] = special.logsumexp(forward[t - 1, :, None] + moves, axis=0) + emissions[t]
        backward[-1 - t] = special.logsumexp(moves + emissions[-t] + backward[-t], axis=1)
    total = special.logsumexp(forward[-1])
    states = np.exp(forward + backward - total).T
    counts = np.exp(forward[:-1, :, None] + moves + (emissions + backward)[1:, None] - total).sum(axis=0)
    return total, states, (*moments(x, states)[1:], states[:, 0], counts / counts.sum(axis=1, keepdims=True))


def partition_log_posterior(x, first, prior, h=1.0, shapes=None):
    """From the marginal covariance of all the data given the allocation, which shares no step with Symons."""
    (n, p), m = x.shape, int(first.sum())
    shapes = [np.eye(p)] * 2 if shapes is None else np.array(shapes, float)
    roots = np.linalg.cholesky(shapes[0])
    # The prior covariance of the two means couples them through the matrix geometric mean of the shapes.
    values, axes = np.linalg.eigh(np.linalg.solve(roots, np.linalg.solve(roots, shapes[1]).T))
    between = roots @ (axes * np.sqrt(values)) @ axes.T @ roots.T
    s1, s2 = prior.strength
    across = prior.correlation / np.sqrt(s1 * s2) * between
    v = np.block([[shapes[0] / s1, across], [across, shapes[1] / s2]])
    allocation = np.kron(np.column_stack([first, ~first]).astype(float), np.eye(p))
    noise = np.kron(np.diag(first * 1.0), shapes[0]) + h * h * np.kron(np.diag(~first * 1.0), shapes[1])
    c, r = allocation @ v @ allocation.T + noise, x.ravel() - allocation @ np.ravel(prior.means)
    shape, scale = (prior.variance.shape, prior.variance.scale) if prior.variance else (0, 0)
    sizes = special.gammaln(m + prior.beta[0]) + special.gammaln(n - m + prior.beta[1])
    return (
        sizes
        - np.linalg.slogdet(c)[1] / 2
        - (n * p / 2 + shape) * np.log(r @ np.linalg.solve(c, r) + 2 * scale)
    )


def constrained(weights, covariances, family):
    """The M-step's covariances, by a general optimiser over the family's own parameters."""
    clusters, p, _ = covariances.shape
    copies = [{"I": 0, "E": 1, "V": clusters}[letter] for letter in family]
    pooled = np.average(covariances, axis=0, weights=weights)
    base = np.linalg.eigh(covariances if family[2] == "V" else pooled)[1] if copies[2] else np.eye(p)
    sizes, upper = np.multiply(copies, [1, p, p * (p - 1) // 2]), np.triu_indices(p, 1)

    def built(points):
        """The covariances at each of many points, as (points, clusters, p, p)."""
        count = len(points)
        volumes, shapes, angles = np.split(points, np.cumsum(sizes)[:2], axis=1)
        shapes = shapes.reshape(count, -1, p) if copies[1] else np.zeros((count, 1, p))
        turns = np.zeros((count, max(copies[2], 1), p, p))
        turns[..., *upper] = angles.reshape(count, copies[2], -1) if copies[2] else 0
        skew = turns - turns.mT
        axes = base @ np.linalg.solve(np.eye(p) - skew, np.eye(p) + skew)  # Cayley's rotation
        logs = volumes[..., None] + shapes - shapes.mean(axis=2, keepdims=True)
        return np.broadcast_to(axes * np.exp(logs)[..., None, :] @ axes.mT, (count, *covariances.shape))

    def cost_and_slope(flat, step=6e-6):
        steps = step * np.eye(flat.size)
        own = built(np.vstack([flat, flat + steps, flat - steps]))
        traces = np.einsum("...aa", np.linalg.solve(own, covariances))
        costs = (np.linalg.slogdet(own)[1] + traces) @ weights
        above, below = costs[1:].reshape(2, -1)
        return costs[0], (above - below) / (2 * step)

    start = np.concatenate([np.full(sizes[0], np.log(np.trace(pooled) / p)), np.zeros(sizes[1:].sum())])
    return built(optimize.minimize(cost_and_slope, start, jac=True, options={"gtol": 1e-9}).x[None])[0]


def shortened(covariance, sweeps):
    """Whole-number vectors v with small v'Sv, as rows: each in turn is subtracted from all the others."""
    vectors = np.eye(len(covariance))
    for a in list(range(len(vectors))) * sweeps:
        products = vectors @ covariance @ vectors[a]
        multiples = np.round(products / products[a])
        multiples[a] = 0
        vectors -= np.outer(multiples, vectors[a])
    return vectors


def log_evidence(x, labels, strengths):
    """Of a hard partition: each point's predictive t density in turn, under a flat prior on means."""
    (n, p), groups = x.shape, [x[labels == k] for k in np.unique(labels)]
    pooled = sum(len(group) * np.cov(group.T, bias=True) for group in groups) / n
    totals = np.zeros(len(strengths))
    for i, strength in enumerate(strengths):
        for group in groups:
            mean, scale, df = group[0], strength * pooled, p + 1 + strength
            for seen, point in enumerate(group[1:], 1):
                shape = scale * (seen + 1) / seen / (df - p + 1)
                totals[i] += stats.multivariate_t(mean, shape, df - p + 1).logpdf(point)
                scale, df = scale + seen / (seen + 1) * np.outer(point - mean, point - mean), df + 1
                mean = mean + (point - mean) / (seen + 1)
    return special.logsumexp(totals) + sum(special.gammaln(len(group) + 1) for group in groups)


def squared_step(x, weights, means, covariances):
    """One EM step in which the deviations are weighted before their outer product is taken."""
    shares = special.softmax(log_joint(x, weights, means, covariances), axis=0)
    weights, means, _ = moments(x, shares)
    deviations = shares[:, :, None] * (x - means[:, None])
    return weights, means, deviations.transpose(0, 2, 1) @ deviations / shares.sum(axis=1)[:, None, None]


def agglomeration(x, most):
    """Fraley's VVV criterion on the scaled SVD of (n, p) data, trying every pair at every step."""
    u, d, _ = np.linalg.svd((x - x.mean(axis=0)) / x.std(axis=0, ddof=1), full_matrices=False)
    z = u * np.sqrt(d)

    @cache
    def term(rows):
        centred = z[list(rows)] - z[list(rows)].mean(axis=0)
        scatter, m = centred.T @ centred, len(rows)
        return m * np.log(max(np.linalg.det(scatter / m), 0) + (np.trace(scatter) + np.mean(z**2)) / m)

    same = np.unique(x, axis=0, return_inverse=True)[1].ravel()
    groups = [tuple(np.flatnonzero(same == value)) for value in np.unique(same)]
    labels = np.zeros((most, len(x)), int)
    while len(groups) > 1:
        if len(groups) <= most:
            for label, rows in enumerate(sorted(groups, key=min)):
                labels[len(groups) - 1, list(rows)] = label
        a, b = min(combinations(groups, 2), key=lambda pair: term(pair[0] + pair[1]) - sum(map(term, pair)))
        groups = [rows for rows in groups if rows not in (a, b)] + [a + b]
    return labels


def hartigan(x, centres):
    """Move each of the (n, p) points in turn to wherever the whole sum of squares is least."""
    labels = np.square(x[:, None] - centres).sum(axis=2).argmin(axis=1)

    def sum_of_squares(i, k):
        trial = np.where(np.arange(len(x)) == i, k, labels)
        return sum(np.square(x[trial == j] - x[trial == j].mean(axis=0)).sum() for j in set(trial))

    before = None
    while before != labels.tolist():
        before = labels.tolist()
        for i in range(len(x)):
            labels[i] = np.argmin([sum_of_squares(i, k) for k in range(len(centres))])
    return labels


def observed_log_joint(x, weights, means, scales, df):
    """log(weight * density) of each row's observed values, as (K, n). A df of infinity is normal."""
    scores = np.empty((len(weights), len(x)))
    for seen in np.unique(~np.isnan(x), axis=0):
        rows = (~np.isnan(x) == seen).all(axis=1)
        for k, weight in enumerate(weights):
            marginal = stats.multivariate_t(means[k, seen], scales[k][np.ix_(seen, seen)], df[k])
            scores[k, rows] = np.log(weight) + marginal.logpdf(x[rows][:, seen])
    return scores


def incomplete_t_step(x, weights, means, scales, df):
    """One EM step, row by row, for components with fixed df on rows that may have NaN."""
    shares = special.softmax(observed_log_joint(x, weights, means, scales, df), axis=0)
    new_means, new_scales = np.empty(means.shape), np.zeros(scales.shape)
    for k, (mean, scale) in enumerate(zip(means, scales, strict=True)):
        completed, u = x.copy(), np.ones(len(x))
        for i, row in enumerate(x):
            o, m = ~np.isnan(row), np.isnan(row)
            inverse = np.linalg.inv(scale[np.ix_(o, o)])
            slopes = scale[np.ix_(m, o)] @ inverse
            completed[i, m] = mean[m] + slopes @ (row - mean)[o]
            new_scales[k][np.ix_(m, m)] += shares[k, i] * (scale[np.ix_(m, m)] - slopes @ scale[np.ix_(o, m)])
            if np.isfinite(df[k]):
                u[i] = (df[k] + o.sum()) / (df[k] + (row - mean)[o] @ inverse @ (row - mean)[o])
        new_means[k] = np.average(completed, axis=0, weights=shares[k] * u)
        deviations = completed - new_means[k]
        new_scales[k] += (shares[k] * u * deviations.T) @ deviations
    return shares.mean(axis=1), new_means, new_scales / shares.sum(axis=1)[:, None, None]
