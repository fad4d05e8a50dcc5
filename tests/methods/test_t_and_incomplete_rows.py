"""t components and incomplete rows, against a row-by-row twin and a general optimiser."""

import numpy as np
import pytest
import twins
from scipy import optimize, special
from support import blobs, figures

import mixsim
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import LANES, Array, steps
from mixsim.kernels.exponentials import log2_from, split_for_log
from mixsim.methods.em.candidate_starts import core_rows
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.tails import HIGHEST_DF, LOWEST_DF, digamma_less_log
from mixsim.methods.single import fit_once
from mixsim.model.families import families_named
from mixsim.model.new_points import log_scores

CLOSE = {"tolerance": 1e-10, "accelerate": True, "restarts": 2}


def fit(x, clusters=2, **options):
    return fit_once(EM, EmOptions.model_validate({"missing": "use"} | options), x, clusters, 0, sort=False)


def messy(seed, n, p, clusters=2, missing=0.0):
    """Clusters with heavy tails, in unlike units. Every row keeps its first value."""
    rng = np.random.default_rng(seed)
    x = (blobs(seed, n, p, clusters, gap=6) + 0.5 * rng.standard_t(2, (n, 1))) * np.arange(1, p + 1) ** 2
    x[:, 1:][rng.random((n, p - 1)) < missing] = np.nan
    return x


def df_of(result):
    if result.df is None:
        return np.full(result.clusters, np.inf)
    return result.df


@kernel(style="traced")
def logs_and_inverses(x: Array, out: Array) -> None:
    for i in steps(0, x.shape[0], LANES):
        exponent, s, out[1, i] = split_for_log(x.load(i))
        out[0, i] = log2_from(exponent, s)


def test_the_special_functions_are_numpys_and_scipys():
    x = np.concatenate([1 + np.geomspace(1e-16, 1e150, 4000), 2 ** np.arange(0, 8, 0.5)])
    out = np.empty((2, len(x)))
    logs_and_inverses(x, out)
    np.testing.assert_allclose(out, [np.log2(x), 1 / x], rtol=3e-14)
    for value in np.geomspace(0.05, 500, 40):
        assert digamma_less_log(value) == pytest.approx(special.digamma(value) - np.log(value), rel=1e-10)


@pytest.mark.parametrize("df", [np.inf, 3.0])
@pytest.mark.parametrize(
    ("n", "p", "clusters", "missing"),
    [(41, 1, 2, 0), (255, 2, 1, 0.3), (257, 3, 3, 0.3), (300, 5, 2, 0), (530, 7, 2, 0.5)],
)
def test_a_step_agrees_with_the_twin(n, p, clusters, missing, df):
    x = messy(n, n, p, clusters, missing)
    rng = np.random.default_rng(p)
    sds = np.nanstd(x, axis=0)
    weights = rng.dirichlet(np.full(clusters, 5))
    means = np.nanmean(x, axis=0) + sds * rng.standard_normal((clusters, p))
    scales = np.array([(0.3 * k + np.eye(p)) * np.outer(sds, sds) for k in range(1, clusters + 1)])
    options = {"start": {"weights": weights, "means": means, "covariances": scales}, "max_iterations": 1}
    if np.isfinite(df):
        options |= {"tails": "t", "df": df}
    ours = fit(x, clusters, **options)
    dfs = np.full(clusters, df)
    expected = twins.incomplete_t_step(x, weights, means, scales, dfs)
    for found, wanted in zip((ours.weights, ours.means, ours.covariances), expected, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-9)
    scores = twins.observed_log_joint(x, *expected, dfs)
    assert ours.log_likelihood == pytest.approx(special.logsumexp(scores, axis=0).sum(), rel=1e-11)
    np.testing.assert_allclose(ours.probabilities.T, special.softmax(scores, axis=0), atol=1e-9)
    np.testing.assert_allclose(log_scores(x.T, *expected, df=dfs), scores, rtol=1e-9)


@pytest.mark.parametrize(
    ("missing", "options"),
    [(0.3, {}), (0, {"tails": "t", "df": "shared"}), (0.3, {"tails": "t", "df": "each"})],
)
def test_a_general_optimiser_ends_at_the_same_maximum(missing, options):
    x = messy(1, 120, 2, missing=missing)
    ours = fit(x, **options, **CLOSE)
    lower = np.tril_indices(2)
    estimated_df = {"shared": 1, "each": 2}.get(options.get("df"), 0)

    def cost(free):
        roots = np.zeros((2, 2, 2))
        roots[:, *lower] = free[5:11].reshape(2, 3)
        df = np.resize(np.append(np.exp(free[11:]), [np.inf] * (estimated_df == 0)), 2)
        theta = special.softmax([free[0], 0]), free[1:5].reshape(2, 2), roots @ roots.transpose(0, 2, 1)
        return -special.logsumexp(log_scores(x.T, *theta, df=df), axis=0).sum()

    roots = np.linalg.cholesky(ours.covariances)[:, *lower]
    at_ours = [special.logit(ours.weights[0]), *ours.means.flat, *roots.flat]
    at_ours += list(np.log(df_of(ours)[:estimated_df]))
    bounds = [(None, None)] * 11 + [(np.log(LOWEST_DF), np.log(HIGHEST_DF))] * estimated_df
    best = optimize.minimize(cost, 0.9 * np.array(at_ours), bounds=bounds, tol=1e-14)
    assert ours.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    np.testing.assert_allclose(at_ours, best.x, atol=2e-3)
    assert ours.models[0]["parameters"] == len(at_ours)


