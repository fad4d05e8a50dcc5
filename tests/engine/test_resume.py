"""Real processes, stopped in the middle by real signals."""

import os
import resource
import signal
import socket
import sqlite3
import subprocess
from contextlib import chdir
from pathlib import Path

import psutil
import pytest
from support import MIXSIM, ended, heed_ctrl_c, invoke, is_gone, local_cluster, wait_for, write_config

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_figures")]

# Each fit leaves a mark. After 1,500 of them, fits wait for as long as the file `hold` exists.
PLUGIN = """
import os, time
import mixsim

@mixsim.register("held")
def held(data):
    here = os.path.dirname(__file__)
    with open(f"{here}/marks", "ab") as marks:
        marks.write(b".")
        late = marks.tell() > 1500
    while late and os.path.exists(f"{here}/hold"):
        open(f"{here}/held-{os.getpid()}", "w").close()
        time.sleep(0.05)
    return data[:, 0] > 1.5
"""


class Study:
    def __init__(self, folder):
        self.folder, self.started = folder, []
        (folder / "own.py").write_text(PLUGIN)
        write_config(folder / "study.yaml", methods=["held", "kmeans"], replicates=2500)

    def start(self, *flags, **options):
        command = [*MIXSIM, "simulate", "study.yaml", "--plugin", "own.py", "--jobs", "2", *flags]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        options.setdefault("preexec_fn", heed_ctrl_c)
        self.started.append(
            subprocess.Popen(command, cwd=self.folder, start_new_session=True, **pipes, **options)
        )
        return self.started[-1]

    def finish(self, *flags, code=0, **options):
        return ended(self.start(*flags, **options), code)

    def finish_here(self, *flags, code=0):
        """Runs the command on one core in this process, which spares the start of another."""
        with chdir(self.folder):
            return invoke(
                "simulate", "study.yaml", "--plugin", "own.py", "--jobs", 1, *flags, code=code
            ).stderr

    def start_and_hold(self, *flags):
        """Returns the run, once some work is saved and a worker is stuck in a fit, and that worker."""
        (self.folder / "marks").write_bytes(b"")
        (self.folder / "hold").touch()
        process = self.start(*flags)
        log = self.folder / "results/study/.mixsim/checkpoint.sqlite-wal"
        wait_for(lambda: process.poll() or (any(self.folder.glob("held-*")) and log.stat().st_size > 100_000))
        assert process.poll() is None, process.stderr.read()
        return process, int(next(self.folder.glob("held-*")).name.removeprefix("held-"))

    def release(self):
        (self.folder / "hold").unlink()

    @property
    def summary(self):
        return (self.folder / "results/study/summary.csv").read_bytes()


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("undisturbed"))
    study.finish_here()
    return study.summary


@pytest.fixture
def study(tmp_path):
    yield (study := Study(tmp_path))
    for process in study.started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize("backend", ["threads", "processes"])
@pytest.mark.parametrize(
    ("send", "number", "code"),
    [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGTERM, 130), (os.kill, signal.SIGKILL, -9)],
)
def test_a_stopped_run_leaves_no_worker_keeps_old_tables_and_carries_on(
    study, undisturbed, backend, send, number, code
):
    table = study.folder / "results/study/table.md"
    table.parent.mkdir(parents=True)
    table.write_text("an earlier table")
    process, _ = study.start_and_hold("--backend", backend)
    workers = psutil.Process(process.pid).children(recursive=True)
    assert bool(workers) == (backend == "processes")
    send(process.pid, number)
    ended(process, code)
    wait_for(lambda: all(map(is_gone, workers)), 30)
    assert table.read_text() == "an earlier table"
    study.release()
    told = study.finish_here()
    assert " 0 reused" not in told
    assert " 0 computed" not in told
    assert study.summary == undisturbed


def test_a_run_outlives_a_dead_worker(study, undisturbed):
    process, worker = study.start_and_hold()
    os.kill(worker, signal.SIGKILL)
    study.release()
    assert "a worker died" in ended(process)
    assert study.summary == undisturbed


def test_a_method_that_kills_every_worker_ends_the_run(study):
    (study.folder / "own.py").write_text(
        "import mixsim, os\nmixsim.register('held', lambda data: os._exit(1))"
    )
    assert "keep dying" in study.finish(code=1)


@pytest.mark.parametrize(
    ("limit", "told"), [(300_000, "cannot save work"), (None, "cannot write the results")]
)
def test_a_full_disk_loses_nothing(study, undisturbed, limit, told):
    """A limit on file size fails writes as a full disk does: while saving, or while writing the tables."""
    if limit is None:
        study.finish_here()
    size = limit or 200_000
    assert told in study.finish(
        code=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    )
    assert limit or study.summary == undisturbed
    assert " 0 reused" not in study.finish_here()
    assert study.summary == undisturbed


