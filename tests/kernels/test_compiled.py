import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import special
from support import ROOT

from mixsim.kernels.exponentials import exp_nonpositive, shares_base_two


def test_exp_agrees_with_numpy():
    x = -np.append(np.geomspace(1e-20, 599, 5000), 0)
    np.testing.assert_allclose([exp_nonpositive(value) for value in x], np.exp(x), rtol=2e-14)
    assert exp_nonpositive(-601.0) == exp_nonpositive(-np.inf) == 0


def test_shares_agree_with_scipy_in_both_tails():
    t = np.random.default_rng(0).uniform(-1, 1, 5000) ** 3 * 200
    expected = special.expit(np.log(2) * np.column_stack([t, -t]))
    np.testing.assert_allclose([shares_base_two(value) for value in t], expected, rtol=1e-13)
    assert shares_base_two(np.inf) == pytest.approx((1, 0), abs=1e-200)


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "mixsim", tmp_path / "mixsim", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def compiled_exp(folder):
    """exp(-1) through a kernel in another file than its own, and whether that came from the cache."""
    script = (
        "import numpy as np; from mixsim.methods.em.moments import exponentiate as f;"
        "s = np.array([[0.], [-1.]]); f(s); print(s[1, 0], len(f.stats.cache_hits))"
    )
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(folder / "user"), "PYTHONDONTWRITEBYTECODE": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=environment).split()
    return pytest.approx(float(printed[0])), bool(int(printed[1]))


def test_the_cache_is_used_until_a_helper_changes(copy):
    assert [compiled_exp(copy), compiled_exp(copy)] == [(np.exp(-1), False), (np.exp(-1), True)]
    helper = copy / "mixsim/kernels/exponentials.py"
    helper.write_text(helper.read_text().replace("_UNDERFLOW = -600.0", "_UNDERFLOW = -0.5"))
    assert compiled_exp(copy) == (0, False)


def test_loops_work_where_no_cache_can_be_written(copy):
    for blocked in ("mixsim/__pycache__", "user"):
        (copy / blocked).write_text("a file, so that not even root can make this folder")
    assert compiled_exp(copy) == (np.exp(-1), False)
