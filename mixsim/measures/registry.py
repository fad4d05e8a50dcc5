"""Every measure by name, in the order of the output's columns."""

from mixsim.measures.base import Measure
from mixsim.measures.effort import ITERATIONS, SECONDS
from mixsim.measures.labels import ARI, MCR
from mixsim.measures.norms import NORMS
from mixsim.measures.parameters import BIAS, RMSE

STANDARD = ("mcr", "norms", "iterations")  # every study has these
BUILT_IN: dict[str, Measure] = {
    "mcr": MCR,
    "norms": NORMS,
    "iterations": ITERATIONS,
    "ari": ARI,
    "bias": BIAS,
    "rmse": RMSE,
    "seconds": SECONDS,
}
