"""Norms, with each divisor of the truth."""

import numpy as np
import pytest

import mixsim

APART = {
    "components": [{"mean": 0, "sd": 1}, {"mean": 1000, "sd": 3}],
    "counts": [20, 20],
    "replicates": 400,
    "methods": ["kmeans"],
}


def estimates(**keys):
    summary = mixsim.run_study(APART | keys, jobs=1).summary
    return summary.set_index("measure").estimate


@pytest.mark.parametrize(("divisor", "size"), [("n-1", 19), ("n-1/2", 19.5), ("n", 20)])
def test_after_a_perfect_split_norms_is_the_gap_between_the_divisors(divisor, size):
    ours = estimates(truth_divisor=divisor, measures=["usual_norms"])
    sum_of_squares = ours["usual_norms"] / (1 / 19 - 1 / 20)
    assert sum_of_squares == pytest.approx(19 * (1 + 9), rel=0.05)
    assert ours["norms"] == pytest.approx(sum_of_squares * (1 / size - 1 / 20), abs=1e-9)


def test_a_share_of_norms_follows_the_divisor():
    share = {"perfect": {"measure": "norms", "below": 1e-6}}
    assert estimates(truth_divisor="n", measures=["norms", share])["perfect"] == 1
    assert estimates(measures=["norms", share])["perfect"] == 0


def test_saved_work_is_not_reused_for_another_divisor(tmp_path):
    usual = mixsim.run_study(APART, out=tmp_path, jobs=1).summary.set_index("measure").estimate
    again = mixsim.run_study(APART | {"truth_divisor": "n"}, out=tmp_path, jobs=1).summary
    assert usual["norms"] > 0.1
    assert np.isclose(again.set_index("measure").estimate["norms"], 0, atol=1e-9)
