"""Varied samples, and what R's mclust makes of them. Run this file to record mclust-answers.json again."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

ANSWERS = Path(__file__).with_name("mclust-answers.json")
COUNT = 60
ASK_MCLUST = """
suppressMessages(library(mclust))
x <- as.matrix(read.csv("sample.csv", header = FALSE))
fit <- Mclust(x, verbose = FALSE)
groups <- if (ncol(x) > 1) hclass(hc(x, use = "SVD"), 4) else 0
cat(fit$modelName, fit$G, sprintf("%.6f", -fit$bic), paste(groups, collapse = ""))
"""


def sample(number):
    """From 1 to 4 clusters: round, along the axes, of one shape, of their own shapes, or heavy-tailed."""
    rng = np.random.RandomState(number)  # unlike default_rng, its streams never change
    n, p, clusters = rng.choice([50, 100, 200]), rng.choice([1, 2, 2, 3, 4, 6]), rng.randint(1, 5)
    kind = number % 5
    shapes = np.tile(np.eye(p), (clusters, 1, 1))
    if kind == 1:
        shapes *= rng.uniform(0.4, 2, (clusters, 1, p))
    elif kind == 2:
        shapes += 0.5 * rng.standard_normal((p, p))
    elif kind > 2:
        shapes += 0.5 * rng.standard_normal(shapes.shape)
    noise = rng.standard_t(5, (n, p)) if kind == 4 else rng.standard_normal((n, p))
    labels = rng.randint(clusters, size=n)
    means = rng.uniform(1.5, 4) * rng.standard_normal((clusters, p))
    return means[labels] + np.einsum("iab,ib->ia", shapes[labels], noise)


def ask_mclust(points):
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "sample.csv"), points, delimiter=",")
        words = subprocess.check_output(["Rscript", "-e", ASK_MCLUST], cwd=folder, text=True).split()
    return {
        "covariance": words[0],
        "clusters": int(words[1]),
        "bic": float(words[2]),
        "four_groups": words[3],
    }


if __name__ == "__main__":
    lines = [json.dumps(ask_mclust(sample(number))) for number in range(COUNT)]
    ANSWERS.write_text("[\n" + ",\n".join(lines) + "\n]\n")
