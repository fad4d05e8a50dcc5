"""Start-up, where Table 2's time goes, and what a second core gives."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.measure import MIXSIM, Row, at_least, at_most, cost_of, mixsim_cost

LONG_RUN = ("simulate", "table2", "--set", "replicates.total_observations=5e6")


def _shares() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as out:
        command = [
            sys.executable,
            "-m",
            "benchmarks.stopwatch",
            "simulate",
            "table2",
            "--jobs",
            "1",
            "--out",
            out,
        ]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout.splitlines()[-1])


def rows() -> Iterator[Row]:
    pairs = [(cost_of(*MIXSIM, "--help"), cost_of(sys.executable, "-c", "import click")) for _ in range(20)]
    ours, bare = (min(costs).seconds for costs in zip(*pairs, strict=True))
    yield at_most(
        "`mixsim --help` over `import click`", f"{ours * 1e3:.0f} against {bare * 1e3:.0f} ms", ours / bare, 3
    )

    mixsim_cost("simulate", "table2", "--set", "replicates=2")  # compiles
    spent = min((_shares() for _ in range(2)), key=lambda spent: spent["total"])
    overhead, saving = 1 - spent["loops"] / spent["total"], spent["saving"] / spent["total"]
    what = "Table 2 on one core: time outside drawing, fitting and scoring"
    yield Row(what, f"{overhead:.1%} of {spent['total']:.1f} s", "< 20%", overhead < 0.2)
    yield Row("Table 2 on one core: saving work", f"{saving:.1%}", "< 5%", saving < 0.05)
    reports = spent["reports"] / spent["total"]
    yield Row("Table 2 on one core: figures, HTML and LaTeX", f"{reports:.1%}", "< 10%", reports < 0.1)

    ways = [
        ("--jobs", "1"),
        ("--jobs", "2", "--backend", "threads"),
        ("--jobs", "2", "--backend", "processes"),
    ]
    rounds = [[mixsim_cost(*LONG_RUN, *way).seconds for way in ways] for _ in range(2)]
    one, threads, processes = map(min, zip(*rounds, strict=True))
    yield at_least(
        "Two threads over one, on five times Table 2",
        f"{threads:.1f} against {one:.1f} s",
        one / threads,
        1.7,
    )
    yield Row("Two processes over one", f"{one / processes:.3g}× ({processes:.1f} s)")
