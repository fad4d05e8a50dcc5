import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from committed import untimed
from support import ROOT

from mixsim.jit.cache import _CheckedFiles

pytestmark = pytest.mark.slow


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "mixsim", tmp_path / "mixsim", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def nested_call(folder, before=""):
    """A kernel's result through another's call, and whether anything had to be compiled."""
    script = (
        f"{before}\nimport logging; logging.basicConfig(level='INFO')\n"
        "import numpy as np; from mixsim.kernels.points import standardised as f\n"
        "print(f(np.array([[0., 4.]]), True).scale[0])"
    )
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(folder / "user"), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, env=environment, capture_output=True, check=True
    )
    return float(done.stdout), b"compiling" in done.stderr


def test_the_cache_is_used_until_a_helper_changes(copy):
    assert [nested_call(copy), nested_call(copy)] == [(2, True), (2, False)]
    helper = copy / "mixsim/jit/tracing.py"
    helper.write_text(helper.read_text().replace('call("fma", a, b, c)', 'call("fma", a, 4 * b, c)'))
    assert nested_call(copy) == (4, True)


@pytest.mark.parametrize(("suffix", "content"), [("nbi", b""), ("nbi", b"rubbish"), ("nbc", b"")])
def test_a_damaged_cache_is_rebuilt(copy, suffix, content):
    nested_call(copy)
    for path in copy.rglob(f"*.{suffix}"):
        path.write_bytes(content)
    assert [nested_call(copy), nested_call(copy)] == [(2, True), (2, False)]


def test_code_with_a_changed_byte_or_of_another_kernel_is_rebuilt(copy):
    nested_call(copy)
    paths = sorted(copy.rglob("*.nbc"))
    contents = [bytearray(path.read_bytes()) for path in paths]
    for path, content in zip(paths, contents[1:] + contents[:1], strict=True):
        path.write_bytes(content)
    assert [nested_call(copy), nested_call(copy)] == [(2, True), (2, False)]
    for path, content in zip(paths, contents, strict=True):
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    assert [nested_call(copy), nested_call(copy)] == [(2, True), (2, False)]


def test_two_processes_that_save_at_once_never_get_each_others_code(tmp_path):
    """Each reads the index before the other writes it, and the first one's index is written last."""
    first, second, later = (_CheckedFiles(str(tmp_path), "kernel", "stamp") for _ in range(3))
    second._load_index = dict
    first.save("of floats", "code for floats")
    index = (tmp_path / "kernel.nbi").read_bytes()
    second.save("of integers", "code for integers")
    (tmp_path / "kernel.nbi").write_bytes(index)
    assert (later.load("of floats"), later.load("of integers")) == ("code for floats", None)
    later.save("of integers", "code for integers")
    assert (later.load("of floats"), later.load("of integers")) == ("code for floats", "code for integers")


def test_loops_compile_though_the_user_has_switched_numba_off(copy, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert [nested_call(copy), nested_call(copy)] == [(2, True), (2, False)]


def test_loops_work_on_a_full_disk_and_where_no_cache_can_be_written(copy):
    assert nested_call(copy, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))") == (
        2,
        True,
    )
    shutil.rmtree(copy / "mixsim/__pycache__")
    for blocked in ("mixsim/__pycache__", "user"):
        (copy / blocked).write_text("a file, so that not even root can make this folder")
    assert nested_call(copy) == (2, True)


def test_an_older_processor_gives_the_same_bytes(tmp_path):
    """Without vectors or fused products in numba, NumPy or OpenBLAS."""
    older = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "OPENBLAS_CORETYPE": "Nehalem"}
    older["NPY_DISABLE_CPU_FEATURES"] = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", []))
    commands = [
        ["simulate", "table1", "table2", "--set", "replicates=3", "--set", "n=[50, 5000]"],
        ["compare", "compare-table1", "compare-table5", "--set", "replicates=10"],
        ["analytic", "analytic-unequal"],
        ["darwin"],
    ]
    for out, changes in (("usual", {}), ("older", older)):
        script = "from mixsim.cli.main import cli\n"
        for command in commands:
            script += f"assert not cli({[*command, '--out', str(tmp_path / out)]}, standalone_mode=False)\n"
        subprocess.run(
            [sys.executable, "-c", script], env=os.environ | changes, check=True, capture_output=True
        )
    paths = sorted((tmp_path / "usual").rglob("*.csv"))
    assert len(paths) > 20
    for path in paths:
        assert untimed(path).equals(untimed(tmp_path / "older" / path.relative_to(tmp_path / "usual"))), path
