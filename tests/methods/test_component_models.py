"""A new component model gets the starts, the acceleration and the choice of K from the one EM loop."""

import numpy as np
import pytest
from scipy import optimize, special, stats
from t_components import DF, TOptions

from mixsim.methods.base import Problem
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.single import fit_once

pytestmark = pytest.mark.slow
X = np.random.default_rng(0).standard_t(DF, (400, 1)) + np.repeat([0, 6], [250, 150])[:, None]


def log_joint(weights, means, scales):
    return np.log(weights) + stats.t.logpdf(X, DF, np.ravel(means), np.sqrt(np.ravel(scales)))


def likeliest():
    def cost(free):
        weights = special.softmax([free[0], 0])
        return -special.logsumexp(log_joint(weights, free[1:3], np.exp(free[3:])), axis=1).sum()

    return -optimize.minimize(cost, [0, 0, 6, 0, 0]).fun


def test_a_search_chooses_k_and_reaches_the_maximum():
    search = {
        "clusters": "1-4",
        "start": "varied",
        "choose": "evidence",
        "accelerate": True,
        "tolerance": 1e-8,
    }
    fit = fit_once(EM, TOptions(**search), X, 4, 0)
    assert fit.clusters == 2 < fit_once(EM, EmOptions(**search), X, 4, 0).clusters
    assert fit.log_likelihood == pytest.approx(likeliest(), abs=1e-6)
    expected = special.softmax(log_joint(fit.weights, fit.means, fit.covariances), axis=1)
    np.testing.assert_allclose(fit.probabilities, expected, atol=1e-12)


def test_a_batch_reaches_the_maximum_sooner_when_it_is_accelerated():
    iterations = []
    for accelerate in (False, True):
        fitter = EM.build(TOptions(accelerate=accelerate, tolerance=1e-10, restarts=1), Problem(2, 1, len(X)))
        fits = fitter(np.ascontiguousarray(X.T[None]), np.zeros(1, np.uint32)).fits
        assert fits.log_likelihood[0] == pytest.approx(likeliest(), abs=1e-6)
        iterations.append(fits.iterations[0])
    assert iterations[1] < 0.7 * iterations[0]
