"""Run the papers' tables on many seeds: python scripts/seeds.py record|check FOLDER

record  rewrites configs/papers/*/recorded.csv from seeds 1 to 20. Review its diff before you commit it.
check   verifies seeds 21 to 40 against that record, and counts the false alarms.

Runs are kept in FOLDER, so a stopped script carries on.
"""

import math
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from mixsim.papers.scorecard.checks import all_checks
from mixsim.papers.scorecard.guard import Recorded, guard, recorded, z_from_record
from mixsim.readers.config.bundled import PAPERS
from mixsim.study.verdicts.checks import CONSISTENT, DIFFERS, SIMULATED_CELLS, Check

RECORD_SEEDS = range(1, 21)
CHECK_SEEDS = range(21, 41)


def checks_on_seed(folder: Path, seed: int) -> list[Check]:
    """Run every table on this seed, unless the folder has them already, and return the untimed checks."""
    out = folder / f"seed-{seed}"
    done = out / "done"
    if not done.exists():
        for command in ("simulate", "analytic", "darwin", "compare"):
            arguments = [command, "--seed", str(seed), "--out", str(out)]
            subprocess.run([sys.executable, "-m", "mixsim", *arguments], check=True, capture_output=True)
        done.touch()
    return [check for check in all_checks(out) if not check.timed]


def pooled(checks: list[Check]) -> Recorded:
    """Pool the replicates that several seeds gave for one value."""
    counts = np.array([check.replicates for check in checks])
    if not counts.any():  # an exact value is the same on every seed
        return Recorded(mean=checks[0].ours, sd=0.0, replicates=0)
    means = np.array([check.ours for check in checks])
    mean = np.average(means, weights=counts)
    squares_within = (counts - 1) @ np.square([check.sd for check in checks])
    squares_between = counts @ np.square(means - mean)
    sd = math.sqrt((squares_within + squares_between) / (counts.sum() - 1))
    return Recorded(mean, sd, counts.sum())


def write_record(folder: Path) -> None:
    """Record every simulated value, and every exact value that differs from print."""
    by_key = defaultdict(list)
    for seed in RECORD_SEEDS:
        for check in checks_on_seed(folder, seed):
            if check.replicates or check.verdict == DIFFERS:
                by_key[check.key].append(check)
    rows = [(*key, *pooled(checks)) for key, checks in by_key.items()]
    frame = pd.DataFrame(rows, columns=["paper", "table", "cell", *Recorded._fields])
    for paper, own in frame.groupby("paper"):
        own.drop(columns="paper").to_csv(PAPERS / paper / "recorded.csv", index=False, float_format="%.10g")


def count_false_alarms(folder: Path) -> None:
    """Print the faults that fresh seeds raise, and how far their values move from the record."""
    alarms = 0
    largest_move = 0.0
    consistent_counts = []
    for seed in CHECK_SEEDS:
        checks = [guard(check) for check in checks_on_seed(folder, seed)]
        faults = [check.fault for check in checks if check.fault]
        if faults:
            alarms += 1
            print("\n".join(faults))
        for check in checks:
            if check.key in recorded():
                largest_move = max(largest_move, abs(z_from_record(check, recorded()[check.key])))
        cells = [check for check in checks if check.group == SIMULATED_CELLS]
        consistent_counts.append(sum(check.verdict == CONSISTENT for check in cells))
    print(
        f"{alarms} of {len(CHECK_SEEDS)} seeds raised an alarm; "
        f"largest move from the record: z = {largest_move:.2f}"
    )
    print(f"consistent simulated cells: {min(consistent_counts)} to {max(consistent_counts)}")


if __name__ == "__main__":
    actions = {"record": write_record, "check": count_false_alarms}
    if len(sys.argv) != 3 or sys.argv[1] not in actions:
        sys.exit(__doc__)
    actions[sys.argv[1]](Path(sys.argv[2]))
