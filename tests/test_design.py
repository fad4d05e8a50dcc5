"""The parts of the package stand apart, and each job has one path. docs/development.md states these rules."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, SMALL, blobs, figures, write_config

import mixsim
from mixsim.core.streams import seeds
from mixsim.fitting import fit_data
from mixsim.methods.base import Problem
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.registry import BUILT_IN
from mixsim.methods.scaling import scaled_if_asked
from mixsim.sklearn import NormalMixture

WITHOUT_PAPERS = """
import sys
sys.modules["mixsim.papers"] = None  # any import from it now fails
from mixsim.cli.main import cli
for command in ("simulate small.json", "fit old-faithful --method em", "report results/small", "darwin"):
    cli(command.split(), standalone_mode=False)
"""


@pytest.mark.slow
def test_studies_and_fits_do_not_need_the_papers(tmp_path):
    write_config(tmp_path / "small.json")
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_PAPERS], cwd=tmp_path, capture_output=True, text=True
    )
    assert "wrote results/small/report.html" in done.stderr
    assert (tmp_path / "results/old-faithful/labels.csv").is_file()
    assert "ModuleNotFoundError: No module named 'mixsim.papers.symons'" in done.stderr


def test_the_function_fit_is_not_hidden_by_a_folder():
    assert callable(mixsim.fit)
    assert not (ROOT / "mixsim/fit").exists()


def test_the_command_the_function_and_the_estimator_share_one_path(run, monkeypatch, blank_figures):
    results = []

    class Recorded(fit_data.MethodFits):
        def __init__(self, *fields):
            super().__init__(*fields)
            results.append(self)

    monkeypatch.setattr(fit_data, "MethodFits", Recorded)
    points = blobs(0, 150, 2, gap=8)
    np.savetxt("data.csv", points, delimiter=",", fmt="%.17g")
    run("fit", "data.csv", "--method", "em", "--clusters", "1-3")
    mixsim.fit(points, clusters="1-3")
    NormalMixture("1-3", random_state=0).fit(points)
    command, function, estimator = results
    np.testing.assert_array_equal(command.em.means, function.em.means)
    np.testing.assert_allclose(command.em.means, estimator.em.means, atol=1e-6)


def gaps(points):
    return np.where(np.random.default_rng(0).random(points.shape) < 0.1, np.nan, points)


@pytest.mark.parametrize(
    ("points", "given"),
    [
        (blobs(0, 14, 3), {"covariance": "all"}),  # too few rows for most models
        (np.round(blobs(1, 200, 2) / 2), {}),  # coarsely rounded
        (np.vstack([blobs(2, 80), [[1e9]]]), {}),  # a far row lowers the floor
        (gaps(blobs(3, 90, 3)), {"missing": "use", "restarts": 4}),
        (blobs(4, 90, 2) * [1, 100], {"scale": True, "covariance": "VII"}),
        (blobs(5, 60), {"criterion": "blrt", "draws": 19, "restarts": 2}),
    ],
)
def test_a_study_with_like_fit_gets_what_fit_gets(points, given):
    options = EmOptions.model_validate(given | {"like": "fit", "clusters": "1-3"})
    n, p = points.shape
    fitter = scaled_if_asked(EM, options).build(options, Problem(3, p, n))
    in_study = fitter(np.ascontiguousarray(points.T[None]), seeds(["fit", 0], 0, 1)).fits
    alone = mixsim.fit(points, clusters="1-3", **given)
    assert in_study.log_likelihood[0] == alone.log_likelihood
    assert sorted(in_study.weights[0, : alone.clusters]) == sorted(alone.weights)


def test_a_safeguard_is_an_option_of_a_study():
    @mixsim.measure("is_unsupported")
    def is_unsupported(fit, sample):
        return any(model["chosen"] and "cannot support" in model["note"] for model in fit.models)

    em = {"method": "em", "clusters": "1-4", "covariance": "all", "restarts": 2}
    methods = {"plain": em, "rows": em | {"too_few_rows": "reject"}, "fit": em | {"like": "fit"}}
    methods["off"] = methods["rows"] | {"require_support": False}
    config = {"seed": 1, "layout": "simplex", "clusters": 2, "dimensions": 3, "separation": 6, "n": 16}
    config |= {"replicates": 20, "methods": methods, "measures": ["is_unsupported"]}
    share = figures(mixsim.run_study(config, jobs=1).summary, "is_unsupported").estimate
    assert share["rows"] == share["fit"] == 0 < min(share["plain"], share["off"])


def test_a_measure_that_reads_the_models_changes_no_fit():
    config = SMALL | {"methods": {"em": {"method": "em", "clusters": "1-3"}}, "replicates": 10}
    plain = mixsim.run_study(config).summary

    @mixsim.measure("models_tried")
    def models_tried(fit, sample):
        return len(fit.models)

    explained = mixsim.run_study(config | {"measures": ["models_tried"]}, jobs=1).summary
    assert set(figures(explained, "models_tried").estimate) == {3}
    assert list(figures(explained).estimate) == list(figures(plain).estimate)


@pytest.mark.parametrize(
    ("name", "given"),
    [("em", {}), ("em", {"clusters": "1-3"}), ("markov", {"scale": True}), ("kmeans", {"clusters": "2-4"})],
)
def test_a_fitter_explains_every_sample_and_remembers_none(name, given):
    options = BUILT_IN[name].options.model_validate(given)
    fitter = scaled_if_asked(BUILT_IN[name], options).build(
        options, Problem(2, 2, 50, wants_explanations=True)
    )
    data = np.ascontiguousarray([blobs(seed, 50, 2).T for seed in range(3)])
    fit_seeds = np.arange(3, dtype=np.uint32)
    together = fitter(data, fit_seeds)
    for r in (2, 0, 1):
        alone = fitter(data[r : r + 1], fit_seeds[r : r + 1])
        np.testing.assert_equal(tuple(alone.explanation(0)), tuple(together.explanation(r)))
    with pytest.raises(AssertionError):
        np.testing.assert_equal(tuple(together.explanation(0)), tuple(together.explanation(1)))


def failures_on_page():
    page = Path("results/data/report.html").read_text(encoding="utf-8")
    return page.partition(">Failures</h2>")[2].partition("<h2")[0]


def test_a_page_lists_failures_by_their_severity_and_not_by_their_words(run, blank_figures):
    np.savetxt("data.csv", np.concatenate([np.linspace(0, 1, 30) + shift for shift in (0, 5, 10)]))
    run("fit", "data.csv", "--clusters", 3, "--tails", "t", "--method", "em,separation")
    path = Path("results/data/report.json")
    report = json.loads(path.read_text(encoding="utf-8"))
    assert any(note.startswith("No row is an outlier") for note in report["notes"])
    assert "separation was not fitted" in failures_on_page()
    assert "outlier" not in failures_on_page()

    reworded = [note.replace("separation was not fitted", "There is no fit") for note in report["notes"]]
    path.write_text(json.dumps(report | {"notes": reworded}))
    run("report", "results/data")
    assert "There is no fit" in failures_on_page()

    del report["note_facts"]  # as version 0.3 saved it
    path.write_text(json.dumps(report))
    run("report", "results/data")
    assert "separation was not fitted" in failures_on_page()
    assert "outlier" not in failures_on_page()
