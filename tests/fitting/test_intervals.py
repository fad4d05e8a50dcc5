"""The bootstrap intervals cover the true parameters as often as they claim to."""

import numpy as np
import pytest

import mixsim
from mixsim.engine.workers import Workers
from mixsim.fitting.analyses.intervals import bootstrap_intervals
from mixsim.methods.em.options import EmOptions


@pytest.mark.slow
def test_intervals_cover_the_truth():
    rng = np.random.default_rng(0)
    truth = np.array([0.4, 0, 1, 0.6, 5, 1.5])  # the weight, mean and sd of each cluster
    hits = []
    for seed in range(300):
        x = np.where(rng.random((200, 1)) < 0.4, rng.normal(0, 1, (200, 1)), rng.normal(5, 1.5, (200, 1)))
        fit = mixsim.fit(x, start="split")
        table = bootstrap_intervals(x, ["x"], fit, EmOptions(), 99, seed, Workers(1)).table
        hits.append((table.lower <= truth) & (truth <= table.upper))
    assert np.abs(np.mean(hits, axis=0) - 0.95).max() < 0.04  # three standard errors
