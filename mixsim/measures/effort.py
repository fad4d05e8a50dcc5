"""These measures say what a fit cost, in iterations and in seconds."""

from mixsim.core.arrays import Floats, Ints
from mixsim.measures.base import NOT_NEGATIVE, Measure, Trial


def _iterations(trial: Trial) -> Ints:
    return trial.fits.iterations


def _seconds(trial: Trial) -> Floats:
    return trial.seconds


ITERATIONS = Measure(_iterations, "iterations", whole=True, bounds=NOT_NEGATIVE)
SECONDS = Measure(_seconds, "seconds a fit", timed=True, bounds=NOT_NEGATIVE)
