"""Saved work is reused only while the user's code is the same, and workers run the caller's very code."""

import importlib
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from support import MIXSIM, SMALL, figures, local_cluster, write_config

import mixsim
from mixsim.engine import runner

pytestmark = pytest.mark.usefixtures("blank_figures")

STUDY = SMALL | {"methods": ["own"], "eta": 0.5, "replicates": 20}
JOBS = [1, pytest.param(2, marks=pytest.mark.slow)]
# Each module cuts at 1.5, which misplaces under a quarter of the points. After the change it cuts at 99.
CHANGES = {
    "global": ("LIMIT = 1.5\ndef cut(data): return data[:, 0] > LIMIT", "LIMIT = 99"),
    "function attribute": ("def cut(data): return data[:, 0] > cut.limit\ncut.limit = 1.5", "cut.limit = 99"),
    "default": ("def cut(data, at=1.5): return data[:, 0] > at", "cut.__defaults__ = (99,)"),
    "bound method": (
        "settings = {'at': 1.5}\nget = settings.get\ndef cut(data): return data[:, 0] > get('at')",
        "settings['at'] = 99",
    ),
    "closure": (
        "def make(at): return lambda data: data[:, 0] > at\ncut = make(1.5)",
        "cut.__closure__[0].cell_contents = 99",
    ),
    "class attribute": (
        "class Cut:\n  at = 1.5\n  def fit_predict(self, data): return data[:, 0] > self.at\ncut = Cut",
        "Cut.at = 99",
    ),
    "deleted class attribute": (
        "class Base: at = 99\nclass Low(Base): at = 1.5\ndef cut(data): return data[:, 0] > Low.at",
        "del Low.at",
    ),
    "cached property": (
        "import functools\nclass Rule:\n  base = 1.5\n  @functools.cached_property\n"
        "  def at(self): return self.base\ndef cut(data): return data[:, 0] > Rule().at",
        "Rule.base = 99",
    ),
    "cached function": (
        "import functools\nLIMIT = 1.5\n@functools.cache\ndef at(): return LIMIT\n"
        "def cut(data): return data[:, 0] > at()",
        "LIMIT = 99; at.cache_clear()",
    ),
    "array": (
        "import numpy as np\nAT = np.array([1.5])\ndef cut(data): return data[:, 0] > AT",
        "AT[0] = 99",
    ),
    "helper": ("import helpers\ndef cut(data): return helpers.side(data)", "helpers.THRESHOLD = 99"),
    "import in a function": (
        "import helpers as loaded\ndef cut(data):\n  import helpers\n  return helpers.side(data)",
        "loaded.THRESHOLD = 99",
    ),
    "import by name": (
        "import helpers, importlib\ndef cut(data): return importlib.import_module('helpers').side(data)",
        "helpers.THRESHOLD = 99",
    ),
    "package that imports itself": (
        "import kit.rules\ndef cut(data):\n  from kit.rules import side\n  return side(data)",
        "kit.AT = 99",
    ),
    "numba": (
        "import numba\nLIMIT = 1.5\n@numba.njit\ndef above(x): return x > LIMIT\n"
        "def cut(data): return above(data[:, 0])",
        "LIMIT = 99; above.recompile()",
    ),
    "data file": (
        "from pathlib import Path\nFILE = Path(__file__).with_name('limit.txt')\nFILE.write_text('1.5')\n"
        "def cut(data): return data[:, 0] > float(FILE.read_text())",
        "FILE.write_text('99')",
    ),
    "environment": (
        "import os\ndef cut(data): return data[:, 0] > float(os.environ['CUT_AT'])",
        "os.environ['CUT_AT'] = '99'",
    ),
}
HELPERS = """
import threading
THRESHOLD, LOCK = 1.5, threading.Lock()
def side(data):
    with LOCK:
        return data[:, 0] > THRESHOLD
"""
PLUGIN = "import mixsim, helpers\nmixsim.register('own', lambda data: helpers.side(data))\n"
DATABASE = "import sqlite3\nCONNECTION = sqlite3.connect(':memory:', check_same_thread=False)\n"


@pytest.fixture
def tmp_path(tmp_path_factory):
    """One folder, emptied for each test. Workers then live on from test to test, as they do in a notebook."""
    path = tmp_path_factory.getbasetemp() / "own-code"
    path.mkdir(exist_ok=True)
    for entry in path.iterdir():
        if entry.is_dir():
            shutil.rmtree(entry)
        else:
            entry.unlink()
    return path


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, with some modules of the user's. Those that a test imports are dropped after it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("CUT_AT", "1.5")
    monkeypatch.setattr("mixsim.plugins.catalogue._registered", [{}])
    Path("helpers.py").write_text(HELPERS)
    Path("kit").mkdir()
    Path("kit/__init__.py").write_text("AT = 1.5")
    Path("kit/rules.py").write_text("import kit\ndef side(data): return data[:, 0] > kit.AT")
    yield tmp_path
    for name in ("mine", "helpers", "kit", "kit.rules"):
        sys.modules.pop(name, None)


