"""Every method by name."""

from mixsim.methods.base import Method
from mixsim.methods.bayes import BAYES
from mixsim.methods.classification import CLASSIFICATION
from mixsim.methods.em.method import EM
from mixsim.methods.kmeans.method import KMEANS
from mixsim.methods.markov import MARKOV
from mixsim.methods.partition.method import PARTITION
from mixsim.methods.separation import SEPARATION
from mixsim.methods.ward import WARD

BUILT_IN: dict[str, Method] = {
    "kmeans": KMEANS,
    "em": EM,
    "separation": SEPARATION,
    "classification": CLASSIFICATION,
    "partition": PARTITION,
    "markov": MARKOV,
    "ward": WARD,
    "bayes": BAYES,
}
