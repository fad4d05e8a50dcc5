"""Choose the scenarios of configs/compare-table*.yaml, and try readings of Yuen's EM. About two minutes.

Everything is chosen on Tables 1, 3 and 5, and then tested on 2, 4 and 6. A misfit is a sum of squared log
ratios of ours to print, each over its standard error and a tolerance of a tenth: of the average Norms, and
of the geometric mean of the ten single experiments, which shows how often a split is perfect.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

import mixsim
from mixsim.inputs.printed import paper_table

AVERAGES = paper_table("yuen").set_index(["table", "method"])
SINGLES = paper_table("yuen", "single-norms").set_index("table")
CHOICE, TEST = (1, 3, 5), (2, 4, 6)
DISTANCES = (np.arange(22, 86, 3) / 10).tolist()
HARD = {"proposed": {"method": "classification"}} | {
    f"separation {b}": {"method": "separation", "bandwidth": b} for b in (1, 0.3, 0.1)
}


class Family(NamedTuple):
    p: int = 3
    eta: float = 0.5
    spread: float = 1  # the second cluster's variance over the first's
    length: float = 1  # the variance along the long axis over the others'
    angles: tuple[int, int] = (0, 0)  # of each long axis to the line of the means, in degrees

    def config(self, variance: float) -> dict[str, Any]:
        components = []
        for k, angle in enumerate(np.radians(self.angles)):
            axis = np.pad([math.cos(angle), math.sin(angle)], (0, self.p - 2))
            shape = np.eye(self.p) + (self.length - 1) * np.outer(axis, axis)
            components.append({"mean": k * np.eye(self.p)[0], "cov": variance * self.spread**k * shape})
        return {
            "components": components,
            "eta": self.eta,
            "sizes": "fixed",
            "seed": 1,
            "leave_out": ["not_converged"],
        }


SHAPES = [(1, (0, 0)), *product((2, 5), [(0, 0), (45, 45), (90, 90), (45, -45), (0, 90)])]
FAMILIES = [
    Family(3, eta, spread, *shape)
    for eta, spread in [(0.5, 1), (0.5, 3), (0.25, 1), (0.25, 3), (0.75, 3)]
    for shape in SHAPES
]
FAMILIES += [Family(p) for p in (2, 6, 10, 20)]


def fits(
    config: dict[str, Any], n: int, distances: list[float], methods: dict[str, Any], count: int
) -> pd.DataFrame:
    design = {"n": n, "separation": distances, "methods": methods, "replicates": count}
    rows = mixsim.run_study(config | design, keep_replicates=True).replicates
    return rows[rows.not_converged == 0]


def misfit(norms: pd.Series, table: int, method: str) -> float:
    singles, logs = np.log(SINGLES[method][table].dropna()), np.log(norms)
    average = math.log(norms.mean() / AVERAGES.norms[table, method]) ** 2 / (
        0.01 + (norms.sem() / norms.mean()) ** 2
    )
    return average + (logs.mean() - singles.mean()) ** 2 / (0.01 + logs.var() / len(singles))


def choose(family: Family) -> dict[str, Any]:
    perfect = fits(family.config(1), 1000, [60], {"proposed": "classification"}, 100).norms.mean()
    config = family.config(SINGLES.proposed[1].mean() / perfect)
    norms = fits(config, 1000, DISTANCES, HARD, 120).groupby(["separation", "method"]).norms
    losses = {
        table: norms.apply(lambda own, t=table: misfit(own, t, own.name[1].split()[0])).unstack()
        for table in CHOICE
    }
    options = []
    for rule in list(HARD)[1:]:
        totals = [losses[table].proposed + losses[table][rule] for table in CHOICE]
        options.append(
            {
                "choice": sum(total.min() for total in totals),
                "rule": rule,
                "distances": [float(total.idxmin()) for total in totals],
            }
        )
    return {"family": family, "config": config} | min(options, key=lambda option: option["choice"])


def against_print(
    chosen: dict[str, Any], methods: dict[str, Any], tables: tuple[int, ...], count: int
) -> tuple[float, str]:
    """The misfit, and our average Norms over the printed ones. `methods` go by the paper's names."""
    total, ratios = 0.0, {name: [] for name in methods}
    for table, distance in zip(tables, chosen["distances"], strict=True):
        for name, rows in fits(
            chosen["config"], int(AVERAGES.n[table, "proposed"]), [distance], methods, count
        ).groupby("method"):
            total += misfit(rows.norms, table, name)
            ratios[name].append(
                f"{rows.norms.mean() / AVERAGES.norms[table, name]:.2f} "
                f"({rows.norms.sem() / AVERAGES.norms[table, name]:.2f})"
            )
    return total, "; ".join(f"{name} {', '.join(values)}" for name, values in ratios.items())


