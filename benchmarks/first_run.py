"""Compiling on a first run, and the time of later runs, beside mixsim 0.1 from the git history."""

import compileall
import io
import os
import subprocess
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import MIXSIM, Row, at_most

RELEASE = "13d3261"
ROOT = Path(__file__).parents[1]


def _seconds(source: Path, cache: str, arguments: tuple[str, ...]) -> float:
    """`python -m` takes mixsim from the working folder."""
    with tempfile.TemporaryDirectory() as out:
        command, environment = [*MIXSIM, *arguments, "--out", out], os.environ | {"NUMBA_CACHE_DIR": cache}
        began = time.perf_counter()
        subprocess.run(command, cwd=source, env=environment, check=True, capture_output=True)
        return time.perf_counter() - began


def _compiling_and_later(source: Path, arguments: tuple[str, ...]) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (_seconds(source, cache, arguments) for _ in range(3))
    return first - min(later), min(later)


def rows() -> Iterator[Row]:
    archive = subprocess.run(["git", "archive", RELEASE, "mixsim", "configs"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        yield Row("The first run", f"not measured: this clone lacks commit {RELEASE}")
        return
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        sources = (ROOT, Path(folder))
        for source in sources:
            compileall.compile_dir(source / "mixsim", quiet=1)
        # Both get the earlier Table 2, so that they do the same work.
        for name, arguments in (
            ("fit old-faithful", ("fit", "old-faithful")),
            ("simulate table2", ("simulate", f"{folder}/configs/table2.yaml")),
        ):
            ours, theirs = (_compiling_and_later(source, arguments) for source in sources)
            for what, new, old, target in zip(
                ("compiling", "a later run"), ours, theirs, (0.333, 1.1), strict=True
            ):
                yield at_most(
                    f"`{name}`, {what}: time over mixsim 0.1",
                    f"{new:.1f} against {old:.1f} s",
                    new / old,
                    target,
                )