def load(text):
    Path("mine.py").write_text(text)
    importlib.invalidate_caches()
    return importlib.import_module("mine")


def rate(study=STUDY, **options):
    summary = mixsim.run_study(study, **{"out": "out", "jobs": 1} | options).summary
    assert not summary.failures.any()
    return figures(summary).estimate.item()


@pytest.mark.parametrize("jobs", JOBS)
@pytest.mark.parametrize("kind", CHANGES)
def test_a_change_in_memory_gives_new_results(kind, jobs, monkeypatch):
    if kind not in ("data file", "environment"):  # the digest alone must see every other change
        monkeypatch.setattr(runner, "recheck_own_code", lambda *arguments: None)
    text, change = CHANGES[kind]
    mine = load(text)
    mixsim.register("own", mine.cut)
    assert rate(jobs=jobs) < 0.25
    exec(change, vars(mine))
    assert rate(jobs=jobs) > 0.4


@pytest.mark.parametrize("kind", CHANGES)
def test_unchanged_code_is_reused(kind, run):
    mixsim.register("own", load(CHANGES[kind][0]).cut)
    write_config("study.yaml", STUDY)
    run("simulate", "study.yaml", "--jobs", 1)
    assert ": 0 computed" in run("simulate", "study.yaml", "--jobs", 1).stderr


@pytest.mark.parametrize("axis", ["measure", "generator"])
def test_a_file_that_a_measure_or_generator_reads_is_not_missed(axis):
    mixsim.measure("scaled", lambda fit, sample: fit.weights[0] * float(Path("scale").read_text()))

    @mixsim.generator("apart")
    def apart(n, rng):
        labels = rng.integers(2, size=n)
        return rng.normal(labels * float(Path("scale").read_text())), labels

    study = SMALL | {"methods": ["kmeans"], "measures": ["scaled"]}
    if axis == "generator":
        study = {"generator": "apart", "n": 40, "replicates": 20, "methods": ["kmeans"]}
    for scale in ("2", "3"):
        Path("scale").write_text(scale)
        assert mixsim.run_study(study, out="out", jobs=1).summary.equals(
            mixsim.run_study(study, jobs=1).summary
        )


def test_times_do_not_stop_reuse(run):
    Path("own.py").write_text(PLUGIN)
    command = ("compare", write_config("study.yaml", STUDY), "--plugin", "own.py", "--jobs", 1)
    run(*command)
    assert ": 0 computed" in run(*command).stderr


def test_an_object_that_cannot_be_pickled_is_never_reused_and_never_sent(run):
    mine = load(
        DATABASE + "def cut(data): return data[:, 0] > CONNECTION.execute('SELECT 1.5').fetchone()[0]"
    )
    mixsim.register("own", lambda data, connection=mine.CONNECTION: mine.cut(data))
    write_config("study.yaml", STUDY)
    run("simulate", "study.yaml", "--jobs", 1)
    assert " 0 reused" in run("simulate", "study.yaml", "--jobs", 1).stderr
    assert "cannot be sent to workers" in run("simulate", "study.yaml", "--jobs", 2, code=1).stderr


@pytest.mark.slow
def test_a_helper_that_cannot_be_pickled_travels_as_text_while_that_gives_its_state(run):
    Path("helpers.py").write_text(DATABASE + HELPERS)
    Path("own.py").write_text(PLUGIN)
    command = ("simulate", write_config("study.yaml", STUDY), "--plugin", "own.py", "--jobs", 2)
    run(*command)
    assert ": 0 computed" in run(*command).stderr
    mine = load(CHANGES["import in a function"][0])
    mixsim.register("own", mine.cut)
    assert rate(jobs=2) < 0.25
    mine.loaded.THRESHOLD = 99
    with pytest.raises(mixsim.RunError, match="does not give the state"):
        rate(jobs=2)


@pytest.mark.parametrize("jobs", JOBS)
def test_what_a_plugin_sets_in_its_helper_reaches_workers(jobs):
    Path("own.py").write_text(PLUGIN + "helpers.THRESHOLD = 99")
    assert rate(plugins=["own.py"], jobs=jobs) > 0.4


@pytest.mark.parametrize("jobs", JOBS)
def test_a_plugin_shares_the_callers_module_until_its_file_is_edited(jobs, caplog):
    Path("own.py").write_text(PLUGIN)
    helpers = importlib.import_module("helpers")
    helpers.THRESHOLD = 99
    assert rate(plugins=["own.py"], jobs=jobs) > 0.4
    Path("helpers.py").write_text(HELPERS.replace("1.5", "1.4"))
    assert rate(plugins=["own.py"], jobs=jobs) < 0.25
    assert "helpers was imported before an edit" in caplog.text
    assert sys.modules["helpers"] is helpers
    assert helpers.THRESHOLD == 99


