"""Choose the scenarios of configs/compare-table*.yaml from Yuen's 1,000-point tables (1, 3 and 5) alone.

The printed mixture Norms are not used: whether a correct EM can give them is the question under test.
"""

import numpy as np
import pandas as pd

import mixsim
from mixsim.inputs.printed import paper_table

# The proposed method's Norms in the ten experiments that Table 1 lists. All ten are perfect splits.
PERFECT_SPLITS = [0.0034, 0.0035, 0.0037, 0.0036, 0.0035, 0.0035, 0.0037, 0.0038, 0.0036, 0.0036]
HARD_METHODS = {"separation": "separation", "proposed": "classification"}


def means(
    measure: str, variance: float, distances: list[float], methods: dict, **more: object
) -> pd.DataFrame:
    """Of 1,000 experiments with equal halves in three dimensions. Distances are in sds."""
    components = [{"mean": [x, 0, 0], "cov": (variance * np.eye(3)).tolist()} for x in (0, 1)]
    config = {"study": "compare", "seed": 1, "components": components, "n": 1000, "sizes": "fixed"}
    summary = mixsim.run_study(config | {"separation": distances, "methods": methods} | more).summary
    return summary[summary.measure == measure]


def main() -> None:
    tables = paper_table("yuen").query("n == 1000").set_index(["table", "method"])
    # After a perfect split only the divisors T - 1 and T differ, so Norms is proportional to the variance.
    floor = means("norms", 1.0, [50], {"proposed": "classification"}).estimate.iloc[0]
    variance = round(float(np.mean(PERFECT_SPLITS) / floor), 2)
    print(f"variance: {variance}")

    grid = means("norms", variance, (np.arange(20, 91) / 10).tolist(), HARD_METHODS)
    norms = grid.pivot(index="separation", columns="method", values="estimate")
    distances = {}
    for table in (1, 3, 5):
        misfit = np.square(np.log(norms / tables.norms[table][norms.columns])).sum(axis=1)
        distances[table] = float(misfit.idxmin())
        print(f"tables {table} and {table + 1}: separation {distances[table]}")

    sweep = {"mixture.tolerance": [float(f"1e-{power}") for power in range(2, 10)]}
    em = {"mixture": {"method": "em", "start": "split", "max_iterations": 2000}}
    grid = means("iterations", variance, list(distances.values()), em, sweep=sweep)
    iterations = grid.pivot(index="mixture.tolerance", columns="separation", values="estimate")
    in_print = [tables.iterations[table, "mixture"] for table in distances]
    misfit = np.square(np.log(iterations[list(distances.values())] / in_print)).sum(axis=1)
    print(f"EM tolerance: {misfit.idxmin():g}")


if __name__ == "__main__":
    main()