@pytest.mark.parametrize("family", families_named("all"))
def test_every_family_climbs_and_stays_within_itself(family):
    for missing, tails in [(0, "t"), (0.25, "normal"), (0.25, "t")]:
        x = messy(2, 150, 3, missing=missing)
        options = {"covariance": family, "tails": tails, "restarts": 1}
        path = [fit(x, max_iterations=steps, **options).log_likelihood for steps in (1, 2, 3, 5, 9, 30)]
        assert np.diff(path).min() > -1e-8
        end = fit(x, **options | CLOSE | {"restarts": 1})
        assert end.converged
        scores = twins.observed_log_joint(x, end.weights, end.means, end.covariances, df_of(end))
        assert end.log_likelihood == pytest.approx(special.logsumexp(scores, axis=0).sum())
        within = twins.constrained(end.weights, end.covariances, family)
        np.testing.assert_allclose(within, end.covariances, rtol=1e-3, atol=1e-3)


def test_a_row_with_no_value_changes_nothing_and_gets_no_label():
    x = messy(3, 80, 3, missing=0.2)
    without, with_it = fit(x), fit(np.insert(x, 5, np.nan, axis=0))
    assert with_it.labels.tolist() == np.insert(without.labels, 5, -1).tolist()
    assert with_it.models[0]["bic"] == without.models[0]["bic"]
    assert np.isnan(with_it.probabilities[5]).all()


def test_a_slow_run_on_incomplete_rows_still_gets_all_its_iterations():
    x = messy(3, 40, 2, missing=0.2)
    assert fit(x, tolerance=0, max_iterations=1500, restarts=2).iterations == 1500


def test_complete_data_get_the_usual_fit():
    x = blobs(4, 90, 2)
    assert fit(x).log_likelihood == fit(x, missing="drop").log_likelihood


def test_estimates_are_unbiased_when_an_observed_column_decides_what_is_missing():
    errors = {"use": [], "drop": []}
    for seed in range(60):
        rng = np.random.default_rng(seed)
        labels = rng.integers(2, size=300)
        deviations = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 300)
        x = deviations + np.outer(labels, [6, 3])
        x[rng.random(300) < special.expit(2 * np.sin(x[:, 0])), 1] = np.nan
        for rule, rows in [("use", x), ("drop", x[~np.isnan(x[:, 1])])]:
            result = fit(rows, start={"means": [[0, 0], [6, 3]], "covariances": [np.eye(2)] * 2})
            errors[rule].append([*(result.means[:, 1] - [0, 3]), result.weights[0] - 0.5])
    z = {rule: np.mean(e, axis=0) / np.std(e, axis=0) * np.sqrt(60) for rule, e in errors.items()}
    assert np.abs(z["use"]).max() < 3.5
    assert np.abs(z["drop"][:2]).min() > 10


@pytest.mark.parametrize(("n", "p"), [(7, 1), (200, 3), (1001, 2)])
def test_the_core_rows_are_those_with_the_nearest_neighbours(n, p):
    x = messy(n, n, p)
    low, high = np.quantile(x, [0.1, 0.9], axis=0)
    z = x / (high - low)
    reference = z[np.linspace(0, n - 1, min(n, 256)).astype(int)]
    to_fifth = np.sort(np.square(z[:, None] - reference).sum(axis=2), axis=1)[:, 4]
    core = core_rows(x.T)
    assert len(core) == np.ceil(0.75 * n)
    assert to_fifth[core].max() <= np.delete(to_fifth, core).min() * (1 + 1e-9)


def test_the_criterion_chooses_the_tails():
    rng = np.random.default_rng(5)
    centres = 8 * rng.integers(2, size=(400, 1))
    heavy = fit(centres + rng.standard_t(3, (400, 1)), tails="normal,t")
    assert [row["tails"] for row in heavy.models if row["chosen"]] == ["t"]
    assert 1.5 < heavy.df.min() <= heavy.df.max() < 6
    assert fit(centres + rng.standard_normal((400, 1)), tails=["normal", "t"]).df is None


def test_a_study_gains_from_each_option():
    design = {"layout": "simplex", "clusters": 3, "dimensions": 3, "separation": 6, "n": 200, "replicates": 8}
    methods = {
        "plain": {"method": "em"},
        "both": {"method": "em", "tails": "t", "missing": "use", "scale": True},
    }
    measures = ["ari", "entropy", "test_error"]
    config = design | {"df": 2, "missing": 0.15, "methods": methods, "measures": measures}
    summary = mixsim.run_study(config, jobs=1).summary
    assert summary.failures[summary.method == "both"].sum() == 0
    assert figures(summary, "ari").estimate["both"] > figures(summary, "ari").estimate["plain"] + 0.2


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"df": 4}, "Add tails: t"),
        ({"tails": "t", "df": 0}, "Write shared"),
        ({"tails": "t", "update": "squared"}, "Remove"),
    ],
)
def test_options_that_cannot_go_together_are_refused(options, remedy):
    with pytest.raises(mixsim.InputError, match=remedy):
        mixsim.fit(blobs(0), **options)


def test_outliers_that_spoil_only_a_clusters_spread_get_a_warning():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((200, 2)) + np.repeat([[0, 0], [200, 0]], 100, axis=0)
    x[:4, 1] = [60, -70, 80, -50]
    result = mixsim.fit(x)
    assert np.bincount(result.labels).tolist() == [100, 100]
    assert any("far less spread" in note and "tails='t'" in note for note in result.notes)