def test_a_second_run_on_a_folder_waits_for_the_first(study, undisturbed):
    first, _ = study.start_and_hold()
    second = study.start()
    assert "waiting for another run" in second.stderr.readline()
    study.release()
    ended(first)
    assert " 0 computed" in ended(second)
    assert study.summary == undisturbed


def test_damaged_or_newer_saved_work_is_never_used(run):
    run("simulate", write_config("study.yaml"))
    path, before = (
        Path("results/study/.mixsim/checkpoint.sqlite"),
        Path("results/study/summary.csv").read_bytes(),
    )

    def alter(statement):
        connection = sqlite3.connect(path, isolation_level=None)
        connection.execute(statement)
        connection.close()

    alter("UPDATE blocks SET scores = zeroblob(length(scores)) WHERE rowid = (SELECT min(rowid) FROM blocks)")
    assert "60 computed, 180 reused" in run("simulate", "study.yaml").stderr
    assert Path("results/study/summary.csv").read_bytes() == before
    alter("PRAGMA user_version = 99")
    assert "newer mixsim" in run("simulate", "study.yaml", code=1).stderr
    path.write_bytes(b"rubbish" * 999)
    assert "--fresh" in run("simulate", "study.yaml", code=1).stderr
    run("simulate", "study.yaml", "--fresh")


@pytest.fixture
def cluster():
    with local_cluster(n_workers=2, threads_per_worker=1) as local:
        yield local


def test_a_dask_cluster_with_a_killed_worker_gives_the_same_summary(study, undisturbed, cluster):
    process, worker = study.start_and_hold("--scheduler", cluster.scheduler_address)
    assert worker in [nanny.pid for nanny in cluster.workers.values()]
    os.kill(worker, signal.SIGKILL)
    study.release()
    ended(process)
    assert study.summary == undisturbed


def test_a_cluster_that_goes_away_ends_the_run_with_its_work_saved(study, undisturbed, cluster):
    process, _ = study.start_and_hold("--scheduler", cluster.scheduler_address)
    cluster.close()
    assert "the cluster went away" in ended(process, 1)
    study.release()
    assert " 0 reused" not in study.finish_here()
    assert study.summary == undisturbed


def test_a_wrong_address_gets_one_message(study, monkeypatch):
    monkeypatch.setattr("mixsim.engine.cluster._CONNECT_SECONDS", 1)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unanswered.getsockname()[1]}"
        assert "no dask scheduler answers" in study.finish_here("--scheduler", f"tcp://{address}", code=1)
        assert "this is no address" in study.finish("--scheduler", f"tpc://{address}", code=2)
    assert "this is no address" in study.finish("--scheduler", "tcp://127.0.0.1", code=2)


def test_built_in_methods_run_on_a_cluster_whose_worker_joins_late(run, cluster):
    cluster.scale(0)
    wait_for(lambda: not cluster.scheduler.workers)
    process = subprocess.Popen(
        [*MIXSIM, "simulate", write_config("study.yaml"), "--scheduler", cluster.scheduler_address]
    )
    wait_for(lambda: process.poll() is not None or cluster.scheduler.tasks)
    assert process.poll() is None
    cluster.scale(1)
    assert process.wait(240) == 0
    run("simulate", "study.yaml", "--out", "local")
    assert Path("local/study/summary.csv").read_bytes() == Path("results/study/summary.csv").read_bytes()


def test_a_method_that_kills_every_dask_worker_ends_the_run(study, cluster):
    (study.folder / "own.py").write_text(
        "import mixsim, os\nmixsim.register('held', lambda data: os._exit(1))"
    )
    assert "keep dying" in study.finish(
        "--scheduler", cluster.scheduler_address, "--set", "replicates=5", "--set", "eta=0.5", code=1
    )


def test_a_module_that_only_this_machine_has_travels_to_the_cluster(study, cluster):
    (study.folder / "beside.py").write_text("LIMIT = 1.5")
    (study.folder / "own.py").write_text(
        "import beside, mixsim\nmixsim.register('held', lambda data: data[:, 0] > beside.LIMIT)"
    )
    assert "10,000 computed" in study.finish("--scheduler", cluster.scheduler_address)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ("import mixsim.core.fingerprint as f; f.SOURCES['mixsim.api'] += '#'", "has another mixsim"),
        ("import scipy; scipy.__version__ = '1.0'", "has scipy 1.0"),
        ("import sys; sys.modules['mixsim'] = None", "lacks this mixsim"),
        ("import sys; sys.modules['mpmath'] = None", "lacks a module"),
    ],
)
def test_a_worker_with_other_code_is_refused(study, cluster, change, told):
    from distributed import Client

    (study.folder / "own.py").write_text(f"import mpmath\n{PLUGIN}")
    with Client(cluster) as client:
        client.run(exec, change, {})
    assert told in study.finish("--scheduler", cluster.scheduler_address, code=1)
    assert " 0 reused" in study.finish_here()
