"""Is there more than one cluster (Qiu & Tamhane 2007, Remark 3)? A bootstrap likelihood-ratio test.

Each draw has one cluster. Its fit with several clusters is scored by the criterion that
chose the model, less a handicap that allows for how well one cluster fits that draw.

For normal components and complete rows, every draw has exactly the data's mean and covariance. Those are
sufficient statistics for one normal, so the test holds its level whatever the true covariance is (Langsrud
2005), and one cluster fits every draw as well as it fits the data.

A t distribution has no such statistics, and neither have incomplete rows. The draws then come from the best
single component, with the data's gaps, and one cluster is fitted to each of them anew.

The first draws, the pilot, get the search that the data got, with the same choice among models. The others
get a quick fit, and then the whole search only if they might fit as well as the data do.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.core.streams import seeds, uniforms
from mixsim.engine.workers import Workers, start
from mixsim.fitting.analyses.one_cluster import chosen_model, fit_one_cluster
from mixsim.methods.base import COLLAPSED, Fit, Problem, no_progress
from mixsim.methods.em.draws import draws_from
from mixsim.methods.em.incomplete.gaps import in_pattern_order
from mixsim.methods.em.method import EM
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.search import Search
from mixsim.methods.scaling import column_sds, log_jacobian
from mixsim.methods.starts import Start

_NUMBERS_PER_TASK = 2**15
_PILOT_DRAWS = 19
_SAFETY_MARGIN = 10.0  # in units of the criterion


class NullSamples:
    """Normal samples that have the same mean and covariance as the (n, p) points."""

    def __init__(self, points: Floats, seed: int) -> None:
        self.n, self.seed = len(points), seed
        self.mean = points.mean(axis=0)
        centred = points - points[0]
        centred -= centred.mean(axis=0)
        sds = centred.std(axis=0)
        sds[sds == 0] = 1
        _, lengths, axes = np.linalg.svd(centred / sds, full_matrices=False)
        rank = min(len(lengths), self.n - 1)
        # (p, rank). root @ root.T is the data's matrix of centred sums of squares and products.
        self.root = (lengths[:rank, None] * axes[:rank] * sds).T

    def draw(self, first: int, stop: int) -> Floats:
        """Return the samples first..stop-1, as (samples, p, n)."""
        rank = self.root.shape[1]
        noise = special.ndtri(uniforms(["bootstrap", self.seed], first, stop, self.n * rank))
        noise = noise.reshape(-1, self.n, rank)
        orthonormal, triangle = np.linalg.qr(noise - noise.mean(axis=1, keepdims=True))
        orthonormal *= np.sign(np.einsum("raa->ra", triangle))[:, None]  # QR's own signs are not random
        return np.ascontiguousarray(self.mean[:, None] + self.root @ orthonormal.transpose(0, 2, 1))

    def handicap(self, sample: Floats) -> float:
        """Return how much worse one cluster fits a (p, n) sample than the data. It fits them equally well."""
        return 0.0


class FittedNullSamples:
    """Samples from `null`, which is the best single component for the (n, p) points under `options`."""

    def __init__(self, points: Floats, null: Fit, options: EmOptions, seed: int) -> None:
        self.null, self.options, self.seed = null, options, seed
        self.missing = np.isnan(points[in_pattern_order(points.T)].T)

    def draw(self, first: int, stop: int) -> Floats:
        """Return the samples first..stop-1, as (samples, p, n), scaled if the options ask for that."""
        samples = draws_from(self.null, self.missing, ["bootstrap", self.seed], first, stop)
        if self.options.scale:
            samples /= column_sds(samples)[:, :, None]
        return samples

    def handicap(self, sample: Floats) -> float:
        """Return how far the BIC of one cluster is higher for a (p, n) sample than for the data, or NaN."""
        fit = fit_one_cluster(sample.T, self.options)
        if fit is None:
            return math.nan
        return float(chosen_model(fit)["bic"] - chosen_model(self.null)["bic"])


@dataclass(frozen=True)
class BootstrapTest:
    """The result of the test of one cluster against several."""

    statistic: float  # twice the log-likelihood ratio of the fit to the best one-cluster model
    p_value: float
    mcse: float
    draws: int
    collapsed: int  # draws with no finite statistic, which are left out
    not_converged: int  # draws stopped at the iteration cap, which are kept
    searched: int  # draws that got the whole search. The others were too far from the data's fit to count


class _DrawFit(NamedTuple):
    draw: int
    criterion: float  # less the handicap. It is not finite if every model collapsed
    converged: bool


def _quick_options(options: EmOptions, fit: Fit) -> EmOptions:
    """Set EM to fit the chosen model alone, from a few starts and with a loose stopping rule."""
    quick: dict[str, Any] = {
        "clusters": None,
        "covariance": fit.covariance,
        "choose": "likelihood",
        "restarts": min(options.restarts, 6),
        "stop": "likelihood",
        "tolerance": max(options.tolerance, 1e-5),
    }
    if fit.df is not None:
        quick["tails"] = ["t"]
    else:
        quick["tails"] = ["normal"]
    if options.start.rule == "varied":
        quick["start"] = Start()
    return options.without_safeguards().model_copy(update=quick)


class _Bootstrap:
    """The fits to the draws: quick ones to all, and the whole search where it can matter."""

    def __init__(
        self, points: Floats, fit: Fit, null: Fit, options: EmOptions, seed: int, workers: Workers
    ) -> None:
        self.has_gaps = bool(np.isnan(points).any())
        self.observed = chosen_model(fit)[options.information_criterion]
        self.samples: NullSamples | FittedNullSamples
        if self.has_gaps or "t" in options.tails:
            self.samples = FittedNullSamples(points, null, options, seed)
        elif fit.column_sds is None:
            self.samples = NullSamples(points, seed)
        else:  # every draw has the data's sds, so one scaling serves for all
            self.samples = NullSamples(points / fit.column_sds, seed)
            self.observed -= 2 * float(log_jacobian(points.T, fit.column_sds))
        self.n, self.p = points.shape
        self.clusters, self.seed, self.workers = fit.clusters, seed, workers
        self.problem = Problem(fit.clusters, self.p, self.n, column_sds=fit.column_sds)
        several = [count for count in options.clusters or [fit.clusters] if count > 1]
        self.options = options.model_copy(update={"clusters": several})
        self.quick_options = _quick_options(options, fit)

    def quick_deviances(self, draws: int) -> Floats:
        """Return -2 log L of a quick fit to each draw, less the handicap, or -infinity where it failed."""
        step = max(1, _NUMBERS_PER_TASK // (self.n * self.p))
        deviances = np.full(draws, -np.inf)

        def fit_block(first: int) -> None:
            stop = min(first + step, draws)
            fitter = EM.build(self.quick_options, self.problem)
            keys = seeds(["bootstrap starts", self.seed], first, stop)
            samples = self.samples.draw(first, stop)
            with suppress(ValueError):  # a draw has no fit, so the whole block is left to the search
                fits = fitter(samples, keys).fits
                handicaps = np.array([self.samples.handicap(sample) for sample in samples])
                values = -2 * fits.log_likelihood - handicaps
                deviances[first:stop] = np.where(fits.flags & COLLAPSED, -np.inf, values)

        firsts = range(0, draws, step)
        with start(self.workers) as parallel_map, parallel_map(fit_block, firsts) as finished:
            list(finished)
        return deviances

    def _search(self, draw: int) -> _DrawFit:
        key = int(seeds(["bootstrap starts", self.seed], draw, draw + 1)[0])
        problem = replace(self.problem, has_gaps=self.has_gaps)
        (sample,) = self.samples.draw(draw, draw + 1)
        search = Search(sample, key, self.options, problem)
        chosen = search.run().chosen
        if chosen.failure:
            return _DrawFit(draw, math.inf, False)
        return _DrawFit(draw, search.score(chosen) - self.samples.handicap(sample), chosen.best.run.converged)

    def search(self, draws: list[int], advance: Callable[[int], None]) -> list[_DrawFit]:
        """Give each of these draws the search that the data got."""
        fits = []
        with start(self.workers) as parallel_map, parallel_map(self._search, draws) as finished:
            for fit in finished:
                fits.append(fit)
                advance(1)
        return fits


def _draws_that_could_count(deviances: Floats, pilot: list[_DrawFit], observed: float) -> list[int]:
    """List the draws after the pilot whose search might end with a criterion as low as the data's.

    The pilot shows how far a search's criterion can lie from the quick fit's deviance. We allow for its
    lowest gap, its whole range again, and a margin.
    """
    others = np.arange(len(pilot), len(deviances))
    gaps = np.array([fit.criterion - deviances[fit.draw] for fit in pilot])
    if not np.isfinite(gaps).all():  # where fits collapse, a quick one is no guide
        return others.tolist()
    lowest_possible = deviances[others] + gaps.min() - np.ptp(gaps) - _SAFETY_MARGIN
    return others[~(lowest_possible > observed)].tolist()


def bootstrap_test(
    points: Floats,
    fit: Fit,
    options: EmOptions,
    draws: int,
    seed: int,
    workers: Workers,
    progress: Callable[[int], Callable[[int], None]] = no_progress,
) -> BootstrapTest:
    """Test one cluster against `fit`, which EM made from the (n, p) points with `options`.

    `progress` takes a number of draws, and returns the callback that counts them off.
    Raises ValueError if there is nothing to test.
    """
    if fit.clusters == 1:
        raise ValueError("the fit has one cluster, so there is nothing to set against one")
    null = fit_one_cluster(points, options)
    if fit.collapsed or fit.log_likelihood is None or null is None:
        raise ValueError("a component collapsed, so the likelihood ratio has no finite value")
    criterion = options.information_criterion
    if not math.isfinite(chosen_model(fit)[criterion]):
        raise ValueError(f"there are too few rows for the fit to have a value of {criterion.upper()}")

    bootstrap = _Bootstrap(points, fit, null, options, seed, workers)
    observed = bootstrap.observed
    pilot = list(range(min(draws, _PILOT_DRAWS)))
    searched = bootstrap.search(pilot, progress(len(pilot)))
    if draws > len(pilot):
        rest = _draws_that_could_count(bootstrap.quick_deviances(draws), searched, observed)
        searched += bootstrap.search(rest, progress(len(rest)))

    sound = [draw for draw in searched if math.isfinite(draw.criterion)]
    collapsed = len(searched) - len(sound)
    usable = draws - collapsed
    if usable == 0:
        raise ValueError("a component collapsed in every bootstrap draw; there are too few rows")
    as_good = sum(draw.criterion <= observed + 1e-6 for draw in sound)
    p_value = (1 + as_good) / (1 + usable)
    return BootstrapTest(
        statistic=2 * (fit.log_likelihood - chosen_model(null)["log_likelihood"]),
        p_value=p_value,
        mcse=math.sqrt(p_value * (1 - p_value) / usable),
        draws=draws,
        collapsed=collapsed,
        not_converged=sum(not draw.converged for draw in sound),
        searched=len(searched),
    )
