study: simulate
seed: 4
components:
  - {mean: [0, 0], sd: [1, 2]}
  - {mean: [3, 1], cov: [[2, 0.5], [0.5, 1]]}
  - {mean: [0, 5], sd: 1}
weights: [[0.2, 0.3, 0.5]]
n: 80
separation: 5
correlation: 0.3
df: 8
contamination: 0.05
contamination_scale: 2
persistence: 0.4
matching: none
replicates: {mcse: 0.004, min: 10, max: 30, measure: mcr}
methods:
  em: {start: true, covariance: equal}
  kmeans: {start: true}
  bayes: {}
