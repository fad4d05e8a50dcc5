import gc
import os

import pytest
from hypothesis import HealthCheck, settings
from support import invoke

gc.set_threshold(100_000)  # as the command line does, since importing and compiling make many objects
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")  # as it also does, for the processes that tests start
if "PYTEST_XDIST_WORKER" in os.environ:
    # The tests already fill the cores, so a command gets one core unless it asks for more with --jobs.
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)
    return invoke


@pytest.fixture
def blank_figures(monkeypatch):
    """Figures are built as usual, but not rendered. That is most of the time of a small command."""
    monkeypatch.setattr("mixsim.outputs.drawing.Drawing.render", lambda self, kind="png": kind.encode())


def pytest_pyfunc_call():
    os.environ.pop("PYTEST_CURRENT_TEST", None)  # any change in the environment restarts the worker processes
