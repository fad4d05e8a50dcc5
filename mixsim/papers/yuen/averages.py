"""Read Yuen's printed averages, and judge a reconstruction of one of the tables against them.

The paper enters a run that did not converge as zero, and still divides by 1,000. So each printed average is
first divided by the share of runs that converged.
"""

import math
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from mixsim.readers.config.bundled import PAPERS
from mixsim.report.blocks import Block, Paragraph, Table
from mixsim.report.text import fixed, supported_decimals, with_error
from mixsim.study.config.design import Study
from mixsim.study.printed.placing import is_bundled_population
from mixsim.study.printed.reading import read_printed
from mixsim.study.printed.values import Printed
from mixsim.study.report.paper import Paper
from mixsim.study.results.grid import describe
from mixsim.study.results.records import Estimate, Key
from mixsim.study.results.summary import StudySummary
from mixsim.study.verdicts.checks import CONSISTENT, CONSISTENT_Z, DIFFERS, z_between

PAPERS_EM = "squared"  # our label for EM as the paper seems to have run it
PAPER_REPLICATES = 1000
FITTED = "Eight numbers were fitted to the paper's tables, and the divisor of the truth is ad hoc."
_HALF_A_PRINTED_UNIT = 0.00005
_PAPER_METHODS = ("separation", "proposed", "mixture")


def our_label(method: str, labels: Collection[str]) -> str:
    """Return which of a study's labels stands for one of the paper's methods."""
    if method == "mixture" and PAPERS_EM in labels:
        return PAPERS_EM
    return method


@cache
def printed_tables() -> dict[int, list[Printed]]:
    """Return the averages that each of Yuen's tables prints. The seconds are those of MATLAB."""
    rows, _ = read_printed(PAPERS / "yuen/printed.csv", ["n"])
    tables: dict[int, list[Printed]] = {}
    for row in rows:
        tables.setdefault(int(row.table), []).append(row)
    return tables


def yuens_averages(table: int) -> dict[tuple[str, str], float]:
    """Return the averages that one of Yuen's tables prints, by method and measure."""
    return {(row.method, row.measure): row.value for row in printed_tables()[table]}


def _reconstructs(design: Study, table: int) -> bool:
    """Say whether every cell draws a bundled reconstruction of this table, with the paper's η and N."""
    reconstructions = (f"compare-table{table}", f"crossed-table{table}", f"spherical-table{table}")
    if not any(is_bundled_population(design.cells, name) for name in reconstructions):
        return False
    n = float(printed_tables()[table][0].where["n"])
    return all(cell.factors["eta"] == 0.5 and cell.factors["n"] == n for cell in design.cells)


def printed_costs(design: Study) -> dict[Key, float]:
    """Return Yuen's averages for each cell, if the design reconstructs the table that `published` names."""
    table = design.config.published
    if not isinstance(table, int) or not _reconstructs(design, table):
        return {}
    averages = yuens_averages(table)
    costs = {}
    for cell in range(len(design.cells)):
        for (method, measure), value in averages.items():
            costs[Key(cell, our_label(method, design.config.methods), measure)] = value
    return costs


def _share_converged(table: int, method: str) -> float:
    return 1 - yuens_averages(table).get((method, "not_converged"), 0.0)


def among_converged(table: int, method: str, measure: str) -> float:
    """Return the paper's average over the runs that converged. `method` is the paper's name for it."""
    return yuens_averages(table)[method, measure] / _share_converged(table, method)


def norms_z(table: int, method: str, ours: Estimate) -> float:
    """Return the z score of our Norms against print, allowing for rounding and for both studies' noise."""
    gap = ours.value - among_converged(table, method, "norms")
    gap = math.copysign(max(abs(gap) - _HALF_A_PRINTED_UNIT, 0), gap)
    sd = ours.mcse * math.sqrt(ours.replicates)
    return z_between(gap, sd, ours.replicates, PAPER_REPLICATES * _share_converged(table, method))


