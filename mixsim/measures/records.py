"""Some scenarios record these for every replicate unasked, since the report cannot be read without them."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.measures.base import Measure, Trial
from mixsim.scenarios.base import Scenario

BAYES_ERROR = "bayes_emcr"
DROPPED_ROWS = "dropped_rows"


def _bayes_errors(trial: Trial) -> Floats:
    return trial.samples.bayes_errors


def _incomplete_rows(trial: Trial) -> Floats:
    return np.asarray(np.isnan(trial.samples.data).any(axis=1).mean(axis=1))


def _no_rows(trial: Trial) -> Floats:
    return np.zeros(len(trial.samples.data))


def records_for(scenario: Scenario, *, drops_rows: bool) -> dict[str, Measure]:
    """Return the measures that a scenario adds to those of the config, for one method."""
    records = {}
    if scenario.population.is_random:
        records[BAYES_ERROR] = Measure(_bayes_errors, "Bayes error", better=None, bounds=(0, 1))
    if scenario.missing:
        score = _no_rows
        if drops_rows:
            score = _incomplete_rows
        records[DROPPED_ROWS] = Measure(score, "share of rows dropped", better=None, bounds=(0, 1))
    return records
