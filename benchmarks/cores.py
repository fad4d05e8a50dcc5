"""What a second core gives, for each method, on one cell and on ten. Start-up is left out."""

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
    "kmeans": {"method": "kmeans"},
    "kmeans, choosing K": {"method": "kmeans", "clusters": "2-5"},
    "separation": {"method": "separation"},
    "classification": {"method": "classification"},
    "partition": {"method": "partition"},
    "markov": {"method": "markov"},
    "bayes": {"method": "bayes"},
    "a plugin": {"method": "python-kmeans"},
}


def _seconds(method: dict[str, Any], cells: int, replicates: int, jobs: int) -> float:
    config = {
        "components": [{"mean": [0, 0], "sd": 1}, {"mean": [3, 0], "sd": 1}],
        "n": list(range(100, 100 + cells)),
        "replicates": replicates,
        "methods": {"tried": method},
    }
    began = time.perf_counter()
    mixsim.run_study(config, jobs=jobs, plugins=[Path(__file__).with_name("python_kmeans.py")])
    return time.perf_counter() - began


def _replicates_to_fill_the_time(method: dict[str, Any]) -> int:
    _seconds(method, 1, 2, jobs=1)  # compiles
    replicates = 20
    while (seconds := _seconds(method, 1, replicates, jobs=1)) < 0.5:
        replicates *= 3
    return round(replicates * SECONDS_ON_ONE_CORE / seconds)


def rows(names: tuple[str, ...] = tuple(METHODS)) -> Iterator[Row]:
    for name in names:
        replicates = _replicates_to_fill_the_time(METHODS[name])
        for cells in (1, 10):
            one, two = (_seconds(METHODS[name], cells, replicates // cells, jobs) for jobs in (1, 2))
            what = f"Two cores over one: {name}, {cells} cell(s) of {replicates // cells:,}"
            yield at_least(what, f"{two:.1f} against {one:.1f} s", one / two, 1.7)


if __name__ == "__main__":
    for row in rows(tuple(sys.argv[1:] or METHODS)):
        print(f"{row.what}: {row.measured}", flush=True)
