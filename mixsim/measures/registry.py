"""This lists every measure by name, in the order of the output's columns."""

from mixsim.measures.base import Measure
from mixsim.measures.clusters import FOUND, RIGHT
from mixsim.measures.effort import ITERATIONS, SECONDS
from mixsim.measures.labels import ARI, MCR
from mixsim.measures.norms import NORMS, USUAL_NORMS
from mixsim.measures.parameters import BIAS, RMSE
from mixsim.measures.silhouette import SILHOUETTE
from mixsim.measures.unseen import TEST_ERROR

STANDARD = ("mcr", "norms", "iterations")  # every study has these
BUILT_IN: dict[str, Measure] = {
    "mcr": MCR,
    "norms": NORMS,
    "iterations": ITERATIONS,
    "usual_norms": USUAL_NORMS,
    "ari": ARI,
    "test_error": TEST_ERROR,
    "silhouette": SILHOUETTE,
    "clusters_found": FOUND,
    "right_clusters": RIGHT,
    "bias": BIAS,
    "rmse": RMSE,
    "seconds": SECONDS,
}
