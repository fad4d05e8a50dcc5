"""Where our verdict on Haslbeck, Vermunt & Waldorp is `differs`, give mclust our own samples.

If it then agrees with print, the cause is the fitter and not the design. It needs R with mclust.
Usage: python -m scripts.haslbeck_mclust [RESULTS [REPLICATES]]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from mixsim.readers.config.document import load
from mixsim.scenarios.base import Scenario
from mixsim.study.config.design import build_design
from mixsim.study.verdicts.checks import z_between_rates

CHOICES = """
suppressMessages(library(mclust))
arguments <- commandArgs(TRUE)
table <- read.csv(arguments[1], header = FALSE)
cat(sapply(split(table[-1], table[[1]]), function(x) Mclust(x, 1:7, arguments[2], verbose = FALSE)$G))
"""


def share_right(scenario: Scenario, model: str, count: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        samples = [np.insert(data.T, 0, r, axis=1) for r, data in enumerate(scenario.sample(0, count)[0])]
        np.savetxt(Path(folder, "samples.csv"), np.vstack(samples), delimiter=",")
        Path(folder, "choices.R").write_text(CHOICES)
        chosen = subprocess.check_output(["Rscript", "choices.R", "samples.csv", model], cwd=folder).split()
    return float(np.mean(np.array(chosen, int) == scenario.population.clusters))


def main(folder: str = "results/haslbeck", replicates: str = "50") -> None:
    rows, count = pd.read_csv(Path(folder, "verification.csv")).query("verdict == 'differs'"), int(replicates)
    cells = build_design(load(Path(folder).name), "simulate").cells
    scenarios = {
        (cell.factors["scenario"], cell.scenario.n, cell.scenario.categories): cell.scenario for cell in cells
    }
    rows["mclust"] = joblib.Parallel(-1, backend="threading")(
        joblib.delayed(share_right)(scenarios[row.scenario, row.n, row.categories], row.method, count)
        for row in rows.itertuples()
    )
    rows["mclust_mcse"] = np.sqrt(rows.mclust * (1 - rows.mclust) / (count - 1))
    rows["mclust_z"] = [z_between_rates(row.mclust, count, row.published, 100) for row in rows.itertuples()]
    print(
        rows[["cell", "published", "ours", "mclust", "mclust_mcse", "mclust_z"]]
        .round(2)
        .to_string(index=False)
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
