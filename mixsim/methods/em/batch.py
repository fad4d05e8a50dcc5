"""EM for one model on a block of samples. A study's usual case runs here, in one compiled call."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import Points, copy_into, standardise
from mixsim.kernels.twister import STATE_SIZE, reseed
from mixsim.methods.base import Fits
from mixsim.methods.em.components import ComponentModel
from mixsim.methods.em.loop import run_em
from mixsim.methods.em.responsibilities import classify
from mixsim.methods.em.settings import EmSettings, Workspace
from mixsim.methods.results import Run, outranks, record, soundness_of
from mixsim.methods.starts import StartPlan, apply_start, is_random


@kernel
def fit_batch(
    data: Floats,
    seeds: Ints,
    fits: Fits,
    first: int,
    stop: int,
    model: ComponentModel,
    plan: StartPlan,
    settings: EmSettings,
    workspace: Workspace,
    points: Points,
    best_theta: Floats,
) -> None:
    """Fit the samples first..stop-1, and keep the best start of each.

    The best start has the highest `Soundness`, and among those the highest likelihood.
    `points` and `best_theta` are working space. They end with the last sample and its fit.
    """
    theta = np.empty(best_theta.shape)
    rng = np.empty(STATE_SIZE, np.int64)
    for r in range(first, stop):
        standardise(data[r], model.scales_each_column, points)
        if is_random(plan):
            reseed(rng, int(seeds[r]))
        best_soundness = -1
        best_run = Run(0.0, 0, False, 0)
        for attempt in range(plan.restarts):
            apply_start(points, plan, attempt, rng, theta)
            run = run_em(model, points, theta, settings, workspace)
            soundness = soundness_of(theta, run.collapsed, model.fewest_members, points.n)
            if outranks(soundness, run.log_likelihood, best_soundness, best_run.log_likelihood, points.n):
                best_soundness = soundness
                best_run = run
                copy_into(theta, best_theta)
        classify(model, points, best_theta, workspace.scores, fits.labels[r])
        record(fits, r, points, best_theta, best_run)
