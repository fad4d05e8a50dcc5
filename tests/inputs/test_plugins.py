import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.cluster import DBSCAN, KMeans
from sklearn.mixture import GaussianMixture
from support import SMALL, read, write_config

import mixsim
from mixsim.inputs.config.bundled import bundled_files

CUT = """
import mixsim
from limits import CUT

@mixsim.register("cut")
def cut(data):
    return data[:, 0] > CUT
"""


def rates(summary):
    return summary.query("measure == 'mcr'").set_index(["method", "eta"])


def test_the_example_plugin_scores_alike_in_workers(run):
    write_config("study.yaml", methods={"cut": {"method": "quantile-split", "quantile": 0.3}, "ward": {}})
    for jobs in (1, 2):
        run(
            "simulate", "study.yaml", "--plugin", bundled_files()["my_methods"], "--jobs", jobs, "--out", jobs
        )
    assert read("1/study/summary.csv").equals(read("2/study/summary.csv"))
    cut = rates(read("2/study/summary.csv")).estimate["cut"]
    assert cut[0.3] < 0.2 < cut[0.5]  # a cut at 30% of a half-and-half mixture misplaces at least 20%


def test_scikit_learn_clusterers_are_scored_like_ours():
    mixsim.register("theirs", KMeans(n_init=20))
    mixsim.register("mixture", GaussianMixture)
    mixsim.register("density", DBSCAN(eps=0.15, min_samples=3))
    ours = rates(
        mixsim.run_study(SMALL | {"methods": ["kmeans", "theirs", "mixture", "density"]}, jobs=1).summary
    )
    np.testing.assert_allclose(ours.estimate["theirs"], ours.estimate["kmeans"], atol=0.002)
    assert ours.failures.sum() == 0
    assert (ours.estimate["density"] > ours.estimate["mixture"]).all()


def test_an_error_in_a_fit_is_counted_and_shown_and_harms_no_other_method():
    @mixsim.register("fragile")
    def fragile(data, rng):
        labels = data[:, 0] > 1.5
        data[:] = 0
        return labels if rng.random() < 0.7 else 1 / 0

    result = mixsim.run_study(SMALL | {"methods": ["fragile", "kmeans"]}, jobs=1)
    ours = rates(result.summary)
    assert (ours.failures["fragile"] + ours.replicates["fragile"] == 60).all()
    assert f"fragile: {ours.failures.sum()} of 120 fits raised an error" in result.markdown
    assert "ZeroDivisionError" in result.markdown
    assert ours.loc["kmeans"].equals(rates(mixsim.run_study(SMALL).summary).loc["kmeans"])


def test_a_method_that_never_works_fails_the_run_after_the_tables_are_written(run):
    Path("own.py").write_text("import mixsim\nmixsim.register('short', lambda data: [0, 1])")
    told = run(
        "simulate",
        write_config("study.yaml", methods=["short", "em"]),
        "--plugin",
        "own.py",
        "--jobs",
        1,
        code=1,
    ).stderr
    assert "must return 40 whole-number labels" in told
    assert rates(read("results/study/summary.csv")).replicates["em"].sum() == 120


def test_work_of_a_changed_plugin_or_helper_is_never_reused(run, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "path", list(sys.path))
    write_config("study.yaml", methods=["cut", "kmeans"])
    for plugin, limit, computed in [
        (CUT, 1, 240),
        (CUT, 1, 0),
        (CUT.replace(">", ">="), 1, 120),
        (CUT, 2, 120),
    ]:
        Path("own.py").write_text(plugin)
        Path("limits.py").write_text(f"CUT = {limit}")
        assert (
            f": {computed} computed"
            in run("simulate", "study.yaml", "--plugin", "own.py", "--jobs", 2).stderr
        )


def test_work_of_a_changed_built_in_method_is_never_reused(run, monkeypatch):
    from mixsim.core import fingerprint

    run("simulate", write_config("study.yaml"))
    source = fingerprint._source
    with monkeypatch.context() as patch:
        patch.setattr(fingerprint, "_source", lambda name: source(name) + "#" * name.endswith("em.step"))
        fingerprint.code_digest.cache_clear()
        told = run("simulate", "study.yaml").stderr
    fingerprint.code_digest.cache_clear()
    assert "120 computed, 120 reused" in told


def test_an_entry_point_registers_a_method(run, tmp_path, monkeypatch):
    Path("halves-1.dist-info").mkdir()
    Path("halves-1.dist-info/METADATA").write_text("Name: halves\nVersion: 1\n")
    Path("halves-1.dist-info/entry_points.txt").write_text("[mixsim.methods]\nhalves = halves:split\n")
    Path("halves.py").write_text("def split(data):\n    return data[:, 0] > 1.3\n")
    monkeypatch.syspath_prepend(tmp_path)
    run("simulate", write_config("study.yaml", methods=["halves"]), "--jobs", 2)
    assert rates(read("results/study/summary.csv")).estimate.between(0.05, 0.2).all()


@pytest.mark.parametrize(
    ("code", "told"),
    [
        ("\n1 / 0", "own.py:2: ZeroDivisionError"),
        ("def (", "own.py:1: SyntaxError"),
        ("", "registers no method"),
    ],
)
def test_a_broken_plugin_is_named(run, code, told):
    Path("own.py").write_text(code)
    assert told in run("simulate", "table1", "--plugin", "own.py", code=2).stderr
