"""EM on a block of samples in one compiled call: the likeliest sound start of each."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.kernels.densities import classify
from mixsim.kernels.points import Points, copy_into, standardise
from mixsim.kernels.twister import STATE_SIZE, reseed
from mixsim.methods.base import Fits
from mixsim.methods.em.iterate import climb
from mixsim.methods.em.rules import EmRules, Room
from mixsim.methods.em.step import make_ready
from mixsim.methods.results import outranks, record, soundness_of
from mixsim.methods.starts import StartPlan, apply_start, is_random


@kernel
def fit_batch(
    data: Floats,
    seeds: Ints,
    fits: Fits,
    first: int,
    stop: int,
    points: Points,
    plan: StartPlan,
    rules: EmRules,
    room: Room,
) -> None:
    theta, best = np.empty(room.whitened.shape), np.empty(room.whitened.shape)
    rng = np.empty(STATE_SIZE, np.int64)
    for r in range(first, stop):
        standardise(data[r], rules.each_column, points)
        if is_random(plan):
            reseed(rng, int(seeds[r]))
        best_soundness, best_outcome = -1, (0.0, 0, False, 0)
        for attempt in range(plan.restarts):
            apply_start(points, plan, attempt, rng, theta)
            outcome = climb(points, theta, rules, room)
            soundness = soundness_of(theta, outcome[3], rules.fewest_members, points.n)
            if outranks(soundness, outcome[0], best_soundness, best_outcome[0], points.n):
                best_soundness, best_outcome = soundness, outcome
                copy_into(theta, best)
        make_ready(best, rules, room)
        classify(points, room.whitened, room.scores, fits.labels[r])
        record(fits, r, points, best, best_outcome)
