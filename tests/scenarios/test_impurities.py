from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from sklearn import metrics
from support import figures

import mixsim
from mixsim.core.errors import InputError
from mixsim.engine.tasks import run_trial, score
from mixsim.measures.base import Samples
from mixsim.model.mixture import Mixture
from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design

BASE = {"layout": "line", "dimensions": 3, "separation": 4, "n": 80, "replicates": 10, "methods": ["kmeans"]}


def cell_of(**keys):
    (cell,) = build_design(load(BASE | keys), "simulate").cells
    return cell


def trial_of(series):
    trial = run_trial(series, Samples(series.scenario, 0, 5))
    return trial, dict(zip(series.columns, score(series, trial), strict=True))


def test_background_is_uniform_over_the_box_and_stands_anywhere():
    data, labels = cell_of(background=0.25).scenario.sample(0, 400)
    assert set((labels == -1).sum(axis=1)) == {20}
    np.testing.assert_allclose((labels == -1).mean(axis=0), 0.25, atol=0.09)
    for variable, width in enumerate([10, 6, 6]):
        assert stats.kstest(data[:, variable][labels == -1], stats.uniform(-3, width).cdf).pvalue > 1e-3


@pytest.mark.parametrize("keys", [{"sizes": "fixed", "eta": 0.25, "n": 50}, {"counts": [10, 30], "n": None}])
def test_background_leaves_fixed_sizes_exact(keys):
    data, labels = cell_of(background=0.2, **keys).scenario.sample(0, 50)
    assert {tuple(np.bincount(row + 1)) for row in labels} == {(10, 10, 30)}
    assert data[:, 0][labels == 1].mean() == pytest.approx(4, abs=0.1)


def test_measures_leave_out_the_background_and_count_dropped_rows_as_the_manual_says():
    cell = cell_of(background=0.2, missing=0.1, measures=["ari", "silhouette", "nmi"])
    trial, scores = trial_of(cell.series["kmeans"])
    samples = trial.samples
    for r, (fitted, true) in enumerate(zip(trial.fits.labels, samples.labels, strict=True)):
        is_complete = np.isfinite(samples.data[r]).all(axis=0)
        assert np.array_equal(fitted >= 0, is_complete)
        assert scores["dropped_rows"][r] == pytest.approx(1 - is_complete.mean())
        np.testing.assert_allclose(trial.fits.means[r, 0], samples.data[r][:, fitted == 0].mean(axis=1))
        np.testing.assert_allclose(
            samples.own_moments.covariances[r, 1], np.cov(samples.complete[r][:, true == 1])
        )
        both = is_complete & (true >= 0)
        assert scores["silhouette"][r] == pytest.approx(
            metrics.silhouette_score(samples.data[r].T[both], fitted[both])
        )
        fitted, true = fitted[true >= 0], true[true >= 0]
        assert scores["mcr"][r] == pytest.approx(min(np.mean(fitted != true), np.mean(fitted != 1 - true)))
        assert scores["ari"][r] == pytest.approx(metrics.adjusted_rand_score(true, fitted))
        assert scores["nmi"][r] == pytest.approx(metrics.normalized_mutual_info_score(true, fitted))


def test_cells_are_missing_independently_even_in_categories():
    data, _ = cell_of(missing=0.2, categories=4).scenario.sample(0, 300)
    assert set(np.unique(data[np.isfinite(data)])) == {1, 2, 3, 4}
    shares = np.bincount(np.isnan(data).sum(axis=1).ravel()) / (300 * 80)
    np.testing.assert_allclose(shares, stats.binom(3, 0.2).pmf(range(4)), atol=0.012)


def test_an_incomplete_row_has_the_marginal_density():
    covariance = np.array([[2, 0.5, -0.4], [0.5, 1, 0.3], [-0.4, 0.3, 3]])
    mixture = Mixture(
        np.array([0.3, 0.7]), np.array([[0.0, 1, 2], [1, 0, 0]]), np.array([covariance] * 2), df=4
    )
    points = np.array([[0.5, np.nan, 1], [np.nan] * 3, [1, 2, 3]]).T
    expected = [
        stats.multivariate_t([0, 2], covariance[::2, ::2], df=4).logpdf([0.5, 1]),
        0,
        stats.multivariate_t([0, 1, 2], covariance, df=4).logpdf([1, 2, 3]),
    ]
    np.testing.assert_allclose(mixture.log_joint(points)[0], np.log(0.3) + np.array(expected))


def test_a_method_that_uses_incomplete_rows_gets_them_and_every_measure_copes():
    measures = ["ari", "silhouette", "test_error", "bias", "entropy"]
    series = cell_of(missing=0.3, methods=["bayes"], measures=measures).series["bayes"]
    trial, scores = trial_of(series)
    assert (trial.fits.labels >= 0).all()
    assert np.isfinite(list(scores.values())).all()
    assert not scores["dropped_rows"].any()
    dropping = replace(series, method=replace(series.method, uses_incomplete_rows=None))
    assert (trial_of(dropping)[0].fits.labels < 0).any()


def test_too_few_complete_rows_is_a_counted_failure_and_the_report_says_what_was_dropped(tmp_path):
    keys = {"missing": 0.5, "n": 16, "replicates": 40, "methods": ["kmeans", "em"]}
    result = mixsim.run_study(BASE | keys, out=tmp_path)
    data, _ = cell_of(**keys).scenario.sample(0, 40)
    too_few = (np.isfinite(data).all(axis=1).sum(axis=1) < 2).sum()
    assert 0 < too_few == figures(result.summary).failures["kmeans"]
    report = (tmp_path / "study/table.md").read_text()
    assert "dropped the incomplete rows" in report
    assert "of 16 rows are complete, and a fit needs 2" in report


def two_lines(n, rng, noise=0.1, gap=1.0):
    labels = np.repeat([0, 1], n // 2)
    return np.column_stack([rng.random(n), gap * labels + noise * rng.standard_normal(n)]), labels


def checked_sample(fit, sample):
    assert np.isfinite(sample.data).all()
    assert sample.labels.min() == 0
    assert np.array_equal(np.isnan(fit.probabilities[:, 0]), fit.labels < 0)
    return len(fit.labels) + len(sample.labels)


def test_users_code_works_with_background_missing_and_a_sweep_of_options():
    mixsim.generator("two_lines", two_lines)
    mixsim.measure("checked_sample", checked_sample)
    config = {
        "generator": "two_lines",
        "n": 60,
        "replicates": 5,
        "methods": ["em"],
        "measures": ["checked_sample"],
    }
    config |= {"background": 0.05, "missing": 0.05}
    sweep = {"options.noise": [0.1, 0.6], "em.restarts": [1, 2]}
    swept = mixsim.run_study(
        config | {"options": {"gap": 2}, "sweep": sweep}, keep_replicates=True
    ).replicates
    assert len(swept) == 20
    assert set(swept.checked_sample) == {2 * 57}
    direct = mixsim.run_study(
        config | {"options": {"gap": 2, "noise": 0.6}, "sweep": {"em.restarts": [1, 2]}}, keep_replicates=True
    )
    assert swept[swept["options.noise"] == 0.6].norms.tolist() == direct.replicates.norms.tolist()
    with pytest.raises(InputError, match=r"nois.* The sweep has options.nois = 1"):
        mixsim.run_study(config | {"sweep": {"options.nois": [1]}})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"background": 0.99}, "background: this leaves fewer than 2"),
        ({"missing": 1}, "missing"),
        ({"sweep": {"options.noise": [1, 2]}}, "there is no generator"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        cell_of(**keys)
