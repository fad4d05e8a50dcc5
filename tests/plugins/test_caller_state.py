"""As a library, mixsim leaves its caller's state as it found it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

PLUGIN = """
import beside, helpers, mixsim

@mixsim.register("own")
def own(data):
    import imported_late
    return data[:, 0] > helpers.THRESHOLD + beside.SHIFT + imported_late.SHIFT
"""


@pytest.mark.slow
def test_no_call_changes_the_callers_state(tmp_path):
    """caller.py runs in a new process, where no earlier test has already made a change."""
    (tmp_path / "plugin").mkdir()
    (tmp_path / "helpers.py").write_text("THRESHOLD = 1.5")
    (tmp_path / "plugin/own.py").write_text(PLUGIN)
    for name in ("beside", "imported_late"):
        (tmp_path / f"plugin/{name}.py").write_text("SHIFT = 0")
    folders = os.pathsep.join([str(ROOT), str(ROOT / "tests")])
    ended = subprocess.run(
        [sys.executable, Path(__file__).with_name("caller.py")],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": folders, "OMP_NUM_THREADS": "3"},
        capture_output=True,
        text=True,
    )
    assert ended.stdout.splitlines() == ["THRESHOLD is 3.0"], ended.stderr
    assert "Traceback" not in ended.stderr
