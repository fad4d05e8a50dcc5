study: simulate
title: "Three clusters in two dimensions, sweeping separation and EM's starts"
seed: 1
components:
  - {mean: [0, 0], cov: [[1, 0.5], [0.5, 1]]}
  - {mean: [3, 0], sd: 1}
  - {mean: [0, 3], sd: [1.5, 0.7]}
weights: [[0.2, 0.3, 0.5]]
separation: [2, 3, 4]
n: 300
replicates: 200
methods:
  em: {accelerate: true}
  kmeans: {}
sweep:
  em.restarts: [1, 6]
