"""The tables of `readings`."""

import pandas as pd

from mixsim.outputs.text import fixed, markdown_table
from mixsim.verdicts.checks import CONSISTENT_Z


def scores(cells: pd.DataFrame) -> pd.DataFrame:
    """A row a reading and seed: its consistent cells, and its sum of squared z scores."""
    consistent = cells.z.abs() <= CONSISTENT_Z
    counted = cells[["reading", "seed"]].assign(
        cells=consistent,
        of=1,
        mm=consistent & (cells.method == "mm"),
        kmeans=consistent & (cells.method == "kmeans"),
        z_squared=cells.z**2,
    )
    return counted.groupby(["reading", "seed"], sort=False, as_index=False).sum()


def _unexplained(cells: pd.DataFrame) -> str:
    best = cells.z.abs().groupby([cells.table, cells.method, cells.eta, cells.n]).min()
    names = [
        f"Table {t}, {method} at η = {eta}, N = {n}" for t, method, eta, n in best.index[best > CONSISTENT_Z]
    ]
    return f"No reading explains: {'; '.join(names)}." if names else "Each cell is explained by some reading."


def readings_markdown(cells: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The tables, and the notes under them."""
    counts = [
        [
            row["reading"],
            row["seed"],
            f"{row['cells']} of {row['of']}",
            row["mm"],
            row["kmeans"],
            fixed(row["z_squared"], 0),
        ]
        for row in scores(cells).to_dict("records")
    ]
    parts = [
        markdown_table(["Reading", "Seed", "Consistent cells", "mm", "kmeans", "Sum of z²"], counts, left=1)
    ]
    hardest = cells.query("table == 2 and n == 50 and method == 'mm'")
    if len(hardest):
        etas = sorted(set(hardest.eta))
        rows = [
            [*names, *(fixed(z, 1) for z in group.set_index("eta").z.reindex(etas))]
            for names, group in hardest.groupby(["reading", "seed"], sort=False)
        ]
        headers = ["Reading", "Seed", *(f"η = {eta}" for eta in etas)]
        parts += [
            "z scores of the mixture model at N = 50 in Table 2:",
            markdown_table(headers, rows, left=1),
        ]
    return parts, [
        f"A cell is consistent if ours is within {CONSISTENT_Z} standard errors of print, counting the "
        "noise of both studies. cells.csv has every estimate with its Monte Carlo standard error.",
        "The first reading and the best of the others run again on a fresh seed. That renews our noise "
        "but not the paper's, so a reading picked by its fit to print is evidence, not proof.",
        _unexplained(cells),
    ]
