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
from mixsim.engine.contention import Contention, ThreadsAreWaiting
from mixsim.engine.pacing import Pace, Sequencer
from mixsim.engine.tasks import Piece, Scores
from mixsim.inputs.config.document import load
from mixsim.inputs.design import build_design


def scores(offset, replicates, seconds=0.0, running=0.0):
    return Scores("key", 0, offset, np.zeros((1, replicates)), None, replicates, seconds, running)


@pytest.mark.parametrize(("seconds_each", "longest"), [(1e-5, 448), (0.01, 12), (3.0, 1)])
def test_tasks_grow_to_a_quarter_of_a_second_and_cover_the_block(seconds_each, longest):
    one, other = build_design(load(SMALL | {"eta": 0.5}), "simulate").series
    pace, covered, sizes = Pace(), {one: [], other: []}, []
    for task in pace.tasks([Piece(one, 0, 512), Piece(other, 0, 300)]):
        for series, first, stop in task:
            covered[series] += range(first, stop)
            pace.record(series, scores(first, stop - first, seconds_each * (stop - first)))
        if len(task) == 2:
            sizes.append(task[0].stop - task[0].first)
    assert covered == {one: list(range(512)), other: list(range(300))}
    assert sizes[0] == 1
    assert longest * 0.9 <= max(sizes) <= longest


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
    monkeypatch.setattr(pacing, "_SECONDS_PER_TASK", 1e-9)
    mixsim.run_study(config, out=tmp_path / "singly", jobs=3)
    assert saved_blocks(tmp_path / "whole") == saved_blocks(tmp_path / "singly")


@pytest.mark.parametrize(
    ("seconds", "running", "work_left", "moves"),
    [(0.2, 0.1, 1000, True), (0.2, 0.19, 1000, False), (0.2, 0.1, 100, False), (0.001, 0.0, 10**9, False)],
)
def test_a_run_leaves_threads_only_if_they_wait_and_much_is_left(seconds, running, work_left, moves):
    watcher, has_moved = Contention(threads=2), False
    watcher.check([scores(0, 1, seconds=30)], work_left)  # as when it waited for the compiler
    try:
        for _ in range(10):
            watcher.check([scores(0, 10, seconds, running)], work_left)
    except ThreadsAreWaiting:
        has_moved = True
    assert has_moved == moves


@pytest.mark.slow
def test_moving_to_processes_changes_no_result(monkeypatch):
    config = SMALL | {"replicates": {"mcse": 0.002, "min": 600}}
    undisturbed = mixsim.run_study(config, jobs=1).summary
    for name, value in {"_SHORTEST_TASK": 0, "_LEAST_RUNNING_SHARE": 9, "_SECONDS_WORTH_MOVING": 0}.items():
        monkeypatch.setattr(contention, name, value)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    backends, start = [], runner.start
    monkeypatch.setattr(
        runner, "start", lambda workers, *own: backends.append(workers.backend) or start(workers, *own)
    )
    assert mixsim.run_study(config, jobs=2).summary.equals(undisturbed)
    assert backends == ["auto", "processes"]
