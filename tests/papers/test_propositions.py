"""Qiu & Tamhane's Propositions 1 to 7. Where one is false, the counterexample is pinned."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixsim.model.bayes_rule import bayes_rule, eta_double_star, eta_of_largest_error
from mixsim.model.pair import NormalPair
from mixsim.papers.qiu_tamhane.analytic.kmeans_limit import kmeans_limit

equal = st.floats(0.3, 8).map(lambda gap: NormalPair(0, 1, gap, 1))
unequal = st.builds(NormalPair, st.just(0), st.just(1), st.floats(0.3, 8), st.floats(1.05, 4))
rising = st.lists(st.integers(1, 99), min_size=2, max_size=2, unique=True).map(lambda v: np.sort(v) / 100)


@given(equal, rising)
def test_1_the_bayes_error_is_symmetric_and_rises_to_a_half(pair, shares):
    low, high = (bayes_rule(pair, eta).error for eta in shares / 2)
    assert low < high == pytest.approx(bayes_rule(pair, 1 - shares[1] / 2).error)


@given(equal, st.floats(0, 1))
def test_2_a_fixed_point_lies_between_the_means(pair, eta):
    assert any(-1e-9 <= c <= pair.mean2 + 1e-9 for c in kmeans_limit(pair, eta).fixed_points)


@given(equal, rising)
def test_3_the_optimal_threshold_falls_and_is_skew_symmetric(pair, etas):
    low, high = (kmeans_limit(pair, eta).threshold for eta in etas)
    assert low > high == pytest.approx(pair.mean2 - kmeans_limit(pair, 1 - etas[1]).threshold)


def test_3_is_false_in_that_the_fixed_point_need_not_be_unique():
    limit = kmeans_limit(NormalPair(0, 1, 6, 1), 0.97)
    assert limit.fixed_points == pytest.approx([0.751466, 1.282889, 2.925511], abs=5e-7)
    assert limit.threshold == limit.fixed_points[2]


@given(equal, rising)
def test_4_the_kmeans_error_is_symmetric_and_falls_to_a_half(pair, shares):
    low, high = (kmeans_limit(pair, eta).error for eta in shares / 2)
    assert low > high == pytest.approx(kmeans_limit(pair, 1 - shares[1] / 2).error)


@given(unequal, rising)
def test_5_the_bayes_error_rises_past_eta_double_star(pair, shares):
    low, high = (bayes_rule(pair, eta).error for eta in shares * eta_double_star(pair))
    assert low < high
    assert eta_of_largest_error(pair) > eta_double_star(pair) - 1e-12


@given(unequal)
def test_6_the_threshold_is_past_the_midpoint_at_a_half(pair):
    assert kmeans_limit(pair, 0.5).threshold > pair.mean2 / 2


@given(unequal.filter(lambda pair: pair.mean2 > pair.sd2), rising)
def test_6_the_threshold_falls_if_the_means_are_well_apart(pair, etas):
    low, high = (kmeans_limit(pair, eta).threshold for eta in etas)
    assert low > high


def test_6_is_false_for_a_much_wider_second_cluster():
    """The threshold rises with eta, and lies beyond both means, which the proof assumes it cannot."""
    pair = NormalPair(0, 1, 1, 4)
    limits = [kmeans_limit(pair, eta) for eta in (0.1, 0.5, 0.7)]
    assert all(len(limit.fixed_points) == 1 for limit in limits[:2])
    assert pair.mean2 < limits[0].threshold < limits[1].threshold < limits[2].threshold


@given(unequal, rising)
def test_7_the_kmeans_error_falls_up_to_eta_double_star(pair, shares):
    low, high = (kmeans_limit(pair, eta).error for eta in shares * eta_double_star(pair))
    assert low > high
