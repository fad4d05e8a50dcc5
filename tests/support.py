"""Samples, configs and processes that several test files use."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests/cases"
MIXSIM = [sys.executable, "-m", "mixsim"]
SMALL = {
    "seed": 5,
    "components": [{"mean": 0, "sd": 1}, {"mean": 3, "sd": 1.5}],
    "eta": [0.3, 0.5],
    "n": [40],
    "replicates": 60,
    "methods": ["em", "kmeans"],
}


def blobs(seed, n=200, p=1, clusters=2, gap=4.0):
    """(n, p) points in clusters of unlike size and shape, in order along the first variable."""
    rng = np.random.default_rng(seed)
    labels = rng.choice(clusters, n, p=np.arange(2, clusters + 2) / np.arange(2, clusters + 2).sum())
    shapes = np.eye(p) + 0.25 * rng.standard_normal((clusters, p, p))
    return gap * labels[:, None] / np.sqrt(p) + np.einsum(
        "iab,ib->ia", shapes[labels], rng.standard_normal((n, p))
    )


def write_config(path, base=SMALL, **changes):
    Path(path).write_text(json.dumps(base | changes))
    return path


def read(path):
    return pd.read_csv(path)


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def record(name="data", file="fit.json"):
    return json.loads(Path("results", name, file).read_text(), parse_constant=pytest.fail)


def figures(summary, measure="mcr"):
    return summary[summary.measure == measure].set_index("method")
