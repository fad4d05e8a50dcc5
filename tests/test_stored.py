"""What a release wrote must open in every later one. Never regenerate the files in stored/."""

import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from support import ROOT, read

import mixsim
from mixsim.study.checkpoint import open_checkpoint

STORED = ROOT / "tests/stored/format-1"


@pytest.mark.parametrize("name", ["study.yaml", "run.json"])
def test_a_stored_config_gives_its_stored_figures(name):
    stored = read(STORED / "summary.csv")
    pd.testing.assert_frame_equal(mixsim.run_study(STORED / name).summary[list(stored)], stored, rtol=1e-6)


def test_stored_work_opens_whole(tmp_path):
    path = tmp_path / "checkpoint.sqlite"
    shutil.copy(STORED / path.name, path)
    with closing(sqlite3.connect(path)) as connection:
        keys = [key for (key,) in connection.execute("SELECT series FROM blocks ORDER BY rowid")]
    with open_checkpoint(path) as checkpoint:
        assert [checkpoint.counts(key) for key in keys] == [{0: 20}] * 2
        rates = [checkpoint.read(key, 0)[0][1].mean() for key in keys]
    assert rates == pytest.approx(list(read(STORED / "summary.csv").query("measure == 'mcr'").estimate))
