"""The worked kernel in docs/development.md compiles, and agrees with NumPy."""

import re
import runpy

import numpy as np
import pytest
from support import ROOT

from mixsim.kernels.points import aligned


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """Run the manual's block from a file, which numba's cache needs, and return the names that it defines."""
    page = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    section = page[page.index("### A worked kernel") :]
    path = tmp_path_factory.mktemp("manual") / "worked_kernel.py"
    path.write_text(re.search(r"```py\n(.*?)```", section, re.DOTALL)[1], encoding="utf-8")
    return runpy.run_path(str(path), run_name=__name__)


@pytest.mark.parametrize("n", [0, 1, 7, 8, 9, 255, 256, 257])
def test_the_worked_kernel_agrees_with_numpy_whatever_the_padding_holds(example, n):
    rng = np.random.default_rng(n)
    x, weights = aligned(2, n) + np.nan
    x[:n] = rng.normal(size=n)
    weights[:n] = rng.random(n)
    expected = (weights[:n].sum(), weights[:n] @ np.square(x[:n] - 0.5))
    assert example["weighted_squares"](x, weights, n, 0.5) == pytest.approx(expected, rel=1e-13)
    assert example["weighted_squares_twin"](x, weights, n, 0.5) == pytest.approx(expected, rel=1e-13)
