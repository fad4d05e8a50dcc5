"""Every method by name."""

from mixsim.fingerprint import code_digest
from mixsim.methods.base import Method
from mixsim.methods.bayes import BAYES
from mixsim.methods.classification import CLASSIFICATION
from mixsim.methods.em import EM
from mixsim.methods.kmeans import KMEANS
from mixsim.methods.markov import MARKOV
from mixsim.methods.partition import PARTITION
from mixsim.methods.separation import SEPARATION

BUILT_IN: dict[str, Method] = {
    "kmeans": KMEANS,
    "em": EM,
    "separation": SEPARATION,
    "classification": CLASSIFICATION,
    "partition": PARTITION,
    "markov": MARKOV,
    "bayes": BAYES,
}


def version_of(method: Method) -> str:
    """A digest that changes whenever the method's code does."""
    return method.version or code_digest(method.build.__module__)
