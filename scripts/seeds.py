"""The papers' tables on many seeds: python scripts/seeds.py record|check FOLDER

record  rewrites configs/papers/*/recorded.csv from seeds 1 to 20. Review its diff before you commit it.
check   verifies seeds 21 to 40 against that record, and counts the false alarms.

Runs are kept in FOLDER, so a stopped script carries on.
"""

import math
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from mixsim.commands.verify.guard import guard, recorded, z_from_record
from mixsim.commands.verify.papers import all_checks
from mixsim.inputs.config.bundled import PAPERS
from mixsim.verdicts.checks import CONSISTENT, DIFFERS, Check


def runs(folder: Path, seeds: range) -> Iterator[list[Check]]:
    for seed in seeds:
        out = folder / f"seed-{seed}"
        for command in ("simulate", "analytic", "darwin", "compare") * (not (out / "done").exists()):
            arguments = [command, "--seed", str(seed), "--out", str(out)]
            subprocess.run([sys.executable, "-m", "mixsim", *arguments], check=True, capture_output=True)
        (out / "done").touch()
        yield [check for check in all_checks(out) if not check.timed]


def pooled(checks: list[Check]) -> tuple[float, float, int]:
    counts, means = np.array([c.replicates for c in checks]), np.array([c.ours for c in checks])
    if not counts.any():
        return checks[0].ours, 0.0, 0
    mean = np.average(means, weights=counts)
    squares = (counts - 1) @ np.square([c.sd for c in checks]) + counts @ np.square(means - mean)
    return mean, math.sqrt(squares / (counts.sum() - 1)), counts.sum()


def record(folder: Path) -> None:
    by_key = defaultdict(list)
    for checks in runs(folder, range(1, 21)):
        for check in checks:
            if check.replicates or check.verdict == DIFFERS:
                by_key[check.key].append(check)
    rows = [(*key, *pooled(checks)) for key, checks in by_key.items()]
    frame = pd.DataFrame(rows, columns=["paper", "table", "cell", "mean", "sd", "replicates"])
    for paper, own in frame.groupby("paper"):
        own.drop(columns="paper").to_csv(PAPERS / paper / "recorded.csv", index=False, float_format="%.10g")


def check(folder: Path) -> None:
    alarms, largest, consistent, seeds = 0, 0.0, Counter[int](), range(21, 41)
    for checks in runs(folder, seeds):
        faults = [fault for check in checks if (fault := guard(check).fault)]
        alarms += bool(faults)
        print(*faults, sep="\n", end="\n" * bool(faults))
        moves = (abs(z_from_record(c, recorded()[c.key])) for c in checks if c.key in recorded())
        largest = max(largest, *moves)
        consistent[sum(c.group == "simulated cells" and c.verdict == CONSISTENT for c in checks)] += 1
    print(f"{alarms} of {len(seeds)} seeds raised an alarm; largest move from the record: z = {largest:.2f}")
    print(f"consistent simulated cells: {min(consistent)} to {max(consistent)}")


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in ("record", "check"):
        sys.exit(__doc__)
    {"record": record, "check": check}[sys.argv[1]](Path(sys.argv[2]))
