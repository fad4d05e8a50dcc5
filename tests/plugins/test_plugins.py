import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.cluster import DBSCAN, KMeans
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import SMALL, figures, read, write_config

import mixsim
from mixsim.plugins.calling import checked_options
from mixsim.readers.config.bundled import bundled_files

pytestmark = pytest.mark.usefixtures("blank_figures")

CUT = """
import mixsim
from limits import CUT

@mixsim.register("cut")
def cut(data):
    return data[:, 0] > CUT
"""


def rates(summary):
    return summary.query("measure == 'mcr'").set_index(["method", "eta"])


@pytest.mark.slow
def test_the_example_plugin_scores_alike_in_workers(run):
    write_config("study.yaml", methods={"cut": {"method": "quantile-split", "quantile": 0.3}, "ward": {}})
    for jobs in (1, 2):
        run(
            "simulate", "study.yaml", "--plugin", bundled_files()["my_methods"], "--jobs", jobs, "--out", jobs
        )
    assert read("1/study/summary.csv").equals(read("2/study/summary.csv"))
    cut = rates(read("2/study/summary.csv")).estimate["cut"]
    assert cut[0.3] < 0.2 < cut[0.5]  # a cut at 30% of a half-and-half mixture misplaces at least 20%


@pytest.mark.slow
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
        patch.setattr(fingerprint, "_source", lambda name: source(name) + "#" * name.endswith("em.loop"))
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


def test_a_module_that_is_edited_within_one_process_is_what_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "deep").mkdir()
    (tmp_path / "limits.py").write_text("from deep.values import CUT")
    (tmp_path / "own.py").write_text(CUT)
    config, seen = SMALL | {"methods": ["cut"], "eta": 0.5}, []
    for limit, jobs in [(1, 2), (9, 2), (1, 1), (9, 1)]:
        (tmp_path / "deep/values.py").write_text(f"CUT = {limit}")
        result = mixsim.run_study(config, plugins=[tmp_path / "own.py"], out=tmp_path / str(jobs), jobs=jobs)
        seen.append(figures(result.summary).estimate["cut"])
    assert seen[0] == seen[2] < 0.2 < 0.4 < seen[1] == seen[3]


def test_code_in_memory_is_filed_by_what_it_is(run, monkeypatch, tmp_path):
    Path("helpers.py").write_text("LIMIT = 1\ndef side(data):\n    return data[:, 0] > LIMIT\n")
    monkeypatch.syspath_prepend(tmp_path)
    import helpers

    mixsim.register("live", lambda data: helpers.side(data))
    write_config("study.yaml", methods=["live"], eta=0.5)
    for limit, computed in [(1, 60), (1, 0), (9, 60)]:
        helpers.LIMIT = limit
        assert f": {computed} computed" in run("simulate", "study.yaml", "--jobs", 2).stderr
    assert rates(read("results/study/summary.csv")).estimate.item() > 0.4


def wrapped(error):
    outer = ValueError("the fit failed")
    outer.__cause__ = error
    return outer


@pytest.mark.parametrize(
    "fault",
    [
        MemoryError(),
        OSError(errno.ENOSPC, "No space left"),
        OSError(errno.EDQUOT, "Quota"),
        wrapped(wrapped(wrapped(MemoryError()))),
        ExceptionGroup("tasks", [OSError(errno.ENOSPC, "full")]),
        RuntimeError("std::bad_alloc"),
        OSError("100 requested and 0 written"),
        subprocess.CalledProcessError(-9, "Rscript"),
        subprocess.CalledProcessError(1, "Rscript", stderr=b"Error: cannot allocate vector of size 8 Gb"),
    ],
)
def test_a_fault_of_the_machine_is_never_an_outcome(run, fault):
    @mixsim.register("needy")
    def needy(data):
        if Path("broken").exists():
            raise fault
        return data[:, 0] > 1.5

    Path("broken").touch()
    run("simulate", write_config("study.yaml", methods=["needy"]), "--jobs", 1, code=1)
    assert not Path("results/study/summary.csv").exists()
    Path("broken").unlink()
    assert "120 computed" in run("simulate", "study.yaml", "--jobs", 1).stderr


def test_a_saved_error_is_reused_only_while_it_still_occurs(run):
    @mixsim.register("needy")
    def needy(data, rng):
        if rng.random() < 0.3:
            Path("helper").read_text()
        return data[:, 0] > 1.5

    command = ("simulate", write_config("study.yaml", methods=["needy", "kmeans"]), "--jobs", 1)
    run(*command)
    assert ": 0 computed" in run(*command).stderr
    assert read("results/study/summary.csv").failures.any()
    Path("helper").touch()
    assert "120 computed, 120 reused" in run(*command).stderr
    assert not read("results/study/summary.csv").failures.any()


def test_switches_are_read_at_any_depth_and_words_stay_words():
    given = {"a": {"flip": "no", "mode": "off"}, "b": ["yes", "off"], "c": ["no", "some"], "d": ["no"]}
    defaults = {"a": {"mode": "auto"}, "b": None, "c": None, "d": ("words",)}
    assert checked_options(given, defaults) == given | {
        "a": {"flip": False, "mode": "off"},
        "b": [True, False],
    }


def test_every_form_of_a_scikit_learn_mixture_gives_its_own_parameters():
    options = {"tol": 1e-9, "max_iter": 999, "reg_covar": 0}
    forms = {kind: GaussianMixture(covariance_type=kind, **options) for kind in ("full", "diag", "spherical")}
    forms["piped"] = make_pipeline(StandardScaler(), GaussianMixture(**options))
    for name, form in (
        forms | {"stopped": make_pipeline(StandardScaler(), GaussianMixture(max_iter=1))}
    ).items():
        mixsim.register(name, form)
    changes = {"methods": [*forms, "stopped"], "eta": 0.5, "n": 200, "replicates": 4, "measures": ["bias"]}
    with pytest.warns(UserWarning, match="converge"):
        summary = mixsim.run_study(SMALL | changes, jobs=1).summary
    assert np.ptp(figures(summary, "bias_variance_2").estimate[list(forms)]) < 0.01
    assert figures(summary, "not_converged").estimate["stopped"] == 1


def test_a_plain_object_serves_and_switches_and_labels_keep_their_meaning():
    class Cut:
        def __init__(self):
            self.flip = False

        def fit_predict(self, data):
            return (data[:, 0] > 1.5) ^ self.flip

    mixsim.register("plain", Cut())
    mixsim.register("flipping", lambda data, flip=False: (data[:, 0] > 1.5) ^ bool(flip))
    methods = {
        "None": {"method": "plain", "flip": "no"},
        "NA": {"method": "flipping", "flip": "off"},
        "=on": {"method": "flipping", "flip": "yes"},
    }
    result = mixsim.run_study(SMALL | {"methods": methods, "matching": "none"}, jobs=1, keep_replicates=True)
    assert (result.replicates.groupby("method").mcr.mean() > 0.5).to_dict() == {
        "None": False,
        "NA": False,
        "=on": True,
    }


def test_threads_run_libraries_on_one_core_each():
    from threadpoolctl import threadpool_info

    from mixsim.engine.workers import Workers, start

    with (
        start(Workers(2, "threads")) as parallel_map,
        parallel_map(lambda _: threadpool_info(), range(4)) as pools,
    ):
        counts = {(pool["user_api"], pool["num_threads"]) for own in pools for pool in own}
    assert counts == {("blas", 1), ("openmp", 1)}
