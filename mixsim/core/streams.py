"""Random streams keyed by content, in which each replicate has a fixed place."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.fingerprint import digest


def _stream(key: object, position: int) -> np.random.PCG64DXSM:
    stream = np.random.PCG64DXSM(np.random.SeedSequence(int(digest(key), 16)))
    stream.advance(position)
    return stream


def uniforms(key: object, first: int, stop: int, count: int) -> Floats:
    """`count` uniforms on (0, 1) for each of the replicates first..stop-1, whatever range is asked for."""
    values = np.random.Generator(_stream(key, first * count)).random((stop - first, count))
    return np.maximum(values, 2.0**-54, out=values)


def seeds(key: object, first: int, stop: int) -> Ints:
    """One 32-bit seed for each replicate."""
    return (_stream(key, first).random_raw(stop - first) >> np.uint64(32)).astype(np.uint32)
