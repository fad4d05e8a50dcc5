"""A small part of each further study is run again, and must give the committed verdicts."""

import pandas as pd
import pytest
from support import ROOT, read

from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design

pytestmark = pytest.mark.usefixtures("blank_figures")


@pytest.mark.parametrize(
    ("name", "count"),
    [("dalmaijer", 200), ("haslbeck", 972), ("haslbeck-mclust", 972), ("toffalini", 90), ("vanlissa", 162)],
)
def test_every_printed_value_has_its_cell(name, count):
    assert len(build_design(load(name), "simulate").printed) == count


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "only", "count"),
    [
        ("dalmaijer", "{delta: [3, 4]}", 40),
        ("haslbeck", "{n: 1000, K: [2, 4], p: [2, 5], separation: 5}", 16),
        ("haslbeck-mclust", "{n: 1000, K: 3, p: 2, separation: 5, categories: 0}", 2),
        ("toffalini", "{n: 50, scenario: [general, pairs]}", 10),
        ("vanlissa", "{n: 40, separation: 2.75, method: [two classes, sabic]}", 9),
    ],
)
def test_the_committed_verdicts_are_what_the_code_gives(run, name, only, count):
    run("simulate", name, "--set", f"only={only}")
    run("verify", f"results/{name}")
    ours, committed = (
        read(root + f"results/{name}/verification.csv").set_index("cell") for root in ("", f"{ROOT}/")
    )
    assert len(ours) == count
    pd.testing.assert_series_equal(ours.ours, committed.ours[ours.index], atol=0.021)
