"""Yuen's averages are judged among the runs that converged, allowing for the paper's own noise."""

import math

import numpy as np
import pytest
from support import ROOT, read

import mixsim
from mixsim.papers.scorecard.results import Results
from mixsim.papers.yuen.averages import among_converged, norms_z
from mixsim.papers.yuen.claims import Claim, judge_claim
from mixsim.readers.config.bundled import bundled_files
from mixsim.readers.config.document import load
from mixsim.study.results.records import Estimate
from mixsim.study.verdicts.checks import Check


def small(name, **keys):
    return load(bundled_files()[name]).values | {"replicates": 200} | keys


def test_failures_that_entered_as_zero_are_divided_out():
    assert among_converged(6, "mixture", "norms") == pytest.approx(0.4450 / 0.949)
    assert among_converged(6, "separation", "norms") == 0.5456


def test_z_counts_both_studies_and_the_rounding():
    ours = Estimate(0.4450 / 0.949 + 0.01005, mcse=0.001, replicates=400)
    assert norms_z(6, "mixture", ours) == pytest.approx(0.01 / (0.02 * math.sqrt(1 / 400 + 1 / 949)))


def test_the_printed_mixture_stands_beside_the_faulty_em_and_the_finding_says_what_was_fitted():
    result = mixsim.run_study(small("compare-table3"), jobs=1)
    printed = result.table.set_index("experiment").loc["published"]
    assert printed.squared_norms == 0.1219
    assert math.isnan(printed.mixture_norms)
    finding = result.markdown.partition("Finding: ")[2]
    assert "of the 3 printed Norms" in finding
    assert "Eight numbers were fitted" in finding
    assert "ad hoc" in finding


@pytest.mark.parametrize("name", ["crossed-table3", "spherical-table3"])
def test_an_earlier_reconstruction_keeps_its_printed_row_and_gets_no_verdict(name):
    result = mixsim.run_study(small(name, replicates=20), jobs=1)
    assert result.table.set_index("experiment").mixture_norms["published"] == 0.1219
    assert "no verdict" in result.markdown


def test_the_ratio_of_iterations_counts_the_split_and_has_the_bootstraps_error(tmp_path, blank_figures):
    result = mixsim.run_study(small("compare-table3"), jobs=1, keep_replicates=True, out=tmp_path)
    claim = Claim("iterations", "squared", "about", "proposed", 3)
    check = judge_claim(Check("yuen", "3", "", "", 0), Results(tmp_path, "study", "compare"), claim)

    counts = result.replicates.pivot(index="replicate", columns="method", values="iterations") + 1
    own, rival = counts.squared.to_numpy(), counts.proposed.to_numpy()
    draws = np.random.default_rng(0).integers(200, size=(2000, 200))
    assert check.ours == pytest.approx(own.mean() / rival.mean())
    assert check.mcse == pytest.approx((own[draws].mean(axis=1) / rival[draws].mean(axis=1)).std(), rel=0.1)


def test_the_proposed_method_beats_only_the_faulty_em_once_clusters_touch():
    checks = read(ROOT / "results/verification.csv").query("paper == 'yuen' and table > '2'")
    assert list(checks[checks.cell == "norms: proposed < squared"].outcome) == ["holds"] * 4
    assert list(checks[checks.cell == "norms: proposed < mixture"].outcome) == ["fails"] * 4
