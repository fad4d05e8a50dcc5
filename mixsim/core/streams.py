"""Draw from random streams that are named by a key, in which each replicate has a fixed place."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.fingerprint import digest

_SMALLEST_UNIFORM = 2.0**-54  # replaces 0, whose normal quantile is infinite


def _stream(key: object, position: int) -> np.random.PCG64DXSM:
    """Return the stream named by `key`, advanced by `position` draws."""
    stream = np.random.PCG64DXSM(np.random.SeedSequence(int(digest(key), 16)))
    stream.advance(position)
    return stream


def uniforms(key: object, first: int, stop: int, count: int) -> Floats:
    """Return (stop - first, count) uniforms on (0, 1). A replicate's row is the same in any range."""
    generator = np.random.Generator(_stream(key, first * count))
    values = generator.random((stop - first, count))
    return np.maximum(values, _SMALLEST_UNIFORM, out=values)


def seeds(key: object, first: int, stop: int) -> Ints:
    """Return one 32-bit seed for each of the replicates first..stop-1."""
    draws = _stream(key, first).random_raw(stop - first)
    return (draws >> np.uint64(32)).astype(np.uint32)
