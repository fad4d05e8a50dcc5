"""Samples, configs and processes that several test files use."""

import json
import signal
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from click.testing import CliRunner

from mixsim.cli.main import cli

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


def invoke(*arguments, code=0, stdin=None):
    """Runs a command in this process, and checks its exit code."""
    result = CliRunner().invoke(cli, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@contextmanager
def local_cluster(**options):
    """A dask cluster on this machine. Its workers are forks of a server that has imported the libraries."""
    import dask
    from distributed import LocalCluster
    from distributed.utils import get_mp_context

    settings = {
        "distributed.worker.multiprocessing-method": "forkserver",
        # By default the cluster closes a worker for good if it is absent 15 seconds after one of its deaths.
        "distributed.deploy.lost-worker-timeout": "10 minutes",
    }
    ports = {
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_port": 0,
    }
    with dask.config.set(settings):
        get_mp_context().set_forkserver_preload(["distributed", "mixsim.api", "pytest"])
        with LocalCluster(host="127.0.0.1", silence_logs=50, **ports, **options) as cluster:
            yield cluster


def heed_ctrl_c():
    """Call this in a new process. A shell's background job ignores Ctrl-C, and so would its children."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def ended(process, code=0):
    told = process.communicate(timeout=240)[1]
    assert process.returncode == code, told
    assert "Traceback" not in told, told
    return told


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def record(name="data", file="fit.json"):
    return json.loads(Path("results", name, file).read_text(), parse_constant=pytest.fail)


def figures(summary, measure="mcr"):
    return summary[summary.measure == measure].set_index("method")
