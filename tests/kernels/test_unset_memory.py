"""No compiled loop may read working space that it has not written, such as the padding of a vector."""

import ctypes
import platform
from contextlib import contextmanager

import numpy as np
import pytest
from support import blobs

import mixsim

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it needs glibc's mallopt")
M_PERTURB = -6


@contextmanager
def new_memory_full_of_nan():
    """glibc fills new memory with the complement of the value's low byte, and bytes of 255 make a NaN."""
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(M_PERTURB, 256)
    try:
        assert np.isnan(np.empty(1000)).all()
        yield
    finally:
        mallopt(M_PERTURB, 0)


@pytest.mark.parametrize("n", [61, 301])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("em", {"covariance": "all"}),
        ("em", {"like": "mclust"}),
        ("em", {"tails": "t"}),
        ("em", {"missing": "use"}),
        ("em", {"missing": "use", "tails": "t"}),
        *((name, {}) for name in ("kmeans", "separation", "classification", "markov", "partition", "ward")),
    ],
    ids=str,
)
def test_a_fit_does_not_depend_on_what_new_memory_holds(method, options, n):
    x = blobs(1, n, 3)
    if "missing" in options:
        x[::5, 1] = np.nan
    usual = mixsim.fit(x, method, clusters=2, **options)
    with new_memory_full_of_nan():
        poisoned = mixsim.fit(x, method, clusters=2, **options)
    np.testing.assert_array_equal(poisoned.labels, usual.labels)
    np.testing.assert_array_equal(poisoned.covariances, usual.covariances)
