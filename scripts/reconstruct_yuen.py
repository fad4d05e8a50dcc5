"""Show the evidence for our reconstruction of Yuen's tables: python scripts/reconstruct_yuen.py

Each figure is our mean Norms as a multiple of print, with its Monte Carlo standard error. Print is divided
by the share of the paper's runs that converged. The script takes about two minutes.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import mixsim
from mixsim.core.arrays import Floats
from mixsim.papers.yuen.averages import among_converged
from mixsim.readers.config.bundled import bundled_files
from mixsim.readers.config.document import load

PAPERS_NAME = {"separation": "separation", "proposed": "proposed", "squared": "mixture"}
ENGINE_REPLICATES = 400
NUMPY_REPLICATES = 30


def bundled_config(table: int) -> dict[str, Any]:
    """Return the config of one table, with the paper's three methods only."""
    config = load(bundled_files()[f"compare-table{table}"]).values
    config["methods"] = {label: config["methods"][label] for label in PAPERS_NAME}
    return dict(config, replicates=ENGINE_REPLICATES)


def with_choice(config: dict[str, Any], choice: str) -> dict[str, Any]:
    """Change one choice of the reconstruction."""
    if choice == "usual divisor":
        config["truth_divisor"] = "n-1"
    elif choice == "two dimensions":
        for component in config["components"]:
            component["mean"] = component["mean"][:2]
    elif choice == "ten bins":
        config["methods"] = {"separation": {"method": "separation", "bins": 10}}
    return config


def compare_choices() -> pd.DataFrame:
    """Run all six tables as bundled, and with each rival choice."""
    ratios: dict[tuple[str, str], dict[int, str]] = {}
    for choice in ("as bundled", "usual divisor", "two dimensions", "ten bins"):
        for table in range(1, 7):
            summary = mixsim.run_study(with_choice(bundled_config(table), choice)).summary
            for row in summary[summary.measure == "norms"].to_dict("records"):
                printed = among_converged(table, PAPERS_NAME[row["method"]], "norms")
                ratio = f"{row['estimate'] / printed:.2f} ({row['mcse'] / printed:.2f})"
                ratios.setdefault((choice, row["method"]), {})[table] = ratio
    return pd.DataFrame(ratios).T


def updated(y: Floats, r: Floats, update: str) -> tuple[Floats, Floats]:
    """Return one component's mean and covariance from its responsibilities r, by one reading of EM."""
    if update == "equation 2 read literally":
        r = r * (r > 0.5)
    mean = np.average(y, axis=0, weights=r)
    if update == "r² in the means too":
        mean = np.average(y, axis=0, weights=r**2)
    deviations = y - mean
    if update in ("correct", "equation 2 read literally"):
        return mean, (r * deviations.T) @ deviations / r.sum()
    weighted = r[:, None] * deviations
    if update == "r² over sum(r²)":
        return mean, weighted.T @ weighted / (r**2).sum()
    return mean, weighted.T @ weighted / r.sum()


def norms_of_em(clusters: list[Floats], update: str) -> float:
    """Run EM in plain NumPy from the median split, and return its Norms with the usual divisor."""
    y = np.vstack(clusters)
    above = y[:, 0] > np.median(y[:, 0])
    responsibilities = np.array([~above, above], float)
    for _ in range(2000):
        moments = [updated(y, r, update) for r in responsibilities]
        log_densities = [stats.multivariate_normal.logpdf(y, mean, cov) for mean, cov in moments]
        log_weights = np.log(responsibilities.mean(axis=1, keepdims=True))
        previous = responsibilities
        responsibilities = special.softmax(log_weights + log_densities, axis=0)
        if np.abs(responsibilities - previous).max() < 1e-5:
            break
    norms = 0.0
    for cluster, (mean, covariance) in zip(clusters, moments, strict=True):
        norms += float(np.linalg.norm(mean - cluster.mean(axis=0)))
        norms += float(np.linalg.norm(covariance - np.cov(cluster.T), 2))
    return norms


def compare_updates() -> pd.DataFrame:
    """Try each reading of EM on Tables 4 and 6, where the large samples tell them apart."""
    updates = [
        "r² over sum(r)",
        "r² over sum(r²)",
        "r² in the means too",
        "equation 2 read literally",
        "correct",
    ]
    direction = np.array([np.cos(np.radians(40)), np.sin(np.radians(40)), 0])
    ratios = pd.DataFrame(index=updates)
    for table, distance in ((4, 7.07), (6, 4.95)):
        noise = np.random.default_rng(table).normal(size=(NUMPY_REPLICATES, 2, 5000, 3))
        samples = [[first, distance * direction + 1.5 * second] for first, second in noise]
        printed = among_converged(table, "mixture", "norms")
        for update in updates:
            values = [norms_of_em(clusters, update) / printed for clusters in samples]
            ratios.loc[update, f"Table {table}"] = f"{np.mean(values):.2f} ({stats.sem(values):.2f})"
    return ratios


if __name__ == "__main__":
    print(compare_choices().to_string())
    print(compare_updates().to_string())
