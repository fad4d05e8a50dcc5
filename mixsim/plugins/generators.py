"""Adapt a user's function so that it serves as a kind of scenario."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.core.errors import RunError
from mixsim.core.faults import fault_of
from mixsim.core.streams import seeds
from mixsim.core.values import LARGEST, MOST_COMPONENTS, AnyOptions, plain
from mixsim.model.bayes_error import UNKNOWN
from mixsim.model.mixture import Mixture
from mixsim.plugins.calling import bind
from mixsim.scenarios.base import Generator, Setting

_PROBES = 30  # samples drawn before the run, to learn the dimension and the clusters


class _Generated(NamedTuple):
    data: Floats  # (p, n)
    labels: np.ndarray  # (n,), as the user's function gave them


def _generate(call: Callable[..., Any], n: int, seed: int) -> _Generated:
    """Call the user's function once, and check what it returns."""
    result = call(n, rng=np.random.default_rng(seed))
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise ValueError("a generator must return data and labels")
    data, labels = result
    data = np.asarray(data, float)
    labels = np.asarray(labels)
    if data.ndim not in (1, 2) or len(data) != n or labels.shape != (n,):
        raise ValueError(
            f"a generator must return {n} rows and {n} labels, not {data.shape} and {labels.shape}"
        )
    if not (np.abs(data) <= LARGEST).all():
        raise ValueError("a generator must return finite data")
    return _Generated(data.reshape(n, -1).T, labels)


@dataclass(frozen=True, eq=False)
class _GeneratedPopulation:
    """A population that is drawn by a user's function, so its true parameters are unknown."""

    call: Callable[..., Any]
    dimension: int
    names: np.ndarray  # the user's labels, sorted
    mixture = None
    is_random = False
    bound = UNKNOWN

    @property
    def clusters(self) -> int:
        """Return the number of different labels that the function gives."""
        return len(self.names)

    def mixtures(self, key: str, first: int, stop: int) -> list[Mixture]:
        """Return no mixtures, since the true parameters are unknown."""
        return []

    def draw(self, key: str, n: int, first: int, stop: int, mixtures: list[Mixture]) -> tuple[Floats, Ints]:
        """Return data (R, p, n) and labels (R, n), with the user's labels numbered from 0."""
        data = np.empty((stop - first, self.dimension, n))
        labels = np.empty((stop - first, n), np.int16)
        for r, seed in enumerate(seeds([key, "generator"], first, stop).tolist()):
            try:
                sample = _generate(self.call, n, seed)
                if len(sample.data) != self.dimension or not np.isin(sample.labels, self.names).all():
                    raise ValueError("its variables or labels are not those of its first samples")
            except (Exception, SystemExit) as error:
                problem = f"the generator failed on replicate {first + r + 1} ({fault_of(error)})"
                raise RunError(f"{problem}. Correct it.") from None
            data[r] = sample.data
            labels[r] = np.searchsorted(self.names, sample.labels)
        return data, labels


def _settings(function: Callable[..., Any], options: AnyOptions, sizes: list[int]) -> Iterator[Setting]:
    """Yield a setting for each sample size, since the function's variables and labels may depend on n."""
    call = bind(function, plain(options), ("rng",), "A generator is function(n, rng, option=default).")
    for n in sizes:
        try:
            probes = [_generate(call, n, seed) for seed in range(_PROBES)]
        except (Exception, SystemExit) as error:
            raise ValueError(f"the generator fails at n = {n} ({fault_of(error)}). Correct it.") from None
        names = np.unique(np.concatenate([probe.labels for probe in probes]))
        if len(names) > MOST_COMPONENTS:
            raise ValueError(f"the generator gives {len(names):,} labels. Give at most {MOST_COMPONENTS}.")
        population = _GeneratedPopulation(call, dimension=len(probes[0].data), names=names)
        yield Setting(factors={}, population=population, sizes=[n], identity={"options": plain(options)})


def adapt(source: Any, version: str) -> Generator:
    """Return the registry entry for a user's function, whose digest is `version`."""
    if not callable(source):
        raise TypeError("a generator must be a function of n and rng")
    return Generator(AnyOptions, partial(_settings, source), version)
