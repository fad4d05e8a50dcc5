"""Built-in methods run in forks of the program, where that is safe. Each test needs a process of its own."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from support import MIXSIM, ended, heed_ctrl_c, is_gone, wait_for, write_config

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")]

WHO_IS_FORKED = """
import sys, threading
from mixsim.engine.workers import Workers, start

def is_forked(backend="processes"):
    sys.inherited = True
    with start(Workers(2, backend)) as parallel_map:
        with parallel_map(lambda _: hasattr(sys, "inherited"), range(4)) as answers:
            return set(answers)

is_forked(backend="threads")
print(is_forked(), is_forked())
threading.Thread(target=threading.Event().wait, daemon=True).start()
print(is_forked())
"""


def test_a_program_with_a_thread_of_its_own_is_not_forked():
    done = subprocess.run([sys.executable, "-c", WHO_IS_FORKED], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["{True} {True}", "{False}"], done.stderr


@pytest.fixture
def start_forked(tmp_path):
    """Starts a study, and returns it with its two workers once they are at work."""
    started = []

    def start(**changes):
        write_config(tmp_path / "study.yaml", eta=0.5, methods=["kmeans"], **changes)
        process = subprocess.Popen(
            [*MIXSIM, "simulate", "study.yaml", "--jobs", "2", "--backend", "processes"],
            cwd=tmp_path,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=heed_ctrl_c,
        )
        started.append(process)
        parent = psutil.Process(process.pid)
        wait_for(lambda: sum(child.cpu_times().user > 0.05 for child in parent.children()) == 2)
        assert all(child.cmdline() == parent.cmdline() for child in parent.children())
        return process, parent.children()

    yield start
    for process in started:
        process.kill()


@pytest.mark.parametrize(
    ("send", "number", "code"),
    [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGTERM, 130), (os.kill, signal.SIGKILL, -9)],
)
def test_a_stopped_run_leaves_no_fork(start_forked, send, number, code):
    process, workers = start_forked(replicates=10**9)
    send(process.pid, number)
    ended(process, code)
    wait_for(lambda: all(map(is_gone, workers)), 30)


def test_a_run_outlives_a_dead_fork(start_forked, run, tmp_path):
    process, workers = start_forked(n=5000, replicates=5000)
    workers[0].kill()
    assert "a worker died" in ended(process)
    run("simulate", "study.yaml", "--out", "undisturbed")
    disturbed, undisturbed = (tmp_path / out / "study/summary.csv" for out in ("results", "undisturbed"))
    assert disturbed.read_bytes() == undisturbed.read_bytes()
