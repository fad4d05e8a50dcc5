"""The silhouette takes time n², so it is summed in steps and refused past a limit."""

from pathlib import Path

import numpy as np
import pytest
from support import write_config

from mixsim.kernels import silhouette
from mixsim.methods.kmeans.method import KMEANS, KMeansOptions
from mixsim.methods.single import fit_once


def test_the_steps_do_not_change_a_bit(monkeypatch):
    rng = np.random.default_rng(0)
    data, labels = rng.normal(size=(2, 100)), rng.integers(-1, 3, 100)
    labels[0] = 4
    for work in (1, 700, 10**9):
        monkeypatch.setattr(silhouette, "_WORK_PER_STEP", work)
        assert silhouette.mean_silhouettes(data[None], labels[None])[0].hex() == "-0x1.302c1d332907dp-2"


@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"measures": ["ari", "silhouette"]}, "measures"),
        ({"measures": [{"power": {"measure": "silhouette", "above": 0.5}}]}, "measures"),
        ({"methods": {"kmeans": {"clusters": "2-3"}}}, "clusters"),
    ],
)
def test_a_study_past_the_limit_is_refused_before_the_run(run, changes, key, flags):
    config = write_config("study.yaml", n=[40, 5_000_000], **changes)
    told = run("simulate", config, *flags, code=2).stderr
    assert key in told
    assert "5,000,000 points is over its limit of 1,000,000" in told
    assert not Path("results").exists()


def test_cells_that_are_not_run_do_not_count(run):
    run("simulate", write_config("study.yaml", n=[40, 5_000_000], only={"n": 40}, measures=["silhouette"]))


def test_the_limit_falls_with_the_dimension():
    silhouette.check_size(1_000_000, 4)
    silhouette.check_size(200_000, 100)
    with pytest.raises(ValueError, match="limit of 200,000 for 100 variable"):
        silhouette.check_size(200_001, 100)


def test_a_fit_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="over its limit"):
        fit_once(KMEANS, KMeansOptions(clusters="2-3"), np.arange(1_000_001.0)[:, None], 3, 0)