def test_a_plugin_gets_the_helper_beside_it():
    Path("other").mkdir()
    Path("other/own.py").write_text(PLUGIN)
    Path("other/helpers.py").write_text(HELPERS.replace("1.5", "99"))
    assert rate(plugins=["other/own.py"]) > 0.4
    helpers = importlib.import_module("helpers")
    assert rate(plugins=["other/own.py"]) > 0.4
    assert sys.modules["helpers"] is helpers


def test_a_plugin_may_register_through_a_module_that_the_caller_has_imported():
    load(PLUGIN)
    Path("own.py").write_text("import mine")
    assert rate(plugins=["own.py"]) < 0.25


@pytest.mark.parametrize("jobs", JOBS)
@pytest.mark.parametrize("route", ["function", "entry point"])
def test_a_module_that_only_the_run_imports_is_read_again(route, jobs):
    if route == "function":
        mixsim.register("own", load("def cut(data):\n  import helpers\n  return helpers.side(data)").cut)
    else:
        Path("own-1.dist-info").mkdir()
        Path("own-1.dist-info/METADATA").write_text("Name: own\nVersion: 1\n")
        Path("own-1.dist-info/entry_points.txt").write_text("[mixsim.methods]\nown = helpers:side\n")
    assert rate(jobs=jobs) < 0.25
    Path("helpers.py").write_text(
        HELPERS.replace("1.5", "99.")
    )  # of the same size, perhaps in the same second
    assert rate(jobs=jobs) > 0.4


VARIED = """
    import abc, dataclasses, enum, functools, logging, re, typing
    import numba, numpy as np, pandas as pd
    from scipy.stats import norm
    from sklearn.cluster import KMeans

    Item = typing.TypeVar("Item")
    WORDS, LOG = {"a", "b", "c", "d"}, logging.getLogger("x")
    TABLE = pd.DataFrame({"at": [1.5], "name": ["x"]})
    PATTERN, MODEL, STANDARD = re.compile("a"), KMeans(), norm(0, 1)

    class Side(enum.Enum):
        LOW, HIGH = 0, 1

    class Pair(typing.NamedTuple):
        at: float

    @dataclasses.dataclass
    class Rule(abc.ABC, typing.Generic[Item]):
        pair: Pair = Pair(1.5)

    @numba.njit
    def above(x, at):
        return x > at

    @numba.vectorize(["float64(float64)"])
    def same(x):
        return x

    @numba.experimental.jitclass([("at", numba.float64)])
    class Compiled:
        def __init__(self):
            self.at = 1.5

    RULE = Rule()

    @functools.cache
    def limit():
        return RULE.pair.at

    def side(data):
        assert "a" in WORDS and "a" in {"a", "e", "i"} and Side.HIGH.value and PATTERN and MODEL and LOG
        assert norm.cdf(0) == STANDARD.cdf(0) and TABLE["at"][0] == Compiled().at
        return above(same(data[:, 0]), limit())
"""


@pytest.mark.slow
@pytest.mark.parametrize("route", ["plugin", "program"])
def test_a_new_process_reuses_work_until_a_helper_is_edited(route):
    Path("helpers.py").write_text(textwrap.dedent(VARIED))
    write_config("study.yaml", STUDY)
    Path("own.py").write_text(PLUGIN)
    Path("program.py").write_text(PLUGIN + "from mixsim.cli.main import main\nmain()")
    command = [*MIXSIM, "simulate", "study.yaml", "--plugin", "own.py"]
    if route == "program":
        command = [sys.executable, "program.py", "simulate", "study.yaml"]

    def told(hash_seed, jobs):
        variables = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.run(
            [*command, "--jobs", jobs], env=variables, capture_output=True, text=True
        ).stderr

    assert "20 computed" in told("1", jobs="1")
    assert ": 0 computed" in told("2", jobs="2")
    Path("helpers.py").write_text(textwrap.dedent(VARIED).replace("Pair(1.5)", "Pair(1.500001)"))
    assert "20 computed" in told("1", jobs="1")


@pytest.mark.slow
@pytest.mark.parametrize("processes", [True, False])
def test_dask_workers_get_the_callers_state_on_each_run(processes):
    mine = load(CHANGES["import in a function"][0])
    mixsim.register("own", mine.cut)
    Path("helpers.py").unlink()
    with local_cluster(n_workers=1, threads_per_worker=2, processes=processes, protocol="tcp") as cluster:
        assert rate(scheduler=cluster.scheduler_address) < 0.25
        mine.loaded.THRESHOLD = 99
        assert rate(scheduler=cluster.scheduler_address) > 0.4
    assert sys.modules["helpers"] is mine.loaded
