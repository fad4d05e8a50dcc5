"""Ctrl-C and SIGTERM stop a command that is deep in a compiled call."""

import signal
import subprocess
import sys
import time

import psutil
import pytest
from support import MIXSIM, heed_ctrl_c, wait_for, write_config

pytestmark = pytest.mark.slow

# Like our kernels, this one call runs for hours without the GIL and never looks for a signal.
ENDLESS = """
import hashlib, pathlib
import mixsim

@mixsim.register("endless")
def endless(data):
    pathlib.Path("started").touch()
    hashlib.pbkdf2_hmac("sha512", b"a", b"b", 2**31 - 1)
"""
FORKING = """
import multiprocessing, time
import mixsim

@mixsim.register("forking")
def forking(data):
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(60,))
    child.start()
    time.sleep(0.5)
    child.terminate()
    time.sleep(1.5)
    return data[:, 0] > 1.5
"""
SILHOUETTE = """
import pathlib
import signal
import numpy as np
from mixsim.kernels.silhouette import mean_silhouettes

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore Ctrl-C
data, labels = np.random.default_rng(0).normal(size=(2, 500_000)), np.arange(500_000) % 2
mean_silhouettes(data[None, :, :8000], labels[None, :8000])  # enough to compile the steps of a large sample
pathlib.Path("started").touch()
try:
    mean_silhouettes(data[None], labels[None])[0]
except KeyboardInterrupt:
    raise SystemExit(130)
"""


def stop_when_started(command, folder, number):
    """Send the signal once the long call is under way, check that it ends soon, and return its stderr."""
    process = subprocess.Popen(
        command,
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=heed_ctrl_c,
    )
    try:
        wait_for(lambda: process.poll() is not None or (folder / "started").exists())
        spent = psutil.Process(process.pid).cpu_times().user
        wait_for(lambda: psutil.Process(process.pid).cpu_times().user > spent + 0.3, 30)
        sent = time.monotonic()
        process.send_signal(number)
        told = process.communicate(timeout=30)[1]
    finally:
        process.kill()
    assert process.returncode == 130, told
    assert time.monotonic() - sent < 3
    return told


@pytest.mark.parametrize(
    ("arguments", "number"),
    [
        ("simulate study.yaml --jobs 1", signal.SIGINT),
        ("simulate study.yaml --jobs 2 --backend threads", signal.SIGTERM),
        ("simulate study.yaml --dry-run", signal.SIGTERM),
        ("replay study.yaml --replicate 1", signal.SIGINT),
        ("fit data.csv --method endless --jobs 1", signal.SIGTERM),
    ],
)
def test_a_command_stops_inside_a_compiled_call(tmp_path, arguments, number):
    (tmp_path / "own.py").write_text(ENDLESS)
    (tmp_path / "data.csv").write_text("x\n" + "".join(f"{i % 2 * 9 + i / 37}\n" for i in range(40)))
    write_config(tmp_path / "study.yaml", methods=["endless"], eta=0.5)
    told = stop_when_started([*MIXSIM, *arguments.split(), "--plugin", "own.py"], tmp_path, number)
    assert told.count("Interrupted.") == 1
    assert "Traceback" not in told


def test_a_program_can_interrupt_the_silhouette(tmp_path):
    stop_when_started([sys.executable, "-c", SILHOUETTE], tmp_path, signal.SIGINT)


def test_a_signal_to_a_plugins_own_child_does_not_stop_the_run(tmp_path):
    (tmp_path / "own.py").write_text(FORKING)
    write_config(tmp_path / "study.yaml", methods=["forking"], eta=0.5, replicates=1)
    command = [*MIXSIM, "simulate", "study.yaml", "--jobs", "1", "--plugin", "own.py"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
