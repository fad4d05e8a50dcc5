# The paper's text, taken at its word. configs/table2.yaml comes closer to the printed numbers.
study: simulate
title: "Qiu & Tamhane (2007), Table 2, as stated"
published: 2
seed: 2007
components:
  - {mean: 1, sd: 1}
  - {mean: 4, sd: 2}
eta: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
n: [50, 500, 5000, 50000]
sizes: drawn               # not stated in the paper
replicates: {total_observations: 1000000}   # 20 times the paper's 50,000
matching: none             # the paper mentions no relabelling
methods:
  mm:
    method: em
    covariance: unequal
    start: {means: [0.5, 4.5], variances: [2.5, 0.5], weights: [0.5, 0.5]}
    tolerance: 1e-5        # not stated in the paper
    max_iterations: 10000
  kmeans:
    method: kmeans
    start: {means: [0.5, 4.5]}   # not stated in the paper: Lloyd from EM's means
notes:
  - "EM starts as the paper says, k-means starts from the same means, and clusters are not relabelled."
