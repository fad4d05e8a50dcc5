study: simulate
title: "Heavy tails and contamination, to a set precision"
seed: 1
components:
  - {mean: 0, sd: 1}
  - {mean: 4, sd: 1}
eta: 0.3
df: [3, 5, 30]
contamination: [0, 0.05]
n: 200
replicates: {mcse: 0.002, max: 20000}
methods: [em, kmeans, bayes]