def verdict_of(z: float) -> str:
    """Return the verdict on a value with this z score."""
    if abs(z) <= CONSISTENT_Z:
        return CONSISTENT
    return DIFFERS


def iterations_over_print(table: int, method: str, ours: Estimate) -> Estimate:
    """Return our iterations as a multiple of the paper's, which seems to count the starting split as one."""
    printed = among_converged(table, method, "iterations")
    return Estimate((ours.value + 1) / printed, ours.mcse / printed, ours.replicates)


class _Judged(NamedTuple):
    """One method in one cell, set against print."""

    name: str
    norms: Estimate
    printed_norms: float
    z: float
    usual_z: float  # with the usual divisor of the truth
    iterations_ratio: Estimate | None


def _judged_methods(summary: StudySummary) -> list[_Judged]:
    """Judge each of the paper's methods, if the study ran the paper's EM and kept Norms both ways."""
    if PAPERS_EM not in summary.methods or "usual_norms" not in summary.measures:
        return []
    table = summary.config["published"]
    judged = []
    for cell, levels in enumerate(summary.cells):
        for method in _PAPER_METHODS:
            label = our_label(method, summary.methods)
            norms = summary.estimate(cell, label, "norms")
            if norms.replicates < 2:  # it was not run, or has no standard error
                continue
            usual_norms = summary.estimate(cell, label, "usual_norms")
            ratio = None
            if (method, "iterations") in yuens_averages(table):
                iterations = summary.estimate(cell, label, "iterations")
                ratio = iterations_over_print(table, method, iterations)
            name = label
            if len(summary.cells) > 1:
                name = f"{label}, {describe(levels)}"
            z = norms_z(table, method, norms)
            usual_z = norms_z(table, method, usual_norms)
            judged.append(_Judged(name, norms, among_converged(table, method, "norms"), z, usual_z, ratio))
    return judged


def norms_sentence(summary: StudySummary) -> str:
    """Say how many of the printed Norms the study is consistent with."""
    judged = _judged_methods(summary)
    if not judged:
        return "The printed values rest on unstated parameters, so they get no verdict."
    consistent = sum(verdict_of(method.z) == CONSISTENT for method in judged)
    with_usual = sum(verdict_of(method.usual_z) == CONSISTENT for method in judged)
    return (
        f"If the paper's EM was the faulty one that we call {PAPERS_EM}, {consistent} of the {len(judged)} "
        f"printed Norms are consistent with ours. {FITTED} With the usual divisor the count is {with_usual}."
    )


def norms_table(summary: StudySummary) -> list[Block]:
    """Return the verdict on each printed Norms, and our iterations as a multiple of print."""
    rows = []
    for method in _judged_methods(summary):
        ratio = "N/A"
        if method.iterations_ratio is not None:
            ratio = with_error(method.iterations_ratio.value, method.iterations_ratio.mcse, 2)
        decimals = supported_decimals(method.norms.mcse)
        norms = [with_error(method.norms.value, method.norms.mcse, decimals), fixed(method.printed_norms)]
        rows.append(
            [method.name, *norms, fixed(method.z, 1), verdict_of(method.z), fixed(method.usual_z, 1), ratio]
        )
    if not rows:
        return []
    header = ["method", "Norms", "printed", "z", "verdict", "z, usual divisor", "iterations over print"]
    explanation = (
        "Here each printed value is divided by the share of the paper's runs that converged, and the "
        f"starting split counts as an iteration. A value is consistent within {CONSISTENT_Z} standard "
        f"errors, counting the noise of both studies. {FITTED}"
    )
    return [Table(header, rows, left=1, caption="Norms beside the printed values"), Paragraph(explanation)]


class Yuen(Paper):
    """The additions of Yuen's paper."""

    printed_costs = staticmethod(printed_costs)
    blocks = staticmethod(norms_table)
    sentence = staticmethod(norms_sentence)
