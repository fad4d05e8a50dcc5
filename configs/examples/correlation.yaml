# Qiu & Tamhane (2007) leave open how correlation between variables changes their comparison.
# The means part along the diagonal, and are moved so that the Bayes error is the same in every cell.
study: simulate
title: "How correlation changes k-means against the mixture model"
seed: 1
components:
  - {mean: [0, 0], sd: 1}
  - {mean: [1, 1], sd: 1}
correlation: [-0.9, -0.6, -0.3, 0, 0.3, 0.6, 0.9]
bayes_error: 0.05
eta: 0.5
n: [50, 500]
replicates: 1000
methods:
  mm: {method: em, covariance: equal, restarts: 12, accelerate: true}
  kmeans: {method: kmeans}
measures: [ari]
