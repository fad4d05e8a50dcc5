"""Is there more than one cluster (Qiu & Tamhane, Remark 3)? BIC, and a bootstrap likelihood-ratio test."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.core.streams import seeds, uniforms
from mixsim.engine.workers import Workers, start
from mixsim.methods.base import COLLAPSED, NOT_CONVERGED, Problem, blank_fits
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.starts import Start

_NUMBERS_PER_TASK = 2**15


def one_cluster_covariance(data: Floats, family: str) -> Floats:
    """The likeliest for a single normal of the family: data (R, p, n) -> (R, p, p)."""
    _, p, n = data.shape
    centred = data - data[:, :, :1]
    centred -= centred.mean(axis=2, keepdims=True)
    full = centred @ centred.transpose(0, 2, 1) / n
    if family[1] == "I":
        return np.einsum("raa->r", full)[:, None, None] / p * np.eye(p)
    return full * np.eye(p) if family[2] == "I" else full


def one_cluster_log_likelihood(data: Floats, family: str = "VVV") -> Floats:
    _, p, n = data.shape
    return (
        -n
        / 2
        * (p * (1 + math.log(2 * math.pi)) + np.linalg.slogdet(one_cluster_covariance(data, family))[1])
    )


def lighter(options: EmOptions) -> EmOptions:
    """The test repeats EM a thousand times. It needs each likelihood's height, and not its exact place."""
    start = Start() if options.start.rule == "varied" else options.start
    quicker = {
        "start": start,
        "choose": "likelihood",
        "restarts": min(options.restarts, 6),
        "stop": "likelihood",
    }
    return options.model_copy(update=quicker | {"tolerance": max(options.tolerance, 1e-5)})


@dataclass(frozen=True)
class BootstrapTest:
    statistic: float
    p_value: float
    mcse: float
    draws: int
    collapsed: int  # draws with no finite statistic, which are left out
    not_converged: int  # draws stopped at the iteration cap, which are kept


def _statistics(data: Floats, keys: Ints, clusters: int, options: EmOptions) -> tuple[Floats, Ints]:
    replicates, p, n = data.shape
    fits = blank_fits(replicates, n, clusters, p)
    EM.build(options, Problem(clusters, p, n))(data, keys, fits, 0, replicates)
    return 2 * (fits.log_likelihood - one_cluster_log_likelihood(data, options.families(p)[0])), fits.flags


def bootstrap_test(
    points: Floats, clusters: int, options: EmOptions, draws: int, seed: int, workers: Workers
) -> BootstrapTest:
    """The data and every draw from the fitted normal get one and the same EM. Raises ValueError."""
    n, p = points.shape
    if clusters == 1:
        raise ValueError("the fit has one cluster, so there is nothing to set against one")
    observed, flags = _statistics(
        np.array(points.T[None], order="C"), seeds(["fit", seed], 0, 1), clusters, options
    )
    if flags[0] & COLLAPSED:
        raise ValueError("a component collapsed, so the likelihood ratio has no finite value")
    covariance = one_cluster_covariance(points.T[None], options.families(p)[0])[0]
    sds = np.sqrt(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance / sds / sds[:, None])
    root = sds[:, None] * axes * np.sqrt(np.maximum(variances, 0))
    step = max(1, _NUMBERS_PER_TASK // (n * p))

    def run(first: int) -> tuple[Floats, Ints]:
        stop = min(first + step, draws)
        noise = special.ndtri(uniforms(["bootstrap", seed], first, stop, n * p)).reshape(-1, p, n)
        data = points.mean(axis=0)[:, None] + root @ noise
        return _statistics(data, seeds(["bootstrap starts", seed], first, stop), clusters, options)

    with start(workers) as spread, spread(run, range(0, draws, step)) as results:
        statistics, flags = map(np.concatenate, zip(*results, strict=True))
    usable = statistics[flags & COLLAPSED == 0]
    if not usable.size:
        raise ValueError("a component collapsed in every bootstrap draw; there are too few rows")
    p_value = (1 + int((usable >= observed[0]).sum())) / (1 + usable.size)
    return BootstrapTest(
        statistic=float(observed[0]),
        p_value=p_value,
        mcse=math.sqrt(p_value * (1 - p_value) / usable.size),
        draws=draws,
        collapsed=draws - usable.size,
        not_converged=int(np.count_nonzero(flags & (NOT_CONVERGED | COLLAPSED) == NOT_CONVERGED)),
    )
