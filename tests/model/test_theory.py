import math
from functools import cache

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from mixsim.model.bayes_error import bayes_error, bayes_error_by_integration
from mixsim.model.bayes_rule import bayes_rule, eta_star
from mixsim.model.mixture import Mixture
from mixsim.model.pair import NormalPair
from mixsim.papers.qiu_tamhane.analytic.kmeans_limit import kmeans_limit
from mixsim.papers.qiu_tamhane.analytic.landmarks import landmarks

PAPER = NormalPair(1, 1, 4, 2)
pairs = st.builds(
    NormalPair, *[st.integers(-8, 8).map(lambda i: i / 2), st.sampled_from([0.4, 1, 1.3, 3])] * 2
)
etas = st.floats(0.01, 0.99)


def components(pair, eta):
    return [(eta, pair.mean1, pair.sd1), (1 - eta, pair.mean2, pair.sd2)]


@cache
def centres(pair, eta, c):
    """Return the means of the two sides of a cut, and the left side's mass, to 40 digits."""
    with mpmath.workdps(40):
        parts = [(mpmath.mpf(w), m, s, (mpmath.mpf(c) - m) / s) for w, m, s in components(pair, eta)]
        masses = [sum(w * mpmath.ncdf(sign * z) for w, _, _, z in parts) for sign in (1, -1)]
        totals = [
            sum(w * (m * mpmath.ncdf(sign * z) - sign * s * mpmath.npdf(z)) for w, m, s, z in parts)
            for sign in (1, -1)
        ]
        return totals[0] / masses[0], totals[1] / masses[1], masses[0]


def gap(pair, eta, c):
    return sum(centres(pair, eta, c)[:2]) / 2 - c


@given(pairs, etas)
def test_the_bayes_error_is_the_area_under_both_densities(pair, eta):
    rule = bayes_rule(pair, eta)

    def heights(x):
        return [
            w * math.exp(-0.5 * ((x - m) / s) ** 2) / s / math.sqrt(2 * math.pi)
            for w, m, s in components(pair, eta)
        ]

    cuts = [cut for cut in (rule.lower, rule.upper) if abs(cut) < 40]
    area = integrate.quad(
        lambda x: min(heights(x)), -40, 40, points=[*cuts, *range(-9, 9)], epsabs=1e-13, limit=200
    )[0]
    assert rule.error == pytest.approx(area, abs=1e-11)
    assert all(math.isclose(*heights(cut), rel_tol=1e-9) for cut in cuts)


@pytest.mark.slow
@given(pairs, etas)
def test_every_fixed_point_is_found_and_the_best_is_chosen(pair, eta):
    limit = kmeans_limit(pair, eta)
    assert all(gap(pair, eta, c - 1e-9) * gap(pair, eta, c + 1e-9) < 0 for c in limit.fixed_points)
    grid = np.linspace(-12, 12, 121) + 0.003
    assert np.count_nonzero(np.diff([gap(pair, eta, c) > 0 for c in grid])) <= len(limit.fixed_points)

    def between(c):
        left, right, mass = centres(pair, eta, c)
        return mass * (1 - mass) * (right - left) ** 2

    assert between(limit.threshold) >= max(map(between, grid)) - 1e-12


@given(pairs.filter(lambda pair: pair.mean1 != pair.mean2), etas)
def test_the_order_of_the_components_does_not_matter(pair, eta):
    for solve in (bayes_rule, kmeans_limit):
        assert solve(pair, eta).error == pytest.approx(solve(pair.swapped(), 1 - eta).error, abs=1e-10)


def test_the_papers_pair_has_the_independently_computed_landmarks():
    expected = {
        "eta_star": 0.100368,
        "eta_double_star": 0.333333,
        "eta_largest_bayes_error": 0.335782,
        "eta_smallest_kmeans_error": 0.833569,
        "smallest_kmeans_error": 0.080455,
        "meeting_eta": 0.727043,
        "meeting_threshold": 2.908755,
        "meeting_bayes_error": 0.100307,
        "meeting_kmeans_error": 0.100348,
    }
    ours = dict(landmarks(PAPER))
    assert {name: ours[name] for name in expected} == pytest.approx(expected, abs=5.1e-7)
    assert [kmeans_limit(PAPER, eta).threshold for eta in (0.1, 0.5, 0.9)] == pytest.approx(
        [3.66421, 3.09271, 2.00787], abs=5e-6
    )


