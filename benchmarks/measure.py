"""What the benchmarks share: timers, a measured child process, and a row of the report."""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

MIXSIM = (sys.executable, "-m", "mixsim")
NO_R = "not measured: R with mclust is absent (Debian: r-cran-mclust)"


class Row(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # peak resident memory


def at_least(what: str, detail: str, ratio: float, target: float) -> Row:
    return Row(what, f"{ratio:,.{2 if ratio < 10 else 0}f}× ({detail})", f"≥ {target:g}×", ratio >= target)


def at_most(what: str, detail: str, ratio: float, target: float) -> Row:
    return Row(what, f"{ratio:.2f}× ({detail})", f"≤ {target:g}×", ratio <= target)


def share_with_error(events: int, count: int) -> str:
    """Write a simulated rate with its standard error."""
    share = events / count
    return f"{share:.2%} ({math.sqrt(share * (1 - share) / count):.2%})"


def best_time(action: Callable[[], object], repeats: int = 5) -> float:
    """The least of several timings, after a run that warms every cache. Noise only ever adds time."""
    action()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return min(times)


def cost_of(*command: object) -> Cost:
    """A small parent starts the command, since a child inherits its parent's peak memory."""
    script = (
        "import resource, subprocess, sys, time\n"
        "began = time.perf_counter()\n"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)\n"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run([sys.executable, "-c", script, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def mixsim_cost(*arguments: object) -> Cost:
    """In a new folder, so that nothing is reused."""
    with tempfile.TemporaryDirectory() as out:
        return cost_of(*MIXSIM, *arguments, "--out", out)


@cache
def has_mclust() -> bool:
    probe = ["Rscript", "-e", "library(mclust)"]
    return bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True).returncode == 0


def run_r(script: str, *arguments: object) -> Any:
    """Runs a script beside this file on one core, and reads the JSON that it prints."""
    command = ["Rscript", str(Path(__file__).with_name(script)), *map(str, arguments)]
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.run(command, capture_output=True, check=True, env=one_core).stdout)
