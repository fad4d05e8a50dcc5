"""Tasks are cut by their cost, and where the cuts fall changes nothing that is saved."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL

import mixsim
from mixsim.engine import contention, pacing, runner
from mixsim.engine.contention import Contention
from mixsim.engine.pacing import Pace, Sequencer
from mixsim.engine.tasks import Piece, Scores
from mixsim.readers.config.document import load
from mixsim.study.config.design import build_design


def scores(offset, replicates, seconds=0.0, running=0.0):
    return Scores("key", 0, offset, np.zeros((1, replicates)), None, replicates, seconds, running)


@pytest.mark.parametrize(("seconds_each", "blocks"), [(1e-5, 3000), (1e-4, 200), (0.01, 3), (3.0, 1)])
def test_tasks_grow_to_a_quarter_of_a_second_and_cover_the_blocks(seconds_each, blocks):
    one, other = build_design(load(SMALL | {"eta": 0.5}), "simulate").series
    firsts = range(0, 512 * blocks, 512)
    given = [[Piece(one, first, first + 512), Piece(other, first, first + 300)] for first in firsts]
    pace, covered, sizes = Pace(cores=2), {one: [], other: []}, []
    pace.work_left = 812 * blocks
    for task in pace.tasks(given):
        for series, first, stop in task:
            assert first // 512 == (stop - 1) // 512
            covered[series] += range(first, stop)
            pace.record(series, scores(first, stop - first, seconds_each * (stop - first)))
        sizes.append(sum(stop - first for _, first, stop in task))
    assert covered[one] == list(range(512 * blocks))
    assert covered[other] == [first + offset for first in firsts for offset in range(300)]
    assert sizes[0] == 2  # one replicate of each method
    if seconds_each > 0.25:
        assert max(sizes) == 2
    else:
        assert 0.12 <= max(sizes) * seconds_each <= 0.38
        assert sizes[-1] * seconds_each <= 0.05


@given(st.permutations(range(7)))
def test_results_are_released_in_order_as_soon_as_they_can_be(order):
    saved = {"key": {0: 5}}
    sequencer, released = Sequencer(saved), []
    for count, number in enumerate(order, 1):
        released += sequencer.ready([scores(5 + 3 * number, 3)])
        assert len(released) == min(set(range(8)) - set(order[:count]))
    assert [result.offset for result in released] == list(range(5, 26, 3))
    assert saved == {"key": {0: 26}}


def saved_blocks(folder):
    with closing(sqlite3.connect(folder / "study/.mixsim/checkpoint.sqlite")) as connection:
        return sorted(connection.execute("SELECT * FROM blocks"))


def test_saved_work_is_the_same_wherever_the_cuts_fall(tmp_path, monkeypatch):
    methods = {"search": {"method": "em", "clusters": "1-3"}, "kmeans": {"clusters": "2-4"}, "markov": {}}
    plane = [{"mean": [0, 0], "sd": 1}, {"mean": [3, 1], "sd": 1}]
    config = SMALL | {"components": plane, "methods": methods, "measures": ["ari", "silhouette", "bias"]}
    monkeypatch.setattr(Pace, "_replicates_for", lambda self, pieces: 512)
    mixsim.run_study(config, out=tmp_path / "whole", jobs=1)
    monkeypatch.undo()
    monkeypatch.setattr(pacing, "_LONGEST_TASK", 1e-9)
    mixsim.run_study(config, out=tmp_path / "singly", jobs=3)
    assert saved_blocks(tmp_path / "whole") == saved_blocks(tmp_path / "singly")


@pytest.mark.parametrize(
    ("seconds", "running", "work_left", "moves"),
    [
        (0.2, 0.1, 1000, True),
        (0.2, 0.19, 1000, False),
        (0.2, 0.1, 100, False),
        (0.2, 0.198, 10**9, False),
        (0.001, 0.0, 10**9, False),
    ],
)
def test_a_run_leaves_threads_only_if_that_saves_time(seconds, running, work_left, moves):
    watcher = Contention(2)
    watcher.record([scores(0, 1, seconds=30)], work_left)  # as when it waited for the compiler
    for _ in range(10):
        watcher.record([scores(0, 10, seconds, running)], work_left)
    assert watcher.favours_processes == moves


@pytest.mark.slow
def test_moving_to_processes_changes_no_result(monkeypatch):
    config = SMALL | {"replicates": {"mcse": 0.002, "min": 600}}
    undisturbed = mixsim.run_study(config, jobs=1).summary
    for name, value in {"_SHORTEST_TASK": 0, "_RECENT_TASKS": 1, "_SHARE_LOST_BY_PROCESSES": -1e9}.items():
        monkeypatch.setattr(contention, name, value)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    backends, start = [], runner.start
    monkeypatch.setattr(
        runner, "start", lambda chosen, *own: backends.append(chosen.backend) or start(chosen, *own)
    )
    assert mixsim.run_study(config, jobs=2).summary.equals(undisturbed)
    assert backends == ["auto", "processes"]
