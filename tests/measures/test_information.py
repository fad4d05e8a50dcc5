"""Mutual information, entropy, the log-likelihood and the shares of each K, against independent answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from sklearn import metrics
from support import SMALL, figures

import mixsim
from mixsim.measures.labels import adjusted_information, normalised_information
from mixsim.plugins import catalogue as plugins


@pytest.fixture(autouse=True)
def _forget_registrations(monkeypatch):
    monkeypatch.setattr(plugins, "_registered", [{}])


def study(**changes):
    return mixsim.run_study(SMALL | {"eta": 0.5, "replicates": 20} | changes, jobs=1, keep_replicates=True)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(-1, 3)), min_size=2, max_size=60))
def test_mutual_information_is_scikit_learns(pairs):
    true, fitted = np.array(pairs).T
    counts = np.zeros((1, 3, 5), int)
    np.add.at(counts[0], (true, fitted), 1)
    assert normalised_information(counts)[0] == pytest.approx(
        metrics.normalized_mutual_info_score(true, fitted), abs=1e-9
    )
    if len(set(true)) < len(true):  # else it is 0 / 0, which scikit-learn leaves to rounding
        assert adjusted_information(counts)[0] == pytest.approx(
            metrics.adjusted_mutual_info_score(true, fitted), abs=1e-9
        )


def test_entropy_and_likelihood_follow_from_the_fitted_densities():
    def log_joint(fit, sample):
        sds = np.sqrt(fit.covariances[:, 0, 0])
        return np.log(fit.weights) + stats.norm.logpdf(sample.data, fit.means[:, 0], sds)

    @mixsim.measure("by_hand")
    def by_hand(fit, sample):
        if fit.clusters == 1:
            return None
        probabilities = special.softmax(log_joint(fit, sample), axis=1)
        return 1 - stats.entropy(probabilities, axis=1, base=fit.clusters).mean()

    mixsim.measure("likelihood", lambda fit, sample: special.logsumexp(log_joint(fit, sample), axis=1).sum())
    methods = {"em": {"clusters": "1-3", "criterion": "aic"}, "bayes": {}, "kmeans": {}}
    result = study(methods=methods, measures=["entropy", "log_likelihood", "by_hand", "likelihood"])
    em, bayes, kmeans = (rows for _, rows in result.replicates.groupby("method", sort=False))
    assert 0 < em.entropy.isna().sum() < 20
    np.testing.assert_allclose(em.entropy, em.by_hand, rtol=1e-6)
    np.testing.assert_allclose(bayes.entropy, bayes.by_hand, rtol=1e-6)
    np.testing.assert_allclose(em.log_likelihood, em.likelihood, rtol=1e-6)
    assert kmeans[["entropy", "log_likelihood"]].isna().all(axis=None)
    assert "20 fits of kmeans" in result.markdown


def test_a_users_method_gives_its_own_probabilities_and_its_own_number_of_clusters():
    mixsim.register(
        "unsure", lambda data: mixsim.Fit(np.zeros(40), probabilities=np.tile([0.9, 0.1], (40, 1)))
    )
    mixsim.register("any", lambda data, rng: np.arange(40) % rng.choice([2, 4]))
    result = study(methods=["unsure", "any"], measures=["entropy", "chose"])
    assert figures(result.summary, "entropy").estimate["unsure"] == pytest.approx(
        1 - stats.entropy([0.9, 0.1], base=2)
    )
    shares = result.summary.query("method == 'any'").set_index("measure").estimate.filter(like="chose")
    found = result.replicates.query("method == 'any'").clusters_found
    assert shares.to_dict() == pytest.approx({f"chose_{k}": (found == k).mean() for k in (1, 2, 3, 4)})


def test_a_users_measure_keeps_a_name_that_is_now_ours(tmp_path):
    mixsim.measure("entropy", lambda fit, sample: 7.0)
    (tmp_path / "printed.csv").write_text("measure,printed\nentropy,7.0\n")
    measures = ["entropy", {"chose": {"measure": "mcr", "above": -1}}]
    result = study(methods=["kmeans"], measures=measures, published=tmp_path / "printed.csv")
    assert result.verification.verdict.tolist() == ["consistent"]
    assert figures(result.summary, "chose").estimate.tolist() == [1]
