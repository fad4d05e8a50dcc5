title: The sample size at which BIC finds two clusters
seed: 22
components:
  - {mean: 0, sd: 1}
  - {mean: 4, sd: 1}
methods:
  bic: {method: em, clusters: 1-2, covariance: equal, tolerance: 1e-3}
