import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist
from support import figures

import mixsim
from mixsim.core.errors import InputError
from mixsim.engine.tasks import Piece, run_task
from mixsim.model.mixture import Mixture
from mixsim.model.overlap import OverlapCurve
from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design

BASE = {"n": 60, "replicates": 20, "methods": ["kmeans"]}
RANDOM = {"layout": "random", "clusters": 3, "dimensions": 2, "overlap": 0.1}


def cells(**keys):
    return build_design(load(BASE | keys), "simulate").cells


def simulated_overlap(mixture, points):
    """The mean pairwise overlap and its standard error, from SciPy's densities and NumPy's sampler."""
    rng = np.random.default_rng(0)
    components = list(map(stats.multivariate_normal, mixture.means, mixture.covariances))
    total = variance = 0
    for i, component in enumerate(components):
        sample = component.rvs(points, random_state=rng)
        scores = np.array([other.logpdf(sample) for other in components]) + np.log(mixture.weights)[:, None]
        mistakes = (scores > scores[i]).sum(axis=0)
        total += mistakes.mean()
        variance += mistakes.var() / points
    pairs = len(list(combinations(components, 2)))
    return total / pairs, np.sqrt(variance) / pairs


def test_fixed_layouts_have_their_shape_at_every_size():
    design = cells(
        layout=["simplex", "line", "circle"], clusters=[2, 3, 5], dimensions=[4, 7], separation=[2, 3]
    )
    assert len(design) == 36
    for cell in design:
        layout, k, p, separation = map(cell.factors.get, ("layout", "clusters", "dimensions", "separation"))
        mixture = cell.scenario.mixture
        steps = np.array([j - i for i, j in combinations(range(k), 2)])
        expected = {"simplex": 1, "line": steps, "circle": np.sin(np.pi * steps / k) / np.sin(np.pi / k)}
        np.testing.assert_allclose(pdist(mixture.means), separation * expected[layout])
        assert not mixture.means[:, {"simplex": k - 1, "line": 1, "circle": 2}[layout] :].any()
        assert np.array_equal(mixture.covariances, np.tile(np.eye(p), (k, 1, 1)))


def test_weights_follow_the_number_of_clusters():
    def weights(**keys):
        return [cell.scenario.mixture.weights.tolist() for cell in cells(layout="line", separation=2, **keys)]

    assert weights(clusters=[1, 2, 3], eta=0.5) == [[1], [0.5, 0.5], [0.5, 0.25, 0.25]]
    rows = [[0.25, 0.75], [0.5, 0.25, 0.25]]
    assert weights(clusters=[1, 2, 3], weights=rows) == [[1], *rows]
    assert weights(weights=rows) == rows
    assert weights(counts=[[10, 30], [20, 10, 10]], n=None) == rows


def test_each_kind_of_layout_takes_its_own_distance():
    design = cells(layout=["line", "random"], separation=[2, 3], overlap=0.1)
    levels = [(cell.factors["separation"], cell.factors["overlap"]) for cell in design]
    assert levels == [(2, None), (3, None), (None, 0.1)]


def test_a_named_scenario_replaces_the_layout_or_the_components():
    scenarios = {"a": {"clusters": 4}, "b": {"components": [{"mean": 0, "sd": 1}]}, "c": {"separation": 2}}
    assert [cell.scenario.population.clusters for cell in cells(**RANDOM, scenarios=scenarios)] == [4, 1, 3]


def test_overlap_agrees_with_the_noncentral_chi_square_for_spheres():
    def taken_for(p, distance, variance, other_variance, odds):
        ratio = variance / other_variance
        shift = distance**2 / other_variance
        cut = (p * np.log(ratio) - 2 * np.log(odds) + shift / (ratio - 1)) / (ratio - 1)
        form = stats.ncx2(p, ratio * shift / (ratio - 1) ** 2)
        if ratio > 1:
            return form.cdf(cut)
        return form.sf(cut)

    rng = np.random.default_rng(1)
    for p in rng.choice([1, 2, 3, 30], 60):
        variance, distance, odds = np.exp(1.5 * rng.standard_normal(3))
        means = np.array([np.zeros(p), np.full(p, distance / np.sqrt(p))])
        mixture = Mixture(
            np.array([odds, 1]) / (odds + 1), means, np.array([np.eye(p), variance * np.eye(p)])
        )
        expected = taken_for(p, distance, 1, variance, odds) + taken_for(p, distance, variance, 1, 1 / odds)
        assert OverlapCurve(mixture).at(1) == pytest.approx(expected, abs=2e-8)


@pytest.mark.parametrize(
    "keys",
    [
        {"clusters": 4, "dimensions": 5, "overlap": 0.15},
        {"weights": [0.1, 0.3, 0.6], "overlap": 0.3},
        {"dimensions": 1, "overlap": 0.3},
        {"layout": "circle", "eta": 0.6, "correlation": 0.5, "overlap": 0.3},
    ],
)
def test_the_overlap_is_within_a_hundredth_of_the_order(keys):
    (cell,) = cells(**RANDOM | keys)
    (mixture,) = cell.scenario.draw(7, 8).mixtures
    overlap, error = simulated_overlap(mixture, 250_000)
    assert error < 0.003 * keys["overlap"]
    assert overlap == pytest.approx(keys["overlap"], rel=0.01)