def test_the_smallest_kmeans_error_is_placed_to_nine_digits():
    def error(eta):
        c = mpmath.findroot(lambda c: gap(PAPER, eta, c), 2.5)
        return eta * mpmath.ncdf(1 - c) + (1 - eta) * mpmath.ncdf((c - 4) / 2)

    with mpmath.workdps(40):
        eta = mpmath.mpf(dict(landmarks(PAPER))["eta_smallest_kmeans_error"])
        step = mpmath.mpf("2e-9")
        assert error(eta - step) > error(eta) < error(eta + step)


@pytest.mark.parametrize("excess", [1e-8, 1e-12, 2e-16])
def test_nearly_equal_variances_give_nearly_the_equal_variance_rule(excess):
    rule = bayes_rule(NormalPair(1, 1, 3, 1 + excess), 0.3)
    equal = bayes_rule(NormalPair(1, 1, 3, 1), 0.3)
    assert (rule.upper, rule.error) == pytest.approx((equal.upper, equal.error), abs=10 * excess)


def test_clusters_forty_sds_apart_keep_their_digits():
    pair = NormalPair(0, 1, 40, 1)
    assert bayes_rule(pair, 0.5).error == pytest.approx(stats.norm.sf(20), rel=1e-9, abs=0)
    assert kmeans_limit(pair, 0.3).threshold == pytest.approx(20, abs=1e-9)
    assert dict(landmarks(NormalPair(0, 1, 60, 1.5)))["eta_largest_bayes_error"] == pytest.approx(0.4)


def test_the_ends_of_eta_and_the_birth_of_the_thresholds():
    assert [bayes_rule(PAPER, eta).error for eta in (0, 1)] == [0, 0]
    assert [kmeans_limit(PAPER, eta).threshold for eta in (0, 1)] == pytest.approx([4, 1])
    assert math.isnan(bayes_rule(PAPER, eta_star(PAPER) - 1e-9).upper)
    assert math.isfinite(bayes_rule(PAPER, eta_star(PAPER) + 1e-9).upper)


SPHERE = np.eye(2)
TILTED = np.array([[2, 0.9], [0.9, 1]])


@pytest.mark.parametrize(
    ("means", "covariances"),
    [
        ([[0, 0], [2, 1]], [TILTED] * 2),
        ([[0, 0], [2, 1], [0, 3]], [TILTED] * 3),
        ([[0, 0], [2, 0], [4, 0]], [SPHERE] * 3),
        ([[0, 0], [2, 0], [0, 2], [2, 2], [1, 1]], [TILTED] * 5),
        ([[0, 0], [0, 0], [1, 2]], [SPHERE, TILTED, SPHERE / 3]),
    ],
)
def test_the_bayes_error_in_the_plane_agrees_with_quadrature(means, covariances):
    weights = np.arange(1, len(means) + 1) / sum(range(len(means) + 1))
    axis = np.linspace(-10, 13, 1201)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)
    heights = [
        w * stats.multivariate_normal(m, c).pdf(grid)
        for w, m, c in zip(weights, means, covariances, strict=True)
    ]
    ours = bayes_error(Mixture(weights, np.array(means, float), np.array(covariances)))
    assert ours.standard_error < 2e-5
    assert ours.value == pytest.approx(1 - np.max(heights, axis=0).sum() * (axis[1] - axis[0]) ** 2, abs=5e-5)


def test_equation_3_9_agrees_with_integration_in_five_dimensions():
    mixture = Mixture(np.array([0.1, 0.2, 0.3, 0.4]), 2 * np.eye(5)[:4], np.tile(np.eye(5) + 0.5, (4, 1, 1)))
    formula = bayes_error(mixture)
    integral = bayes_error_by_integration(mixture)
    assert formula.how == "equation 3.9"
    assert abs(formula.value - integral.value) < 5 * math.hypot(
        formula.standard_error, integral.standard_error
    )


def test_heavy_tails_and_contamination_have_their_closed_forms():
    parts = np.array([0.5, 0.5]), np.array([[0.0], [4.0]]), np.ones((2, 1, 1))
    assert bayes_error(Mixture(*parts, df=3)).value == pytest.approx(stats.t.sf(2, 3), abs=5e-5)
    expected = 0.9 * stats.norm.sf(2) + 0.1 * stats.norm.sf(2 / 3)
    assert bayes_error(Mixture(*parts, contamination=0.1, contamination_scale=3)).value == pytest.approx(
        expected, abs=5e-5
    )
