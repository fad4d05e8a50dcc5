import gc
import os
import subprocess

import joblib
import pytest
from hypothesis import HealthCheck, settings
from support import MIXSIM, invoke

from mixsim.report.drawing import Drawing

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


@pytest.fixture(scope="session")
def regenerated(tmp_path_factory):
    """The papers' tables at full size. Put its users in the xdist group of this name, so it is made once."""
    out = tmp_path_factory.mktemp("regenerated")
    every_core = {name: value for name, value in os.environ.items() if name != "LOKY_MAX_CPU_COUNT"}
    for command in ("simulate", "analytic", "darwin", "compare"):
        subprocess.run(
            [*MIXSIM, command, "--out", out], env=every_core, check=True, stdout=subprocess.DEVNULL
        )
    subprocess.run([*MIXSIM, "verify", out], check=True)
    return out


@pytest.fixture
def draft_figures(monkeypatch):
    """Figures are drawn in full, but their panels are not fitted round the labels, which takes as long."""
    monkeypatch.setattr("matplotlib.layout_engine.ConstrainedLayoutEngine.execute", lambda self, figure: None)


@pytest.fixture
def blank_figures(monkeypatch):
    """Figures are built, but no PNG is drawn. That is most of the time of a small command."""
    render = Drawing.render

    def render_unless_png(drawing, kind="png"):
        if kind == "png":
            return b"blank"
        return render(drawing, kind)

    monkeypatch.setattr(Drawing, "render", render_unless_png)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    return joblib.cpu_count() + 1  # at any time one test is likely to be waiting for another process


def pytest_pyfunc_call():
    os.environ.pop("PYTEST_CURRENT_TEST", None)  # any change in the environment restarts the worker processes