@mixsim.register("misread")
def misread(data: np.ndarray, power: float = 1, weighted: bool = True) -> mixsim.Fit:
    """EM whose moments use a power of the responsibilities, or whose E-step has no mixing weights."""
    centred = data - data.mean(axis=0)
    shares = np.eye(2)[(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0).astype(int)].T
    for _ in range(2000):
        used = shares**power
        means = used @ data / used.sum(axis=1, keepdims=True)
        covariances = np.array([np.cov(data.T, aweights=own, bias=True) for own in used])
        logs = np.array(
            [stats.multivariate_normal(*theta).logpdf(data) for theta in zip(means, covariances, strict=True)]
        )
        before, shares = (
            shares,
            special.softmax(logs + weighted * np.log(shares.mean(axis=1, keepdims=True)), axis=0),
        )
        if np.abs(shares - before).max() < 1e-4:
            break
    return mixsim.Fit(shares.argmax(axis=0), shares.mean(axis=1), means, covariances)


EM = {"method": "em", "start": "split", "tolerance": 1e-5, "max_iterations": 2000}
READINGS = {
    "correct": EM,
    "equation 2 as printed": EM | {"update": "literal"},
    "one covariance": EM | {"covariance": "equal"},
    "stopped early": EM | {"tolerance": 1e-2},
    "no mixing weights": {"method": "misread", "weighted": False},
    "squared responsibilities": {"method": "misread", "power": 2},
}


def em_tolerance(chosen: dict[str, Any]) -> float:
    """The power of ten nearest to the printed iterations. The printed mixture Norms are under test."""
    methods = {f"1e-{power}": EM | {"tolerance": 10.0**-power} for power in range(2, 13)}
    iterations = fits(chosen["config"], 1000, chosen["distances"], methods, 200).pivot_table(
        "iterations", "method", "separation"
    )
    in_print = [AVERAGES.iterations[table, "mixture"] for table in CHOICE]
    return float(np.square(np.log(iterations[chosen["distances"]] / in_print)).sum(axis=1).idxmin())


def main() -> None:
    ranked = sorted(map(choose, FAMILIES), key=lambda chosen: chosen["choice"])
    spherical = {
        "family": "spherical-table*",
        "config": Family().config(0.82),
        "rule": "separation 1",
        "distances": [7.4, 4.4, 2.7],
    }
    spheres = next(chosen for chosen in ranked if chosen["family"] == Family())
    covariances = np.round([component["cov"] for component in ranked[0]["config"]["components"]], 3).tolist()
    print(f"Chosen: covariances {covariances}, EM's tolerance {em_tolerance(ranked[0]):g}")
    print(f"{len(FAMILIES)} families. Ratios of our Norms to print, with standard errors:")
    for chosen in [spherical, spheres, *ranked[:4]]:
        methods = {"separation": HARD[chosen["rule"]], "proposed": HARD["proposed"]}
        print(chosen["family"], chosen["rule"], chosen["distances"])
        for tables in (CHOICE, TEST):
            print(
                "  tables {}: misfit {:.0f}; {}".format(tables, *against_print(chosen, methods, tables, 500))
            )
    for (name, reading), chosen in product(READINGS.items(), [spherical, ranked[0]]):
        print(f"EM {name}, {chosen['family']}")
        for tables in (CHOICE, TEST):
            print(
                "  tables {}: misfit {:.0f}; {}".format(
                    tables, *against_print(chosen, {"mixture": reading}, tables, 60)
                )
            )


if __name__ == "__main__":
    main()
