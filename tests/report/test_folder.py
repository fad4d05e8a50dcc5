"""No input is touched, and no file is lost that we did not write or that was edited since."""

import errno
import fcntl
import shlex
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from support import CASES, MIXSIM, ROOT, write_config

CLEAN = (CASES / "clean.csv").read_bytes()
KMEANS = ("--method", "kmeans")


def contents(folder="results"):
    return {
        path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file() and ".mixsim" not in path.parts
    }


@pytest.mark.parametrize(
    ("name", "command"), [("labels", ["fit"]), ("observations", ["darwin", "--data"]), ("models", ["fit"])]
)
@pytest.mark.parametrize("link", [False, True])
def test_an_input_is_never_replaced(run, name, command, link):
    Path(name).mkdir()
    (own := Path(name, f"{name}.csv")).write_bytes(CLEAN)
    if link:
        Path(f"{name}.csv").symlink_to(own)
    assert (
        "Choose another --out" in run(*command, f"{name}.csv" if link else own, "--out", ".", code=2).stderr
    )
    assert contents(name) == {CLEAN}


def test_an_edited_or_foreign_file_is_kept_and_an_unedited_one_is_cleared(run):
    Path("s.csv").write_bytes(CLEAN)
    run("fit", "s.csv", *KMEANS, "--advise", "--intervals", "--draws", 19)
    for name in ("scenario.yaml", "table.md", "mine.txt"):
        Path("results/s", name).write_text(name)
    told = run("fit", "s.csv", *KMEANS).stderr
    assert "kept the earlier table.md in results/s/earlier/s-1" in told
    assert {b"scenario.yaml", b"table.md", b"mine.txt"} <= contents()
    assert Path("results/s/scenario.yaml").exists()
    assert not Path("results/s/intervals.csv").exists()


@pytest.mark.parametrize("second", [["fit", "s.csv", *KMEANS], ["simulate", "y/s.yaml"]])
def test_another_input_of_the_same_name_keeps_the_earlier_results_apart(run, second):
    Path("s.csv").write_bytes(CLEAN)
    Path("y").mkdir()
    write_config("y/s.yaml", n=30)
    run("simulate", write_config("s.yaml"))
    before = contents()
    assert "results/s/earlier/s-1" in run(*second).stderr
    assert contents("results/s/earlier/s-1") == before
    assert Path("results/s/summary.csv").exists() == (second[0] == "simulate")


def test_an_edited_config_and_a_moved_project_replace_their_own_results(run, monkeypatch):
    Path("project").mkdir()
    monkeypatch.chdir("project")
    run("simulate", write_config("s.yaml"))
    monkeypatch.chdir(shutil.copytree(".", Path("../moved").resolve()))
    assert "kept" not in run("simulate", write_config("s.yaml", n=30)).stderr
    record = Path("results/s/run.json").read_bytes()
    assert "kept" not in run("simulate", "results/s/run.json").stderr
    assert "Choose another --out" in run("simulate", "results/s/run.json", "--seed", 1, code=2).stderr
    assert Path("results/s/run.json").read_bytes() == record


def test_a_released_folder_is_written_into_with_nothing_lost(run):
    stored = ROOT / "tests/stored/format-1"
    shutil.copytree(stored / "results/lengths", "results/lengths")
    before = contents()
    run("fit", stored / "inputs/lengths.csv", *KMEANS)
    assert before < contents()


@pytest.mark.slow
def test_a_locked_checkpoint_is_named_as_such(run):
    run("simulate", write_config("s.yaml"))
    with closing(sqlite3.connect("results/s/.mixsim/checkpoint.sqlite", isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        told = run("simulate", "s.yaml", code=1).stderr
    assert "close the other program" in told
    assert "space" not in told


def test_a_disk_without_locks_works(run, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    for name in ("flock", "lockf"):
        monkeypatch.setattr(fcntl, name, refuse)
    assert "no file locks" in run("simulate", write_config("s.yaml")).stderr
    assert "0 computed" in run("simulate", "s.yaml").stderr


def test_a_file_named_earlier_is_kept_too(run):
    Path("results/s").mkdir(parents=True)
    for name in ("earlier", "table.md"):
        Path("results/s", name).write_text(name)
    assert "results/s/earlier_/s-1" in run("simulate", write_config("s.yaml")).stderr
    assert {b"earlier", b"table.md"} <= contents()


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("redirection", "code", "told"), [(">/dev/full", 1, b"Free some space"), (">&-", 0, b"wrote")]
)
def test_a_full_or_closed_standard_output_loses_no_results(tmp_path, redirection, code, told):
    command = shlex.join([*MIXSIM, "simulate", str(write_config(tmp_path / "s.yaml"))])
    done = subprocess.run(
        f"PYTHONUNBUFFERED= {command} {redirection}", shell=True, cwd=tmp_path, capture_output=True
    )
    assert (done.returncode, told in done.stderr, b"Traceback" in done.stderr) == (code, True, False)
    assert (tmp_path / "results/s/summary.csv").exists()
