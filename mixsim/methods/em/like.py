"""The options that make EM behave as another program does at its defaults."""

from typing import Any

OPTIONS_LIKE: dict[str, dict[str, Any]] = {
    # R's Mclust(), in mclust 6
    "mclust": {
        "covariance": "all",
        "clusters": "1-9",
        "start": "hierarchical",
        "restarts": 1,
        "stop": "relative",
        "tolerance": 1e-5,
        "collapse": "abandon",
        "require_support": False,
    },
    # scikit-learn's GaussianMixture
    "sklearn": {
        "start": "unscaled",
        "restarts": 1,
        "stop": "likelihood",
        "tolerance": 1e-3,
        "max_iterations": 100,
        "regularisation": 1e-6,
        "require_support": False,
    },
}