def test_random_means_are_uniform_and_covariances_have_a_bounded_eccentricity():
    (cell,) = cells(**RANDOM)
    mixtures = cell.scenario.draw(0, 60).mixtures
    assert stats.kstest(np.ravel([mixture.means for mixture in mixtures]), "uniform").pvalue > 1e-3
    values = np.linalg.eigvalsh([mixture.covariances for mixture in mixtures])
    eccentricities = np.sqrt(1 - values[..., 0] / values[..., -1])
    assert eccentricities.max() == pytest.approx(0.9)
    assert eccentricities.min() < 0.7


def test_any_cut_into_tasks_gives_the_same_scores():
    methods = {"true": {"method": "em", "start": True}, "kmeans": "kmeans", "bayes": "bayes"}
    keys = {"skew": 0.5, "background": 0.1, "missing": 0.05, "persistence": 0.3}
    (cell,) = cells(**RANDOM, **keys, methods=methods, measures=["test_error", "bias", "silhouette"])
    for series in cell.series.values():
        whole, *parts = run_task([Piece(series, 0, 6), Piece(series, 0, 4), Piece(series, 4, 6)])
        assert whole.error is None
        np.testing.assert_array_equal(whole.values, np.hstack([part.values for part in parts]))


def test_measures_methods_and_the_bound_use_each_replicates_own_truth():
    one_step = {"method": "em", "start": True, "max_iterations": 1}
    keys = {"n": 1500, "replicates": 30, "measures": ["rmse", "test_error"], "matching": "none"}
    result = mixsim.run_study(
        RANDOM | keys | {"methods": {"bayes": "bayes", "em": one_step}}, keep_replicates=True
    )
    errors = figures(result.summary, "rmse_mean_2_1").estimate
    assert errors["bayes"] == 0
    assert 0 < errors["em"] < 0.03  # the means themselves have a standard deviation of 0.29
    table = result.table.iloc[0]
    assert table.bayes_emcr_se > 0
    for measure in ("mcr", "test_error"):
        bayes = result.replicates.query("method == 'bayes'")
        gaps = bayes[measure] - bayes.bayes_emcr
        assert abs(gaps.mean()) < 4 * gaps.sem()
    assert table.bayes_emcr == pytest.approx(bayes.bayes_emcr.mean())


def test_an_unreachable_overlap_is_refused_with_a_range_that_can_be_reached():
    with pytest.raises(InputError, match=r"overlap: .* Use an overlap from") as refusal:
        cells(**RANDOM | {"overlap": 0.95})
    low, _, high = str(refusal.value).rstrip(".").split()[-3:]
    for cell in cells(**RANDOM | {"overlap": [float(low), float(high)]}):
        for mixture in cell.scenario.draw(0, 5).mixtures:
            assert OverlapCurve(mixture).at(1) == pytest.approx(cell.factors["overlap"], rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"layout": "simplex", "clusters": [3, 5], "dimensions": 2, "separation": 2}, "needs 4 dimensions"),
        ({"layout": "line"}, "need a distance"),
        ({"layout": "random"}, "need an overlap"),
        ({"clusters": 3, "components": [{"mean": 0, "sd": 1}]}, "clusters: this serves a layout"),
        (RANDOM | {"components": [{"mean": 0, "sd": 1}]}, "components sets the same thing"),
        (RANDOM | {"separation": 2}, "separation sets the same thing"),
        (RANDOM | {"overlap": 1}, "to below 1"),
        (RANDOM | {"correlation": 0.3}, "draws its own correlations"),
        (RANDOM | {"clusters": [2, 3], "weights": [0.3, 0.7]}, "Add a list of 3"),
        (RANDOM | {"weights": [0.3, 0.7]}, "this list is for 2 clusters"),
        (RANDOM | {"weights": [0, 0.3, 0.7]}, "weight 0"),
        (RANDOM | {"dimensions": 6, "skew": 3, "kurtosis": 14}, "random clusters have correlations"),
    ],
)
def test_a_layout_that_cannot_be_built_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        cells(**keys)


def test_a_file_lists_layouts_one_to_a_row(tmp_path):
    rows = (
        "scenario,layout,clusters,separation,overlap,missing,kind\na,line,4,2,,0.1,x\nb,random,3,,0.05,,y\n"
    )
    (tmp_path / "layouts.csv").write_text(rows)
    line, random = cells(scenarios=str(tmp_path / "layouts.csv"), dimensions=3)
    assert (line.scenario.mixture.means.shape, line.scenario.missing, line.factors["kind"]) == (
        (4, 3),
        0.1,
        "x",
    )
    assert (random.scenario.population.is_random, random.scenario.missing) == (True, 0)
    (tmp_path / "layouts.csv").write_text(rows + "Total,,7,2,0.05,0.1,\n")
    with pytest.raises(InputError, match=r"layouts\.csv:4: the layout is blank"):
        cells(scenarios=str(tmp_path / "layouts.csv"))


def test_a_replay_repeats_the_replicate_and_gives_its_truth(run):
    Path("study.yaml").write_text(json.dumps(BASE | RANDOM | {"missing": 0.1, "background": 0.1}))
    scores = mixsim.run_study("study.yaml", keep_replicates=True).replicates.iloc[4]
    run("replay", "study.yaml", "--replicate", "5")
    record = json.loads(Path("results/study/replay/fits.json").read_text())
    assert record["methods"]["kmeans"]["norms"] == scores.norms
    truth = Mixture(**{name: np.array(values) for name, values in record["truth"].items()})
    assert OverlapCurve(truth).at(1) == pytest.approx(0.1)
