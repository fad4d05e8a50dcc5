"""Methods of one's own: mixsim simulate own-method --plugin my_methods.py"""

from importlib.util import find_spec

import numpy as np

import mixsim


@mixsim.register("quantile-split")
def quantile_split(data: np.ndarray, quantile: float = 0.5) -> np.ndarray:
    """Cut the first variable of the (n, p) data at a quantile."""
    return data[:, 0] > np.quantile(data[:, 0], quantile)


if find_spec("sklearn"):
    from sklearn.cluster import AgglomerativeClustering

    mixsim.register("ward", AgglomerativeClustering(linkage="ward"))
