"""Worker processes on this machine: how many there are, and what happens when they or their parent die."""

import os
import signal
import subprocess
import sys
import threading

import psutil
import pytest
from support import MIXSIM, blobs, ended, heed_ctrl_c, is_gone, wait_for, write_config

import mixsim
from mixsim.engine.workers import Workers

# The first worker to hand over more than a megabyte dies halfway, whether it writes to a pipe or to a file.
DIES_WHILE_SENDING = """
import os, signal, tempfile
from multiprocessing.connection import Connection
from pathlib import Path
from mixsim.engine import dispatch
from mixsim.engine.progress import Progress
from mixsim.engine.workers import Workers, start

def large_result(number):
    def dying(write):
        def write_half(target, data):
            if len(data) > 2**20 and not Path("died").exists():
                Path("died").touch()
                write(target, data[: len(data) // 2])
                os.kill(os.getpid(), signal.SIGKILL)
            return write(target, data)
        return write_half

    Connection._send = dying(Connection._send)
    tempfile._TemporaryFileWrapper.write = dying(lambda wrapper, data: wrapper.file.write(data))
    return number, bytes(2**23)

done = {}
dispatch.run_task = large_result
with start(Workers(2, "processes")) as parallel_map:
    left = lambda: [number for number in range(6) if number not in done]
    dispatch.run_tasks(left, lambda result: done.update([result]), parallel_map, Progress("test"))
print(sorted(done), {len(result) for result in done.values()})
"""


@pytest.mark.slow
def test_a_run_outlives_a_worker_that_dies_in_the_middle_of_a_large_result(tmp_path):
    command = [sys.executable, "-c", DIES_WHILE_SENDING]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert "a worker died" in done.stderr
    assert done.stdout == f"{list(range(6))} {{{2**23}}}\n"


@pytest.fixture
def start_study(tmp_path):
    """Starts a study of a built-in method, and returns it with its two workers once they are at work."""
    started = []
    (tmp_path / "temporary").mkdir()

    def start(**changes):
        write_config(tmp_path / "study.yaml", eta=0.5, methods=["kmeans"], **changes)
        process = subprocess.Popen(
            [*MIXSIM, "simulate", "study.yaml", "--jobs", "2", "--backend", "processes"],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": str(tmp_path / "temporary")},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=heed_ctrl_c,
        )
        started.append(process)
        log = tmp_path / "results/study/.mixsim/checkpoint.sqlite-wal"
        wait_for(lambda: log.exists() and log.stat().st_size > 100_000)
        children = psutil.Process(process.pid).children()
        workers = [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
        assert len(workers) == 2
        return process, workers

    yield start
    for process in started:
        process.kill()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number", "code"),
    [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGTERM, 130), (os.kill, signal.SIGKILL, -9)],
)
def test_a_stopped_run_leaves_no_worker_and_no_temporary_file(start_study, tmp_path, send, number, code):
    process, workers = start_study(replicates=10**9)
    send(process.pid, number)
    ended(process, code)
    wait_for(lambda: all(map(is_gone, workers)), 30)
    assert list(tmp_path.glob("temporary/mixsim-*")) == []


@pytest.mark.slow
def test_a_run_of_built_in_methods_outlives_a_dead_worker(start_study, run, tmp_path):
    process, workers = start_study(n=5000, replicates=5000)
    workers[0].kill()
    assert "a worker died" in ended(process)
    run("simulate", "study.yaml", "--out", "undisturbed")
    disturbed, undisturbed = (tmp_path / out / "study/summary.csv" for out in ("results", "undisturbed"))
    assert disturbed.read_bytes() == undisturbed.read_bytes()


@pytest.mark.slow
def test_a_worker_follows_its_parent_though_getppid_never_changes():
    """So it is on Windows. Here the process that is followed is not the worker's real parent."""
    followed = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
    script = (
        "import time; from mixsim.engine.processes import prepare_worker\n"
        f"prepare_worker({followed.pid}, ''); time.sleep(1); print('alive', flush=True); time.sleep(60)"
    )
    with followed, subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as worker:
        assert worker.stdout.readline() == b"alive\n"
        followed.kill()
        assert worker.wait(30) == 1


@pytest.mark.parametrize(
    ("given", "cores"), [("3", 3), (" 1 ", 1), ("64", 8), ("", 8), ("0", 8), ("2(x3)", 8)]
)
def test_the_default_number_of_jobs_heeds_slurm(monkeypatch, given, cores):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", given)
    assert (Workers().count, Workers(5).count) == (cores, 5)


def test_fit_starts_no_thread_with_one_job_and_gives_the_same_fit(monkeypatch):
    points = blobs(0, 100, 2)
    usual = mixsim.fit(points, clusters="1-3", jobs=2)
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    monkeypatch.setattr(threading.Thread, "start", lambda thread: pytest.fail("a thread was started"))
    assert mixsim.fit(points, clusters="1-3", jobs=1).log_likelihood == usual.log_likelihood
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert mixsim.fit(points, "kmeans", clusters="1-3").clusters == usual.clusters
    with pytest.raises(mixsim.InputError, match="jobs: 0 is out of range"):
        mixsim.fit(points, jobs=0)


def test_a_users_method_still_gets_its_own_option_jobs():
    mixsim.register("with-jobs", lambda data, jobs=0: mixsim.Fit(data[:, 0] > 2, iterations=jobs))
    mixsim.register("without-jobs", lambda data: data[:, 0] > 2)
    assert mixsim.fit(blobs(0), "with-jobs", jobs=-1).iterations == -1
    assert mixsim.fit(blobs(0), "without-jobs", jobs=1).clusters == 2
