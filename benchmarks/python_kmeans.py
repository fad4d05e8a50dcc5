"""A plugin for the benchmark of cores. Its small NumPy steps hold the GIL, as most plugins do."""

import numpy as np

import mixsim


@mixsim.register("python-kmeans")
def python_kmeans(data, clusters):
    centres = data[:clusters]
    for _ in range(100):
        labels = np.square(data[:, None] - centres).sum(axis=2).argmin(axis=1)
        centres = np.array([data[labels == k].mean(axis=0) for k in range(clusters)])
    return labels
