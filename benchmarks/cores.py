"""What a second core gives, for each method, on one cell and on ten."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mixsim
from benchmarks.measure import Row, at_least

SECONDS_ON_ONE_CORE = 6
SEARCH = {"method": "em", "clusters": "1-5", "covariance": "all"}
METHODS: dict[str, dict[str, Any]] = {
    "em": {"method": "em"},
    "em, one-start search": SEARCH | {"restarts": 1},
    "em, like mclust": {"method": "em", "like": "mclust"},
    "em, varied starts and evidence": SEARCH | {"start": "varied", "choose": "evidence"},
    "em, t components": {"method": "em", "tails": "t"},
    "em, incomplete rows": {"method": "em", "missing": "use"},
    "kmeans": {"method": "kmeans"},
    "kmeans, choosing K": {"method": "kmeans", "clusters": "2-5"},
    "ward": {"method": "ward"},
    "separation": {"method": "separation"},
    "classification": {"method": "classification"},
    "partition": {"method": "partition"},
    "markov": {"method": "markov"},
    "bayes": {"method": "bayes"},
    "a plugin": {"method": "python-kmeans"},
}


def _run(name: str, cells: int, replicates: int, jobs: int) -> float:
    config: dict[str, Any] = {
        "components": [{"mean": [0, 0], "sd": 1}, {"mean": [3, 0], "sd": 1}],
        "n": list(range(100, 100 + cells)),
        "replicates": replicates,
        "methods": {"tried": METHODS[name]},
    }
    if "missing" in METHODS[name]:
        config["missing"] = 0.1
    began = time.perf_counter()
    mixsim.run_study(config, jobs=jobs, plugins=[Path(__file__).with_name("python_kmeans.py")])
    return time.perf_counter() - began


def _seconds_in_a_new_process(name: str, cells: int, replicates: int, jobs: int) -> float:
    """A tiny run on one core loads the libraries and the loops. The time to start any workers counts."""
    script = (
        f"from benchmarks.cores import _run; _run{name, 1, 2, 1}; print(_run{name, cells, replicates, jobs})"
    )
    return float(subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, check=True).stdout)


def _replicates_to_fill_the_time(name: str) -> int:
    _run(name, 1, 2, jobs=1)  # compiles
    overhead = _run(name, 1, 2, jobs=1)
    replicates = 20
    while (seconds := _run(name, 1, replicates, jobs=1) - overhead) < 0.5:
        replicates *= 3
    return round(replicates * SECONDS_ON_ONE_CORE / seconds)


def _longer_plugin_study(replicates: int) -> Row:
    """A plugin gets new processes, whose start matters less as the study grows."""
    one, two = (_seconds_in_a_new_process("a plugin", 1, 3 * replicates, jobs) for jobs in (1, 2))
    what = "Two cores over one: a plugin, three times as long"
    return at_least(what, f"{two:.1f} against {one:.1f} s", one / two, 1.7)


def rows(names: tuple[str, ...] = tuple(METHODS)) -> Iterator[Row]:
    for name in names:
        replicates = _replicates_to_fill_the_time(name)
        for cells in (1, 10):
            one, two = (_seconds_in_a_new_process(name, cells, replicates // cells, jobs) for jobs in (1, 2))
            what = f"Two cores over one: {name}, {cells} cell(s) of {replicates // cells:,}"
            yield at_least(what, f"{two:.1f} against {one:.1f} s", one / two, 1.7)
        if name == "a plugin":
            yield _longer_plugin_study(replicates)


if __name__ == "__main__":
    for row in rows(tuple(sys.argv[1:] or METHODS)):
        print(f"{row.what}: {row.measured}", flush=True)
