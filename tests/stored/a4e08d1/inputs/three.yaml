study: simulate
title: Three clusters from random starts
seed: 11
components:
  - {mean: [0, 0], sd: 1}
  - {mean: [3, 0], sd: [1, 2]}
  - {mean: [0, 3], cov: [[1, 0.5], [0.5, 1]]}
weights: [[0.2, 0.3, 0.5]]
n: 90
replicates: 30
methods:
  em: {}
  varied: {method: em, start: varied, restarts: 8, choose: evidence, accelerate: true, covariance: VEV}
  kmeans: {restarts: 2}
  markov: {}
measures: [ari, test_error, silhouette]
