"""This lists every measure by name, in the order of the output's columns."""

from dataclasses import replace

from mixsim.measures.base import Measure
from mixsim.measures.effort import ITERATIONS, SECONDS
from mixsim.measures.internal import ENTROPY, LOG_LIKELIHOOD, SILHOUETTE
from mixsim.measures.labels import AMI, ARI, FOUND, MCR, NMI, RIGHT
from mixsim.measures.parameters import BIAS, NORMS, RMSE, USUAL_NORMS
from mixsim.measures.unseen import TEST_ERROR

CHOSE = replace(
    FOUND,
    title="share of replicates that chose each number of clusters",
    saved_as="clusters_found",
    tallied=True,
)

# A user's measure could have these names before ours did, so it may still take them.
OPEN_NAMES = frozenset({"chose", "entropy", "log_likelihood", "nmi", "ami"})
STANDARD = ("mcr", "norms", "iterations")  # every study has these
BUILT_IN: dict[str, Measure] = {
    "mcr": MCR,
    "norms": NORMS,
    "iterations": ITERATIONS,
    "usual_norms": USUAL_NORMS,
    "ari": ARI,
    "nmi": NMI,
    "ami": AMI,
    "test_error": TEST_ERROR,
    "silhouette": SILHOUETTE,
    "clusters_found": FOUND,
    "right_clusters": RIGHT,
    "chose": CHOSE,
    "entropy": ENTROPY,
    "log_likelihood": LOG_LIKELIHOOD,
    "bias": BIAS,
    "rmse": RMSE,
    "seconds": SECONDS,
}
