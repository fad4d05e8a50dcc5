"""Saved work opens wherever the results folder is."""

from pathlib import PureWindowsPath

import pytest

from mixsim.engine import checkpoint


@pytest.mark.parametrize("path", [r"\\server\share\results\work.sqlite", r"C:\50% #1\work.sqlite"])
def test_a_windows_path_reaches_sqlite_as_it_is(path):
    assert checkpoint.sqlite_address(PureWindowsPath(path), can_lock=True) == path


@pytest.mark.parametrize("can_lock", [True, False])
@pytest.mark.parametrize("name", ["why?mode=ro", "run #2", "100%", "a%20b", "file:x", "é η"])
def test_work_is_saved_in_a_folder_of_any_name(tmp_path, monkeypatch, name, can_lock):
    monkeypatch.setattr(checkpoint, "has_locks", lambda folder: can_lock)
    monkeypatch.chdir(tmp_path)
    path = tmp_path / name / "work.sqlite"
    path.parent.mkdir()
    with checkpoint.open_checkpoint(path.relative_to(tmp_path)) as saved:
        assert saved.counts("series") == {}
    assert sorted(tmp_path.rglob("*")) == [path.parent, path]
